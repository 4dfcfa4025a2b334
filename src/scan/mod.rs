//! A matcher and bytes to matching and context lines.
//!
//! A file is taken a [`Block`] of whole lines at a time, in three steps. [`Scanner::sift`] finds the
//! hits, and needs nothing from other blocks. [`Selector::advance`] picks the lines to report, and
//! must see the blocks in order. [`Scanner::deliver`] works out the details of the picked lines,
//! again by itself. Streams, chunks and files in memory all go through the same three.

mod deliver;
mod legacy;
mod line;
mod long_line;
mod options;
mod select;
mod stream;
mod whole;

use std::io;
use std::ops::Range;

use encoding_rs::Encoding;

use crate::pattern::{Ending, Matcher, Span};
use crate::source::Decoding;
use legacy::CodePages;
pub(crate) use legacy::{Guess, is_utf8};
pub(crate) use line::{Line, LineSink, Offsets, Outcome, Role};
pub(crate) use options::*;
use select::Pick;
pub(crate) use select::{Guessing, Probe, Selector};
pub(crate) use stream::{Pace, Stream};

/// Files are read, and judged binary, in stretches of this size, counted from their start.
pub(crate) const STRETCH: usize = 64 << 10;

pub(crate) struct Scanner {
    pub matcher: Matcher,
    pub options: ScanOptions,
    needs: Needs,
    max_count: Option<u64>,
    /// Whether a line past `max_count`, shown as context, is still marked as a match. This follows
    /// ripgrep, in which it depends on the flags.
    marks_late_matches: bool,
    /// Whether a hit may be several lines long.
    spans_lines: bool,
    /// Present if the pattern has letters that a legacy code page may have saved.
    code_pages: Option<CodePages>,
}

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

#[derive(Clone, Debug)]
struct Hit {
    range: Range<usize>,
    /// How many fresh lines come before it.
    line: u64,
    code_page: Option<&'static Encoding>,
}

#[derive(Default)]
pub(crate) struct Sifted {
    hits: Vec<Hit>,
    /// How many fresh lines the block has, if that is needed.
    pub lines: u64,
    ranges: Vec<Range<usize>>,
}

impl Sifted {
    pub(crate) fn is_empty(&self) -> bool {
        self.hits.is_empty()
    }
}

/// One worker's reusable space.
#[derive(Default)]
pub(crate) struct Scratch {
    pub sifted: Sifted,
    pub picks: Vec<Pick>,
    spans: Vec<Span>,
    replacements: Vec<Vec<u8>>,
}

impl Scanner {
    pub(crate) fn new(matcher: Matcher, mut options: ScanOptions, needs: Needs) -> Scanner {
        if needs.text == Text::Nothing {
            // ripgrep also counts the matches in the context of the last one that -m allows.
            let after = options
                .max_count
                .filter(|_| !needs.first_only)
                .map_or(0, |_| options.context.after());
            options.context = Context::Around { before: 0, after };
        }
        let guesses = options.decoding == Decoding::Guess;
        options.decodes_for_display &= guesses && needs.text != Text::Nothing;
        Scanner {
            max_count: if needs.first_only { Some(1) } else { options.max_count },
            marks_late_matches: options.context != Context::Everything
                && !options.stop_on_nonmatch
                && !matcher.uses_pcre2(),
            spans_lines: matcher.spans_lines() && !options.invert,
            code_pages: (guesses && matcher.lettered_patterns() > 0).then(CodePages::default),
            matcher,
            options,
            needs,
        }
    }

    /// Whether a block without a hit can have no line to report, wherever it is in its file.
    pub(crate) fn is_quiet_without_hits(&self) -> bool {
        matches!(self.options.context, Context::Around { after: 0, .. })
            && !self.options.stop_on_nonmatch
    }

    /// Whether `text`, whole lines with no NUL, certainly has no line to report. All of the file
    /// before it must have been ruled out too.
    #[inline]
    pub(crate) fn rules_out(&self, text: &[u8], known_utf8: bool, scratch: &mut Scratch) -> bool {
        let lines = &mut scratch.sifted.ranges;
        !self.options.invert
            && self.options.context != Context::Everything
            && (known_utf8 || self.code_pages.is_none() || is_utf8(text))
            && self.matcher.lines(text, 1, lines).is_ok()
            && lines.is_empty()
    }

    /// Whether a file with no LF has its lines ended by CRs. Not if the pattern names a CR, or if
    /// the bytes are to be left as they are.
    #[inline]
    pub(crate) fn takes_cr_lines(&self) -> bool {
        self.matcher.ending == Ending::Auto
            && matches!(self.options.decoding, Decoding::Guess | Decoding::Named(_))
    }

    /// Whether this search has any use for a file's legacy code page.
    #[inline]
    pub(crate) fn wants_guess(&self) -> bool {
        self.code_pages.is_some() || self.options.decodes_for_display
    }

    /// Guesses the code page from `text`, which is one or more stretches that start at `offset`,
    /// unless an earlier stretch has settled it.
    #[inline]
    pub(crate) fn guess_from(&self, text: &[u8], offset: u64, selector: &mut Selector) {
        if self.wants_guess()
            && let Guessing::Open = selector.code_page_guess
            && let Some(guess) = Guess::of_text(text, offset, self.matcher.ending)
        {
            selector.code_page_guess = Guessing::Settled(Some(guess));
        }
    }

