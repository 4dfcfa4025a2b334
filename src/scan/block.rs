//! A run of whole lines, and the hits that were found in it.

use std::ops::Range;

use encoding_rs::Encoding;

use super::legacy::Guess;

/// Whole lines of a file. Only the file's last may lack its ending.
pub(crate) struct Block<'a> {
    pub text: &'a [u8],
    /// Of `text` in the file.
    pub offset: u64,
    /// The lines before this belong to earlier blocks, and are here to serve as context.
    pub fresh: usize,
    /// Whether another block follows, which will need this one's line count.
    pub continues: bool,
    /// Known to be valid UTF-8.
    pub is_utf8: bool,
    /// The guess at the file's legacy code page, if it has one by the end of this block.
    pub guess: Option<Guess>,
}

impl<'a> Block<'a> {
    /// Lines from the start of a file to its end.
    pub(crate) fn whole(text: &'a [u8], guess: Option<Guess>) -> Block<'a> {
        Block { text, offset: 0, fresh: 0, continues: false, is_utf8: false, guess }
    }
}

/// A selected line, or several if a match spans them.
#[derive(Clone, Debug)]
pub(super) struct Hit {
    pub range: Range<usize>,
    /// How many fresh lines come before it.
    pub line: u64,
    /// The code page in which it matched, if it did not match as it is.
    pub code_page: Option<&'static Encoding>,
}

#[derive(Default)]
pub(crate) struct Hits {
    pub(super) hits: Vec<Hit>,
    /// Selected lines that were only counted, and are not among `hits`.
    pub(super) unlisted: u64,
    /// How many fresh lines the block has, if that is needed.
    pub lines: u64,
    /// Room for the matcher to put lines in.
    pub(super) ranges: Vec<Range<usize>>,
}

impl Hits {
    pub(crate) fn is_empty(&self) -> bool {
        self.hits.is_empty() && self.unlisted == 0
    }
}
