//! How a file is saved. This takes a pass over all of it, since its last byte may make it binary.

use std::io::{self, Read};
use std::path::Path;

use bstr::ByteSlice;
use encoding_rs::{ISO_2022_JP, UTF_8, UTF_16BE, UTF_16LE};

use crate::platform::{Links, open_file};
use crate::scan::{Guess, SEGMENT, Scanner, is_utf8};
use crate::source::cr_lines::{CrLines, may_have_cr_lines};
use crate::source::{Charset, Decoding, RandomAccess, Sniffed, decoded, read_up_to, sniff};

/// Unmarked UTF-16 is beyond doubt if it has this many ASCII characters, and they are most of it.
const TELLING_ASCII: usize = 8;

pub(super) struct Survey {
    /// What all of it is decoded from, if it is.
    pub charset: Option<Charset>,
    /// The length of its byte-order mark.
    pub mark: u64,
    /// How its first line ends.
    pub line_ending: &'static str,
    /// Present if it has lines in a legacy code page.
    pub legacy: Option<Legacy>,
    /// `-E` names a code page, as it may for a whole tree, but this file is UTF-8.
    pub is_misnamed: bool,
}

pub(super) struct Legacy {
    pub guess: Guess,
    /// The segment that the guess was made from.
    pub sample: Vec<u8>,
    /// Whether its ASCII lines are to be taken for legacy text too, and not for UTF-8.
    pub is_whole_file: bool,
}

pub(super) fn uncertain(what: &str) -> io::Error {
    io::Error::other(format!(
        "the result depends on a guess that it is {what}; name its encoding with -E"
    ))
}

pub(super) fn changed_meanwhile() -> io::Error {
    io::Error::other("it has changed since it was read")
}

/// How a saved file's first line ends. `None` if it is binary.
pub(crate) fn line_ending_of(path: &Path, scanner: &Scanner) -> io::Result<Option<&'static str>> {
    let file = RandomAccess::of_file(open_file(path, Links::Follow)?);
    Ok(Survey::of(&file, scanner)?.map(|survey| survey.line_ending))
}

/// Whether the first segment of `file` that is not ASCII is UTF-8.
fn reads_as_utf8(mut file: RandomAccess) -> io::Result<bool> {
    let mut segment = vec![0; SEGMENT];
    loop {
        let len = read_up_to(&mut file, &mut segment)?;
        if len == 0 || !segment[..len].is_ascii() {
            let is_cut_off =
                |error: std::str::Utf8Error| error.error_len().is_none() && len == SEGMENT;
            return Ok(len > 0 && str::from_utf8(&segment[..len]).err().is_none_or(is_cut_off));
        }
    }
}

impl Legacy {
    pub(super) fn is_sure(&self) -> bool {
        self.guess.is_sure || self.guess.is_clearly_latin()
    }

    /// Whether a line is legacy text. Fails for a line of UTF-8 in a file that is otherwise not.
    pub(super) fn has_line(&self, line: &[u8]) -> io::Result<bool> {
        match (is_utf8(line), self.is_whole_file) {
            (true, true) if !line.is_ascii() => Err(uncertain(self.guess.code_page.name())),
            (true, is_whole_file) => Ok(is_whole_file),
            (false, is_whole_file) => Ok(is_whole_file || self.guess.covers(line)),
        }
    }
}

impl Survey {
    /// `None` if the file is binary.
    pub(super) fn of(file: &RandomAccess, scanner: &Scanner) -> io::Result<Option<Survey>> {
        let (decoding, mut segment) = (&scanner.options.decoding, vec![0; SEGMENT]);
        let len = read_up_to(&mut file.clone(), &mut segment)?;
        let sniffed = sniff(&segment[..len], decoding);
        let (charset, mark) = match sniffed {
            Sniffed::Bytes { mark } => (None, mark as u64),
            Sniffed::Declared { charset, mark } | Sniffed::Doubtful { charset, mark } => {
                (Some(charset), mark as u64)
            }
            Sniffed::Likely(charset) => (Some(charset), 0),
        };
        let mut survey =
            Survey { charset, mark, line_ending: "\n", legacy: None, is_misnamed: false };
        if charset.is_some_and(|charset| charset != UTF_8.into()) && !survey.is_wide() {
            survey.is_misnamed = reads_as_utf8(file.clone())?;
        }
        let (mut text, mut offset) = (survey.text(file), 0);
        let (mut first_ending, mut last_byte, mut has_utf8_letters) = (None, 0, mark > 0);
        let mut starts_with_cr_lines = false;
        loop {
            let len = read_up_to(&mut text, &mut segment)?;
            let segment = &segment[..len];
            if memchr::memchr(0, segment).is_some() {
                return Ok(None);
            }
            if charset == Some(ISO_2022_JP.into())
                || *decoding == Decoding::Guess && segment.contains_str("\x1B$B")
            {
                return Err(io::Error::other(
                    "ISO-2022-JP cannot be edited, since its bytes depend on those before them",
                ));
            }
            if offset == 0 {
                starts_with_cr_lines = scanner.takes_cr_lines() && may_have_cr_lines(segment);
                let ascii = segment.iter().filter(|byte| byte.is_ascii()).count();
                if matches!(sniffed, Sniffed::Likely(_))
                    && (ascii < TELLING_ASCII || ascii * 2 < len)
                {
                    return Err(uncertain("UTF-16 or UTF-32"));
                }
            }
            if let (None, Some(at)) = (first_ending, memchr::memchr(b'\n', segment)) {
                let before = segment[..at].last().unwrap_or(&last_byte);
                first_ending = Some(if *before == b'\r' { "\r\n" } else { "\n" });
            }
            if survey.legacy.is_none() && charset.is_none() && *decoding == Decoding::Guess {
                survey.legacy =
                    Guess::of_segment(segment, offset, scanner.matcher.ending).map(|guess| {
                        let is_whole_file = guess.is_legacy_file && !has_utf8_letters;
                        Legacy { guess, sample: segment.to_vec(), is_whole_file }
                    });
                // The last byte may be the start of the next segment's first legacy letter.
                has_utf8_letters |= !segment[..len.saturating_sub(4)].is_ascii();
            }
            if len < SEGMENT {
                survey.line_ending =
                    first_ending.unwrap_or(if starts_with_cr_lines { "\r" } else { "\n" });
                return Ok(Some(survey));
            }
            (offset, last_byte) = (offset + len as u64, segment[len - 1]);
        }
    }

    pub(super) fn has_cr_lines(&self) -> bool {
        self.line_ending == "\r"
    }

    /// Whether even ASCII takes several bytes.
    pub(super) fn is_wide(&self) -> bool {
        match self.charset {
            Some(Charset::Standard(encoding)) => encoding == UTF_16LE || encoding == UTF_16BE,
            Some(Charset::Utf32Le | Charset::Utf32Be) => true,
            None => false,
        }
    }

    /// The text that a search sees.
    pub(super) fn text(&self, file: &RandomAccess) -> Box<dyn Read> {
        let bytes = file.from(self.mark);
        let text: Box<dyn Read> = match self.charset {
            Some(charset) => Box::new(decoded(bytes, charset)),
            None => Box::new(bytes),
        };
        if self.has_cr_lines() { Box::new(CrLines(text)) } else { text }
    }
}
