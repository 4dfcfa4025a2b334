//! What a scan delivers.

use std::io;

use encoding_rs::Encoding;

use crate::pattern::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Match,
    Context,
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

impl Line<'_> {
    /// Where in the file position `at` of the text is.
    pub(crate) fn offset_of(&self, at: usize) -> u64 {
        let saved = self.code_page.zip(self.text.get(..at)).map(|(code_page, before)| {
            // What could not be decoded was most likely one byte.
            code_page.encode(&String::from_utf8_lossy(before).replace('\u{FFFD}', "?")).0.len()
        });
        self.offset + saved.unwrap_or(at) as u64
    }
}

pub(crate) trait LineSink {
    fn line(&mut self, line: &Line<'_>) -> io::Result<()>;

    /// The scan has read the file up to `offset`, and is about to read on. An error ends it.
    fn pause(&mut self, offset: u64) -> io::Result<()>;
}

/// The sum of one file's scan.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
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
