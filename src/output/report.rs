//! The output of one file: which writer gets its lines, and what it adds to the totals.

use std::ops::Range;
use std::time::Duration;

use super::buffer::OutputBuffer;
use super::format::Format;
use super::options::Mode;
use super::piece::FindingKind;
use super::totals::Totals;
use super::writers::{FindingWriter, JsonWriter, RecordWriter, SummaryWriter, TextWriter};
use crate::scan::{Line, Outcome, OwnedLine, Role};

enum Writer<'a> {
    Text(TextWriter<'a>),
    Json(JsonWriter),
    Records(RecordWriter),
    Summary(SummaryWriter<'a>),
    Findings(FindingWriter),
}

impl<'a> Writer<'a> {
    fn new(format: &'a Format, path: Vec<u8>) -> Writer<'a> {
        match format.options.mode {
            _ if format.options.unformatted => Writer::Findings(FindingWriter::new(path)),
            Mode::Lines => Writer::Text(TextWriter::new(format, path)),
            Mode::Json => Writer::Json(JsonWriter::new(&path, format.options.line_numbers)),
            Mode::Records => Writer::Records(RecordWriter::new(path)),
            Mode::Count | Mode::CountMatches | Mode::FilesWithMatches | Mode::FilesWithoutMatch => {
                Writer::Summary(SummaryWriter::new(format, path))
            }
            Mode::Files | Mode::FileRecords => {
                unreachable!("a file that is only listed is not scanned")
            }
        }
    }
}

/// The output of one file, or of one chunk of it.
pub(crate) struct FileReport<'a> {
    format: &'a Format,
    /// Called at most once: most files print nothing, and never need their path built.
    path: &'a dyn Fn() -> Vec<u8>,
    /// Made when there is first something to write.
    writer: Option<Writer<'a>>,
    /// Whether the file's heading or `begin` record is out.
    pub has_begun: bool,
    pub bytes_printed: u64,
}

impl<'a> FileReport<'a> {
    pub(crate) fn new(format: &'a Format, path: &'a dyn Fn() -> Vec<u8>) -> FileReport<'a> {
        FileReport { format, path, writer: None, has_begun: false, bytes_printed: 0 }
    }

    #[inline]
    fn writer(&mut self) -> &mut Writer<'a> {
        self.writer.get_or_insert_with(|| Writer::new(self.format, (self.path)()))
    }

    /// If [`Format::repeats_lines`], it writes only the copies for the spans at `copies`.
    #[inline]
    pub(crate) fn line(&mut self, line: &Line<'_>, copies: Range<usize>, out: &mut OutputBuffer) {
        let options = &self.format.options;
        if options.quiet || !(options.mode.shows_lines() || options.unformatted) {
            return;
        }
        let is_first = !self.has_begun && options.mode.shows_lines() && line.role != Role::Withheld;
        self.has_begun |= is_first;
        let start = out.bytes.len();
        match self.writer() {
            Writer::Text(text) => {
                if is_first {
                    text.begin(out);
                }
                text.line(line, copies, &mut out.bytes);
            }
            Writer::Json(json) => {
                if is_first {
                    json.begin(&mut out.bytes);
                }
                json.line(line, &mut out.bytes);
            }
            Writer::Records(records) => records.line(line, out),
            Writer::Findings(findings) => {
                findings.write(FindingKind::Line(OwnedLine::new(line)), out)
            }
            Writer::Summary(_) => {}
        }
        self.bytes_printed += self.format.printed(&out.bytes[start..]);
    }

    /// Writes what follows a file's lines, and gives the file's share of the totals.
    pub(crate) fn finish(
        &mut self,
        outcome: &Outcome,
        elapsed: Duration,
        out: &mut OutputBuffer,
    ) -> Totals {
        let (format, options) = (self.format, &self.format.options);
        // A count of only the part before a NUL would mislead, so such a file is left out.
        let is_left_out = outcome.cut_short && (options.quiet || !options.mode.shows_lines());
        let matched = outcome.hits > 0 && !is_left_out;
        let mut file = Totals {
            files_searched: 1,
            files_matched: u64::from(outcome.hits > 0),
            successes: u64::from(matched != (options.mode == Mode::FilesWithoutMatch)),
            bytes_searched: outcome.nul.map_or(outcome.bytes, |nul| nul.min(outcome.bytes)),
            bytes_printed: self.bytes_printed,
            matched_lines: outcome.lines,
            matches: outcome.matches,
            searching: elapsed,
            ..Totals::default()
        };
        let is_reported = matched || self.has_begun || format.reports_every_file();
        // A sink that has had lines of a file must hear that it is left out.
        if options.unformatted && is_left_out && outcome.hits > 0
            || is_reported && !is_left_out && !options.quiet
        {
            match self.writer() {
                Writer::Text(text) => text.finish(outcome, &mut file, &mut out.bytes),
                Writer::Json(json) => json.finish(outcome, &file, &mut out.bytes),
                Writer::Records(_) => {}
                Writer::Findings(findings) => {
                    findings.write(FindingKind::End(*outcome, elapsed), out)
                }
                Writer::Summary(summary) => summary.finish(outcome, &file, &mut out.bytes),
            }
        }
        file
    }
}
