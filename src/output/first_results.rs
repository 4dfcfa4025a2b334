//! `--max-results`: the first lines of a search, over all its files.
//!
//! A worker cannot know how many lines come before its own. So the workers send their results
//! unformatted, and this sink formats them in order with the usual writers. After the last line
//! that is wanted, it ends that file as if it had no more, and stops the search.

use std::sync::Arc;
use std::time::Duration;

use super::buffer::OutputBuffer;
use super::format::Format;
use super::options::Mode;
use super::piece::{Finding, FindingKind, Piece};
use super::report::FileReport;
use super::sink::Sink;
use super::totals::{Progress, Totals};
use super::writers::list_file;
use crate::halt::Halt;
use crate::scan::{Outcome, OwnedLine, Role};

pub(crate) struct FirstResults<'a> {
    format: Arc<Format>,
    /// How many lines of context follow a match.
    after: u64,
    /// How many results are still wanted, not counting the open file's.
    wanted: u64,
    file: Option<OpenFile>,
    buffer: OutputBuffer,
    /// Of the files that have been ended.
    pub totals: Totals,
    sink: &'a mut dyn Sink,
}

/// A file that has had some of its lines.
struct OpenFile {
    path: Arc<[u8]>,
    has_begun: bool,
    bytes_printed: u64,
    /// The sum of those lines.
    outcome: Outcome,
    /// Where the last matching line starts. A very long line comes in pieces.
    last_start: Option<u64>,
    /// The lines of context that may still follow the last result.
    after_left: u64,
}

