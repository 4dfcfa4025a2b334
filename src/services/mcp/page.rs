//! The sink that fills one page of an answer, and stops the search when more would follow.

use std::sync::Arc;

use super::arguments::Call;
use super::{cursor, text};
use crate::halt::Halt;
use crate::output::{Finding, FindingKind, Mode, Piece, Progress, Sink};
use crate::pattern::Ending;
use crate::pipeline::Resume;
use crate::scan::{OwnedLine, Role};
use crate::source::Severity;

/// A page has at most 24,000 bytes. This leaves room for the notes and the totals.
const ROOM_FOR_RESULTS: usize = 22_000;
const ERRORS_SHOWN: usize = 3;
const ERROR_BYTES: usize = 400;

pub(super) struct Page<'a> {
    call: &'a Call,
    is_cancelled: &'a dyn Fn() -> bool,
    text: String,
    /// How much of `text` to keep. The rest opens a function whose match has not come yet.
    settled: usize,
    /// The file whose path `text` has last.
    file: Option<Arc<[u8]>>,
    pub last_shown: Option<Resume>,
    last_match: u64,
    /// Matching lines, or paths.
    pub results: u64,
    pub is_full: bool,
    notes: Vec<String>,
    error_count: usize,
}

impl<'a> Page<'a> {
    pub(super) fn new(call: &'a Call, is_cancelled: &'a dyn Fn() -> bool) -> Page<'a> {
        Page {
            call,
            is_cancelled,
            text: String::new(),
            settled: 0,
            file: None,
            last_shown: None,
            last_match: 0,
            results: 0,
            is_full: false,
            notes: Vec::new(),
            error_count: 0,
        }
    }

    /// The results, and the files that could not be searched.
    pub(super) fn into_text(mut self) -> String {
        self.text.truncate(self.settled);
        self.text.extend(self.notes);
        if self.error_count > ERRORS_SHOWN {
            self.text += &format!("note: {} more like that\n", self.error_count - ERRORS_SHOWN);
        }
        self.text
    }

    fn take(&mut self, Finding { path, kind }: Finding) -> Result<(), Halt> {
        let name = || text::path(&path);
        match (kind, self.call.query.output.mode) {
            (FindingKind::Line(line), Mode::Lines) => self.take_line(&path, &line),
            (FindingKind::End(outcome, _), Mode::Count) => {
                self.add(&path, u64::MAX, Role::Match, &format!("{}:{}", name(), outcome.lines))
            }
            (FindingKind::End(..), Mode::FilesWithMatches) | (FindingKind::Listed, _) => {
                self.add(&path, u64::MAX, Role::Match, &name())
            }
            (FindingKind::Line(_) | FindingKind::End(..), _) => Ok(()),
        }
    }

    /// A match may span several lines.
    fn take_line(&mut self, path: &Arc<[u8]>, line: &OwnedLine) -> Result<(), Halt> {
        let resume = self.call.query.resume.as_ref().filter(|resume| *resume.path == **path);
        let shown_to =
            resume.filter(|_| line.role != Role::Function).map_or(0, |resume| resume.line);
        let separator = match line.role {
            Role::Match => ':',
            Role::Function => '=',
            Role::Context | Role::Withheld => '-',
        };
        let mut start = 0;
        for (row, number) in line.text.split_inclusive(|&byte| byte == b'\n').zip(line.number..) {
            let first_match = line.spans.iter().find(|span| span.range.end > start);
            let focus = first_match.map_or(0, |span| span.range.start.saturating_sub(start));
            start += row.len();
            if number > shown_to {
                let shown = text::line(Ending::Auto.strip(row), focus);
                self.add(path, number, line.role, &format!("{number}{separator}{shown}"))?;
            }
        }
        Ok(())
    }

    /// Adds a row, unless it belongs on the next page. A row for a whole file has the last line number.
    fn add(&mut self, path: &Arc<[u8]>, number: u64, role: Role, row: &str) -> Result<(), Halt> {
        let query = &self.call.query;
        let is_new_file = self.file.as_ref() != Some(path);
        let heading = match query.output.mode {
            Mode::Lines if is_new_file => text::path(path) + "\n",
            _ => String::new(),
        };
        let follows_last_match = role == Role::Context
            && !is_new_file
            && number <= self.last_match + query.scan.context.after() as u64;
        let len = self.text.len() + heading.len() + row.len() + 1;
        if self.results == self.call.limit && !follows_last_match
            || len + cursor::longest(path) > ROOM_FOR_RESULTS
        {
            self.is_full = true;
            return Err(Halt::Stopped);
        }
        self.text.extend([&heading, row, "\n"]);
        self.file = Some(path.clone());
        if role == Role::Match {
            (self.results, self.last_match) = (self.results + 1, number);
        }
        if role != Role::Function {
            self.settled = self.text.len();
            self.last_shown = Some(Resume { path: path.to_vec(), line: number });
        }
        Ok(())
    }

    fn note(&mut self, path: &[u8], message: &str) {
        self.error_count += 1;
        if self.error_count <= ERRORS_SHOWN {
            let note = format!("note: {}: {}", text::path(path), text::line(message.as_bytes(), 0));
            self.notes.push(format!("{}\n", &note[..note.floor_char_boundary(ERROR_BYTES)]));
        }
    }

    fn check_wanted(&self) -> Result<(), Halt> {
        if (self.is_cancelled)() { Err(Halt::Stopped) } else { Ok(()) }
    }
}

impl Sink for Page<'_> {
    fn accept(&mut self, piece: Piece) -> Result<(), Halt> {
        match piece {
            Piece::Findings(findings) => {
                findings.into_iter().try_for_each(|finding| self.take(finding))?
            }
            // A message about an ignore file could quote one that lies outside the root.
            Piece::Notice(notice) if notice.severity == Severity::Error => {
                self.note(&notice.path, &notice.message)
            }
            _ => {}
        }
        self.check_wanted()
    }

    fn idle(&mut self, _: &Progress) -> Result<(), Halt> {
        self.check_wanted()
    }
}