    /// Looks at a file's first stretch, before any of it is scanned.
    #[inline]
    pub(crate) fn preview(&self, head: &[u8], selector: &mut Selector) {
        self.guess_from(head, 0, selector);
        if selector.binary != BinaryFiles::Text
            && selector.probe == Probe::HeadAndResults
            && let Some(at) = memchr::memchr(0, head)
        {
            selector.found_nul(at as u64);
        }
    }

    /// The most hits of a block that can matter, when the file has had `so_far`.
    pub(crate) fn hits_wanted(&self, so_far: u64) -> usize {
        let late = if self.spans_lines { 0 } else { self.options.context.after() };
        self.max_count.map_or(usize::MAX, |max| {
            (max.saturating_sub(so_far) as usize).saturating_add(late).max(1)
        })
    }

    /// Finds the hits among a block's fresh lines. It may stop after `limit` of them.
    pub(crate) fn sift(
        &self,
        block: &Block<'_>,
        limit: usize,
        sifted: &mut Sifted,
    ) -> io::Result<()> {
        let Sifted { hits, lines, ranges } = sifted;
        let (text, ending) = (&block.text[block.fresh..], self.matcher.ending);
        let code_pages = self.code_pages.as_ref().filter(|_| self.may_have_legacy_lines(block));
        let limit = if self.options.invert || code_pages.is_some() { usize::MAX } else { limit };
        self.matcher.lines(text, limit, ranges)?;
        hits.clear();
        hits.extend(ranges.drain(..).map(|range| Hit { range, line: 0, code_page: None }));
        if let Some(code_pages) = code_pages {
            self.add_legacy_hits(code_pages, block, hits)?;
        }
        if self.options.invert {
            let mut at = 0;
            let end = Hit { range: text.len()..text.len(), line: 0, code_page: None };
            for Hit { range: matched, .. } in std::mem::take(hits).into_iter().chain([end]) {
                while at < matched.start {
                    let range = at..ending.line_end(text, at);
                    at = range.end;
                    hits.push(Hit { range, line: 0, code_page: None });
                }
                at = matched.end;
            }
        }
        let count = |range: Range<usize>| match self.needs.numbers {
            true => self.matcher.kernel.count(ending.byte(), &text[range]) as u64,
            false => 0,
        };
        let mut counted = 0;
        *lines = 0;
        for hit in hits {
            *lines += count(counted..hit.range.start);
            counted = hit.range.start;
            hit.line = *lines;
            hit.range = block.fresh + hit.range.start..block.fresh + hit.range.end;
        }
        *lines += if block.continues { count(counted..text.len()) } else { 0 };
        Ok(())
    }

    fn may_have_legacy_lines(&self, block: &Block<'_>) -> bool {
        // A file that is needed whole has been decoded already.
        !self.matcher.needs_whole_file()
            && (block.guess.is_some_and(|guess| guess.covers_valid_lines())
                || !(block.is_utf8 || is_utf8(&block.text[block.fresh..])))
    }

    /// Judges again, decoded, the lines in which a code page shows one of the pattern's letters.
    fn add_legacy_hits(
        &self,
        code_pages: &CodePages,
        block: &Block<'_>,
        hits: &mut Vec<Hit>,
    ) -> io::Result<()> {
        let (matcher, text) = (&self.matcher, &block.text[block.fresh..]);
        let readings =
            code_pages.readings(matcher, text, block.offset + block.fresh as u64, block.guess)?;
        let mut as_bytes = std::mem::take(hits).into_iter().peekable();
        for legacy::Reading { line: range, code_page } in readings {
            hits.extend(std::iter::from_fn(|| {
                as_bytes.next_if(|hit| hit.range.start < range.start)
            }));
            as_bytes.next_if(|hit| hit.range == range);
            if matcher.has_one_term()
                || matcher.selects(legacy::decode(&text[range.clone()], code_page).as_bytes())?
            {
                hits.push(Hit { range, line: 0, code_page: Some(code_page) });
            }
        }
        hits.extend(as_bytes);
        Ok(())
    }

    /// Where the lines that may serve as the next line's context start, and how many they are.
    pub(crate) fn lines_back(&self, text: &[u8]) -> (usize, usize) {
        let (mut start, mut lines) = (text.len(), 0);
        while start > 0 && lines < self.options.context.before() {
            let earlier = memchr::memrchr(self.matcher.ending.byte(), &text[..start - 1]);
            (start, lines) = (earlier.map_or(0, |end| end + 1), lines + 1);
        }
        (start, lines)
    }

    /// All three steps, for a block whose turn it is.
    pub(crate) fn scan_block(
        &self,
        block: &Block<'_>,
        selector: &mut Selector,
        scratch: &mut Scratch,
        sink: &mut dyn LineSink,
    ) -> io::Result<()> {
        self.sift(block, self.hits_wanted(selector.outcome.hits), &mut scratch.sifted)?;
        selector.advance(self, block, &scratch.sifted, &mut scratch.picks);
        selector.outcome.matches += self.deliver(block, scratch, sink)?;
        Ok(())
    }

    fn too_large(&self, what: &str) -> io::Error {
        let limit = self.options.max_buffer;
        io::Error::other(format!(
            "{what} is larger than {limit} bytes; raise --max-buffer to search it"
        ))
    }
}
