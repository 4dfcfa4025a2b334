//! What a scan delivers.

use encoding_rs::Encoding;
use serde::{Deserialize, Serialize};

use crate::halt::Halt;
use crate::pattern::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Role {
    Match,
    Context,
    /// It opens the function that the next match is in.
    Function,
    /// The line would have come next, but the file turned out to be binary.
    Withheld,
}

/// One line, or several if a match spans them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Line<'a> {
    pub role: Role,
    /// Lines were left out between the last one delivered and this one.
    pub after_gap: bool,
    /// From 1. Meaningless unless numbers were asked for.
    pub number: u64,
    /// Of `text` in the file.
    pub offset: u64,
    /// How much of the line lies before `text`. Not 0 only for a piece of a very long line.
    pub skipped: u64,
    /// With the line's ending.
    pub text: &'a [u8],
    /// What `text` was decoded from, if this line alone was.
    pub code_page: Option<&'static Encoding>,
    /// The matches in `text`, if they were asked for.
    pub spans: &'a [Span],
    /// One for each span, or none.
    pub replacements: &'a [Vec<u8>],
}

/// Maps positions in one line's text to offsets in its file. It goes on from the last position, so
/// that a decoded line is measured once however many matches it has.
#[derive(Default)]
pub(crate) struct Offsets {
    /// A position in the text at which a character starts.
    at: usize,
    /// How many bytes the text before it takes in the file.
    saved: usize,
}

impl Offsets {
    pub(crate) fn of(&mut self, line: &Line<'_>, at: usize) -> u64 {
        let code_page = match line.code_page {
            Some(code_page) if at <= line.text.len() => code_page,
            _ => return line.offset + at as u64,
        };
        if at < self.at {
            *self = Offsets::default();
        }
        // What could not be decoded was most likely one byte.
        let between = String::from_utf8_lossy(&line.text[self.at..at]).replace('\u{FFFD}', "?");
        let saved = self.saved + code_page.encode(&between).0.len();
        if line.text.get(at).is_none_or(|byte| byte & 0xC0 != 0x80) {
            *self = Offsets { at, saved };
        }
        line.offset + saved as u64
    }
}

/// Takes the lines of one file, in order. Either method can end the scan.
pub(crate) trait LineSink {
    fn line(&mut self, line: &Line<'_>) -> Result<(), Halt>;

    /// The scan has read the file up to `offset`, and is about to read on.
    fn pause(&mut self, offset: u64) -> Result<(), Halt>;
}

/// The sum of one file's scan.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Outcome {
    /// Matching lines, where lines that a match spans count once.
    pub hits: u64,
    pub lines: u64,
    /// Counted only if spans were asked for.
    pub matches: u64,
    pub bytes: u64,
    /// The offset of the NUL that made the file binary.
    pub nul: Option<u64>,
    /// That NUL ended the search.
    pub cut_short: bool,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn offsets_do_not_depend_on_the_positions_asked_before() {
        let (mut rng, mut offsets) = (fastrand::Rng::with_seed(3), Offsets::default());
        let text = "a言葉 ｱя\u{FFFD}b".repeat(4);
        let line = Line {
            role: Role::Match,
            after_gap: false,
            number: 1,
            offset: 100,
            skipped: 0,
            text: text.as_bytes(),
            code_page: Some(encoding_rs::SHIFT_JIS),
            spans: &[],
            replacements: &[],
        };
        for at in (0..2000).map(|_| rng.usize(..text.len() + 3)) {
            assert_eq!(offsets.of(&line, at), Offsets::default().of(&line, at), "{at}");
        }
        assert_eq!(offsets.of(&line, text.len()), 100 + 4 * 11);
    }
}
