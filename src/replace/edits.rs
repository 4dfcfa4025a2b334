//! One file's matches, as edits of its bytes.

use std::collections::HashMap;
use std::io;
use std::ops::Range;

use encoding_rs::{Encoding, ISO_2022_JP};

use super::encoding::{GuessedPage, encode, with_line_ending};
use super::saved_line::{DecodedLine, SavedLines};
use super::survey::{Legacy, Survey, uncertain};
use crate::halt::Halt;
use crate::pattern::{Ending, Matcher, PatternError, PatternOptions, ReplacementPart, Span};
use crate::scan::{
    BinaryFiles, Context, FileScan, Line, LineSink, Needs, NulCheck, Pace, ScanOptions,
    ScanScratch, Scanner, Selector, Stream, Text, is_utf8, scan_stream,
};
use crate::source::{Buffer, Charset, RandomAccess};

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

/// How the line that is being edited was read.
enum Reading {
    AsSaved,
    /// The same, in a code page in which an ASCII byte may be the second half of a character.
    AsSavedIn(DecodedLine, &'static Encoding),
    /// In the encoding that a mark or `-E` gives.
    Declared(DecodedLine, Charset),
    Guessed(DecodedLine, &'static Encoding),
}

/// A scanner that delivers what [`find_edits`] needs.
pub(super) fn scanner_for(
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
    if survey.charset == Some(ISO_2022_JP.into()) {
        let why =
            "ISO-2022-JP cannot be edited in place, since its bytes depend on those before them";
        return Err(io::Error::other(why).into());
    }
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

pub(super) fn changed_meanwhile() -> io::Error {
    io::Error::other("it has changed since it was read")
}

impl LineSink for Editor<'_> {
    fn line(&mut self, line: &Line<'_>) -> Result<(), Halt> {
        let rows = line.text.split_inclusive(|&byte| byte == b'\n');
        let wanted_len: usize = rows.clone().take(self.lines_left as usize).map(<[u8]>::len).sum();
        let count = rows.count();
        if self.lines_left == 0 {
            return Ok(());
        }
        self.lines_left = self.lines_left.saturating_sub(count as u64);

        let mut saved = Vec::with_capacity(line.text.len());
        let offset = self.lines.read(line.number, count, &mut saved)?;
        let reading = self.reading(line, &saved)?;
        let is_wanted =
            |span: &&Span| span.range.start < wanted_len || wanted_len == line.text.len();
        for span in line
            .spans
            .iter()
            .take_while(is_wanted)
            .filter(|span| !is_within_character(span, line.text))
        {
            let old = reading.saved_range(&span.range, &saved)?;
            let mut new = Vec::new();
            for part in self.scanner.matcher.replacement_parts(span) {
                match part {
                    ReplacementPart::Group(range) => {
                        new.extend(&saved[reading.saved_range(&range, &saved)?])
                    }
                    ReplacementPart::Text(text) => {
                        let text =
                            self.with_files_line_ending(text, &line.text[span.range.start..]);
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
            }
        }
        Ok(())
    }

    fn pause(&mut self, offset: u64) -> Result<(), Halt> {
        (self.on_progress)(offset)
    }
}

impl Editor<'_> {
    /// It also checks that `saved` is what was searched.
    fn reading(&self, line: &Line<'_>, saved: &[u8]) -> io::Result<Reading> {
        let was_searched = |text: &[u8]| match self.survey.has_cr_lines() {
            true => text
                .iter()
                .map(|&byte| if byte == b'\r' { b'\n' } else { byte })
                .eq(line.text.iter().copied()),
            false => text == line.text,
        };
        let decode = |charset| {
            Some(DecodedLine::new(saved, charset)).filter(|own| was_searched(own.text.as_bytes()))
        };
        let guessed = self.survey.legacy.as_ref().map(|legacy| legacy.guess.code_page);
        if let Some(charset) = self.survey.charset {
            return Ok(Reading::Declared(decode(charset).ok_or_else(changed_meanwhile)?, charset));
        }
        if line.code_page.is_none() && was_searched(saved) {
            return Ok(match guessed.filter(|page| !page.is_single_byte() && !is_utf8(saved)) {
                Some(page) => Reading::AsSavedIn(DecodedLine::new(saved, page.into()), page),
                None => Reading::AsSaved,
            });
        }
        // Under -U the whole file is decoded, and its lines do not say from what.
        let code_page = line.code_page.or(guessed).ok_or_else(changed_meanwhile)?;
        let decoded = decode(code_page.into()).ok_or_else(|| uncertain("in a legacy code page"))?;
        Ok(Reading::Guessed(decoded, code_page))
    }

    /// A file may mix line endings, so that of the match's own line counts. `rest` is from the match on.
    fn with_files_line_ending(&self, text: &[u8], rest: &[u8]) -> Vec<u8> {
        // Whoever names a CR in the pattern is dealing with line endings themselves.
        if self.scanner.matcher.ending == Ending::Lf || !text.contains(&b'\n') {
            return text.to_vec();
        }
        let ending = match memchr::memchr(b'\n', rest).filter(|_| !self.survey.has_cr_lines()) {
            Some(at) if rest[..at].ends_with(b"\r") => "\r\n",
            Some(_) => "\n",
            None => self.survey.line_ending,
        };
        with_line_ending(text, ending).into_owned()
    }

    fn encode(
        &mut self,
        text: &[u8],
        reading: &Reading,
        line: &[u8],
        matched: &[u8],
    ) -> io::Result<Vec<u8>> {
        let legacy = self.survey.legacy.as_ref();
        let page = match (reading, legacy) {
            (Reading::Declared(_, charset), _) => return encode(text, *charset),
            _ if text.is_ascii() => return Ok(text.to_vec()),
            (Reading::Guessed(_, code_page), _) => {
                GuessedPage::of_match(code_page, matched, legacy)?
            }
            (_, Some(legacy)) if is_legacy_line(line, legacy)? => GuessedPage::of_file(legacy),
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

/// A search finds an empty match between any two bytes, but nothing is to be put between those of one
/// character.
pub(crate) fn is_within_character(span: &Span, text: &[u8]) -> bool {
    let at = span.range.start;
    let starts_before = |start: usize| {
        let (character, len) = bstr::decode_utf8(&text[start..]);
        character.is_some() && start + len > at
    };
    span.range.is_empty() && (at.saturating_sub(3)..at).any(starts_before)
}

/// Fails for a line of UTF-8 in a file that is otherwise not.
fn is_legacy_line(line: &[u8], legacy: &Legacy) -> io::Result<bool> {
    match (is_utf8(line), legacy.is_whole_file) {
        (true, true) if !line.is_ascii() => Err(uncertain(legacy.guess.code_page.name())),
        (true, is_whole_file) => Ok(is_whole_file),
        (false, is_whole_file) => Ok(is_whole_file || legacy.guess.covers(line)),
    }
}

impl Reading {
    /// Where a part of the searched line is in `saved`.
    fn saved_range(&self, range: &Range<usize>, saved: &[u8]) -> io::Result<Range<usize>> {
        let place = |at: usize| match self {
            Reading::AsSaved => Some(at).filter(|&at| at <= saved.len()),
            Reading::AsSavedIn(decoded, _) => Some(at).filter(|&at| decoded.can_cut_saved_at(at)),
            Reading::Declared(decoded, _) | Reading::Guessed(decoded, _) => {
                decoded.saved_offset(at)
            }
        };
        match (place(range.start), place(range.end), self) {
            (Some(start), Some(end), _) if start <= end => Ok(start..end),
            (_, _, Reading::AsSaved) => {
                Err(io::Error::other("a group lies outside the lines of its match"))
            }
            (_, _, Reading::AsSavedIn(_, page)) => Err(io::Error::other(format!(
                "a match splits a character, if it is {}; name its encoding with -E",
                page.name()
            ))),
            _ => Err(io::Error::other(
                "a match splits a character, or touches bytes that are none; see -E",
            )),
        }
    }
}
