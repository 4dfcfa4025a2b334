//! One file's matches, as edits of its bytes.

use std::collections::HashMap;
use std::io;
use std::ops::Range;

use super::encoding::{GuessedPage, encode, ending_for, with_line_ending};
use super::reading::{Reading, check_line_endings_stay_whole, is_within_character};
use super::saved_line::SavedLines;
use super::survey::Survey;
use crate::halt::Halt;
use crate::pattern::{Ending, Matcher, PatternError, PatternOptions, ReplacementPart, Span};
use crate::scan::{
    BinaryFiles, Context, FileScan, Line, LineSink, Needs, NulCheck, Pace, ScanOptions,
    ScanScratch, Scanner, Selector, Stream, Text, scan_stream,
};
use crate::source::{Buffer, RandomAccess};

/// One line may have millions of matches, and Ctrl-C must not wait for them.
const EDITS_BETWEEN_PAUSES: u64 = 4096;

/// Takes a file's edits, in order. None of them leaves the bytes as they are.
pub(super) trait EditSink {
    fn edit(&mut self, old: Range<u64>, new: &[u8]) -> io::Result<()>;
}

/// Hears how far into the file the scan is, and may stop it.
pub(super) type OnProgress<'a> = &'a mut dyn FnMut(u64) -> Result<(), Halt>;

pub(super) struct Editor<'a> {
    scanner: &'a Scanner,
    survey: &'a Survey,
    lines: SavedLines,
    /// How many more matching lines may be changed.
    lines_left: u64,
    /// Texts in the file's own code page. Checking that the guess does not matter is slow.
    encoded: HashMap<Vec<u8>, Vec<u8>>,
    edits: u64,
    sink: &'a mut dyn EditSink,
    on_progress: OnProgress<'a>,
}

/// A scanner that delivers what [`find_edits`] needs.
pub(crate) fn scanner_for(
    pattern: &PatternOptions,
    scan: &ScanOptions,
) -> Result<Scanner, PatternError> {
    let options =
        ScanOptions { context: Context::NONE, decodes_for_display: false, ..scan.clone() };
    let needs = Needs {
        text: Text::Lines,
        spans: true,
        numbers: true,
        withhold_binary: false,
        first_only: false,
    };
    Ok(Scanner::new(Matcher::new(pattern)?, options, needs))
}

/// Gives the number of edits. Only the first `max_lines` matching lines are changed.
pub(super) fn find_edits<'a>(
    file: &RandomAccess,
    survey: &'a Survey,
    scanner: &'a Scanner,
    max_lines: u64,
    sink: &'a mut dyn EditSink,
    on_progress: OnProgress<'a>,
) -> Result<u64, Halt> {
    let line_end: &[u8] = if survey.has_cr_lines() { b"\r" } else { b"\n" };
    let line_end =
        survey.charset.map_or(Ok(line_end.to_vec()), |charset| encode(line_end, charset))?;
    let lines = SavedLines::new(file, survey.mark, line_end);
    let encoded = HashMap::new();
    let mut editor = Editor {
        scanner,
        survey,
        lines,
        lines_left: max_lines,
        encoded,
        edits: 0,
        sink,
        on_progress,
    };

    let (mut text, mut buffer) = (survey.text(file), Buffer::default());
    let mut stream = Stream::new(&mut text, Pace::Steady, &mut buffer, 0);
    stream.read_more()?;
    // The survey has found no NUL.
    let selector = &mut Selector::new(BinaryFiles::Text, NulCheck::Everywhere);
    let mut scan =
        FileScan { scanner, selector, scratch: &mut ScanScratch::default(), sink: &mut editor };
    if scanner.matcher.needs_whole_file() {
        scan.whole_stream(&mut stream)?;
    } else {
        scan_stream(&mut scan, &mut stream)?;
    }
    Ok(editor.edits)
}

impl LineSink for Editor<'_> {
    fn line(&mut self, line: &Line<'_>) -> Result<(), Halt> {
        if self.lines_left == 0 {
            return Ok(());
        }
        let rows = line.text.split_inclusive(|&byte| byte == b'\n');
        let wanted_len: usize = rows.clone().take(self.lines_left as usize).map(<[u8]>::len).sum();
        let count = rows.count();
        self.lines_left = self.lines_left.saturating_sub(count as u64);

        let (matcher, mut saved) = (&self.scanner.matcher, Vec::with_capacity(line.text.len()));
        let offset = self.lines.read(line.number, count, &mut saved)?;
        let reading = Reading::of(line, &saved, self.survey, matcher)?;
        let saved_range = |range: &Range<usize>| {
            check_line_endings_stay_whole(range, line.text, matcher.ending)?;
            reading.saved_range(range, &saved)
        };
        let is_wanted =
            |span: &&Span| span.range.start < wanted_len || wanted_len == line.text.len();
        let mut row_end = 0;
        for span in line
            .spans
            .iter()
            .take_while(is_wanted)
            .filter(|span| !is_within_character(span, line.text))
        {
            if span.range.start >= row_end {
                row_end = matcher.ending.line_end(line.text, span.range.start);
            }
            let (old, mut new) = (saved_range(&span.range)?, Vec::new());
            for part in matcher.replacement_parts(span) {
                match part {
                    ReplacementPart::Group(range) => new.extend(&saved[saved_range(&range)?]),
                    ReplacementPart::Text(text) => {
                        let ending = ending_for(&line.text[..row_end], self.survey.line_ending);
                        // Whoever names a CR in the pattern is dealing with line endings themselves.
                        let text = if matcher.ending == Ending::Lf {
                            text.into()
                        } else {
                            with_line_ending(text, ending)
                        };
                        new.extend(self.encode(&text, &reading, &saved, &saved[old.clone()])?);
                    }
                }
            }
            if let Reading::Guessed(_, code_page) = reading {
                GuessedPage::of_match(code_page, &saved[old.clone()], self.survey.legacy.as_ref())?;
            }
            if new != saved[old.clone()] {
                self.sink.edit(offset + old.start as u64..offset + old.end as u64, &new)?;
                self.edits += 1;
                if self.edits.is_multiple_of(EDITS_BETWEEN_PAUSES) {
                    self.pause(line.offset)?;
                }
            }
        }
        Ok(())
    }

    fn pause(&mut self, offset: u64) -> Result<(), Halt> {
        (self.on_progress)(offset)
    }
}

impl Editor<'_> {
    /// `line` and `matched` are as they are saved.
    fn encode(
        &mut self,
        text: &[u8],
        reading: &Reading,
        line: &[u8],
        matched: &[u8],
    ) -> io::Result<Vec<u8>> {
        let legacy = self.survey.legacy.as_ref();
        let page = match (reading, legacy) {
            (Reading::Declared(..), _) if self.survey.is_misnamed && !text.is_ascii() => {
                return Err(io::Error::other(
                    "it is UTF-8, and not what -E says; give -E only the files that need it",
                ));
            }
            (Reading::Declared(_, charset), _) => return encode(text, *charset),
            _ if text.is_ascii() => return Ok(text.to_vec()),
            (Reading::Guessed(_, code_page), _) => {
                GuessedPage::of_match(code_page, matched, legacy)?
            }
            (_, Some(legacy)) if legacy.has_line(line)? => GuessedPage::of_file(legacy),
            _ => return Ok(text.to_vec()),
        };
        if !legacy.is_some_and(|legacy| page.rests_on(legacy)) {
            return page.encode(text);
        }
        if !self.encoded.contains_key(text) {
            self.encoded.insert(text.to_vec(), page.encode(text)?);
        }
        Ok(self.encoded[text].clone())
    }
}