impl<'a> FirstResults<'a> {
    pub(crate) fn new(
        format: Arc<Format>,
        wanted: u64,
        after: usize,
        sink: &'a mut dyn Sink,
    ) -> FirstResults<'a> {
        let after = if format.options.mode.shows_lines() { after as u64 } else { 0 };
        let (buffer, totals) = (OutputBuffer::default(), Totals::default());
        FirstResults { format, after, wanted, file: None, buffer, totals, sink }
    }

    /// Whether it was this sink that stopped the search.
    pub(crate) fn has_enough(&self) -> bool {
        self.wanted == 0
    }

    /// Where only paths are printed, they are the results.
    fn counts_paths(&self) -> bool {
        matches!(self.format.options.mode, Mode::FilesWithMatches | Mode::FilesWithoutMatch)
    }

    fn take(&mut self, Finding { path, kind }: Finding) {
        match kind {
            FindingKind::Listed => {
                list_file(&self.format, [b"", &path], &mut self.buffer);
                self.totals += Totals { files_seen: 1, successes: 1, ..Totals::default() };
                self.wanted -= 1;
            }
            FindingKind::Line(_) if self.counts_paths() => {}
            FindingKind::Line(line) => {
                let file = self.take_file(path);
                self.take_line(file, line);
            }
            FindingKind::End(mut outcome, elapsed) => {
                let file = self.take_file(path);
                if file.outcome.lines >= self.wanted {
                    outcome =
                        Outcome { nul: outcome.nul, cut_short: outcome.cut_short, ..file.outcome };
                } else if !self.counts_paths() {
                    // A plain count comes with no lines.
                    outcome.hits = outcome.hits.min(self.wanted);
                    outcome.lines = outcome.lines.min(self.wanted);
                }
                self.end_file(file, &outcome, elapsed);
            }
        }
    }

    fn take_file(&mut self, path: Arc<[u8]>) -> OpenFile {
        // A file whose search failed has no end.
        self.file.take().filter(|file| file.path == path).unwrap_or(OpenFile {
            path,
            has_begun: false,
            bytes_printed: 0,
            outcome: Outcome::default(),
            last_start: None,
            after_left: self.after,
        })
    }

    fn take_line(&mut self, mut file: OpenFile, mut line: OwnedLine) {
        let line_end = self.format.ending.byte();
        let is_next_piece = file.last_start == Some(line.offset - line.skipped);
        let room = self.wanted - file.outcome.lines;
        if room == 0 && !is_next_piece {
            let is_adjacent = !line.after_gap && line.offset >= file.outcome.bytes;
            if file.after_left == 0 || !is_adjacent || line.role == Role::Withheld {
                return self.end_file_early(file);
            }
            // A line that matches is only context by now, or there would be too many. It may be several lines.
            for (text, number) in
                line.text.split_inclusive(|&byte| byte == line_end).zip(line.number..)
            {
                if file.after_left > 0 {
                    let mut context = OwnedLine::new(&line.borrowed());
                    (context.text, context.number) = (text.to_vec(), number);
                    context.offset = file.outcome.bytes.max(line.offset);
                    context.recast(Role::Context);
                    file.after_left -= 1;
                    self.write(&mut file, &context);
                }
            }
        } else {
            if line.role == Role::Match {
                if !is_next_piece {
                    let mut lines = line.text.split_inclusive(|&byte| byte == line_end);
                    let kept: Vec<_> =
                        lines.by_ref().take(room as usize).map(<[u8]>::len).collect();
                    if lines.next().is_some() {
                        line.truncate(kept.iter().sum());
                    }
                    file.outcome.hits += 1;
                    file.outcome.lines += kept.len() as u64;
                    file.last_start = Some(line.offset - line.skipped);
                }
                let least = usize::from(!self.format.options.mode.shows_lines());
                file.outcome.matches += line.spans.len().max(least) as u64;
            }
            self.write(&mut file, &line);
        }
        let is_whole = line.text.last() == Some(&line_end);
        if file.outcome.lines == self.wanted && file.after_left == 0 && is_whole {
            self.end_file_early(file);
        } else {
            self.file = Some(file);
        }
    }

    fn write(&mut self, file: &mut OpenFile, line: &OwnedLine) {
        let path = || file.path.to_vec();
        let mut report = FileReport::new(&self.format, &path);
        report.has_begun = file.has_begun;
        report.line(&line.borrowed(), 0..line.spans.len().max(1), &mut self.buffer);
        let (has_begun, bytes_printed) = (report.has_begun, report.bytes_printed);
        (file.has_begun, file.bytes_printed) = (has_begun, file.bytes_printed + bytes_printed);
        // A decoded line is longer here than in its file, but the next offset will not be less.
        let len = if line.borrowed().code_page.is_some() { 1 } else { line.text.len() as u64 };
        file.outcome.bytes = file.outcome.bytes.max(line.offset + len);
    }

    fn end_file_early(&mut self, file: OpenFile) {
        let outcome = file.outcome;
        self.end_file(file, &outcome, Duration::ZERO);
    }

    fn end_file(&mut self, file: OpenFile, outcome: &Outcome, elapsed: Duration) {
        let path = || file.path.to_vec();
        let mut report = FileReport::new(&self.format, &path);
        (report.has_begun, report.bytes_printed) = (file.has_begun, file.bytes_printed);
        let totals = report.finish(outcome, elapsed, &mut self.buffer);
        self.totals += Totals { files_seen: 1, ..totals };
        let results = if self.counts_paths() { 1 } else { outcome.lines };
        self.wanted = self.wanted.saturating_sub(results * totals.successes);
    }
}

impl Sink for FirstResults<'_> {
    fn accept(&mut self, piece: Piece) -> Result<(), Halt> {
        let Piece::Findings(findings) = piece else { return self.sink.accept(piece) };
        for finding in findings {
            if !self.has_enough() {
                self.take(finding);
            }
        }
        self.buffer.take().into_iter().try_for_each(|piece| self.sink.accept(piece))?;
        if self.has_enough() { Err(Halt::Stopped) } else { Ok(()) }
    }

    fn idle(&mut self, progress: &Progress) -> Result<(), Halt> {
        self.sink.idle(progress)
    }

    fn wants_total(&self) -> bool {
        self.sink.wants_total()
    }
}
