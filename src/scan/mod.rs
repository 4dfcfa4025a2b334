//! A matcher and bytes to matching and context lines.
//!
//! A file is taken a [`Block`] of whole lines at a time, in three steps. [`Scanner::sift`] finds the
//! hits, and needs nothing from other blocks. [`Selector::advance`] picks the lines to report, and
//! must see the blocks in order. [`Scanner::deliver`] works out the details of the picked lines,
//! again by itself. Streams, chunks and files in memory all go through the same three.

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

use crate::pattern::{Matcher, Span};
use crate::source::Decoding;
use legacy::CodePages;
pub(crate) use line::{Line, LineSink, Offsets, Outcome, Role};
pub(crate) use options::*;
use select::Pick;
pub(crate) use select::{Probe, Selector};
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
        Scanner {
            max_count: if needs.first_only { Some(1) } else { options.max_count },
            marks_late_matches: options.context != Context::Everything
                && !options.stop_on_nonmatch
                && !matcher.uses_pcre2(),
            spans_lines: matcher.spans_lines() && !options.invert,
            code_pages: guesses.then(|| CodePages::for_letters(&matcher.letters)).flatten(),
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

    /// Whether `text`, a whole file with no NUL, certainly has no line to report.
    #[inline]
    pub(crate) fn rules_out(&self, text: &[u8], is_utf8: bool, scratch: &mut Scratch) -> bool {
        let lines = &mut scratch.sifted.ranges;
        !self.options.invert
            && self.options.context != Context::Everything
            && (is_utf8 || self.code_pages.is_none())
            && self.matcher.lines(text, 1, lines).is_ok()
            && lines.is_empty()
    }

    /// Looks at a file's first stretch, before any of it is scanned.
    #[inline]
    pub(crate) fn preview(&self, head: &[u8], selector: &mut Selector) {
        if self.code_pages.is_some() {
            // The stretch may end inside a character.
            let whole = memchr::memrchr(self.matcher.ending.byte(), head);
            let end = whole.filter(|_| head.len() == STRETCH).unwrap_or(head.len());
            selector.hint = legacy::guess(&head[..end], self.matcher.ending);
        }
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
        hint: Option<&'static Encoding>,
        limit: usize,
        sifted: &mut Sifted,
    ) -> io::Result<()> {
        let Sifted { hits, lines, ranges } = sifted;
        let (text, ending) = (&block.text[block.fresh..], self.matcher.ending);
        let code_pages = self.code_pages.as_ref();
        let code_pages = code_pages.filter(|_| !block.is_utf8 && !self.matcher.needs_whole_file());
        let limit = if self.options.invert || code_pages.is_some() { usize::MAX } else { limit };
        self.matcher.lines(text, limit, ranges)?;
        hits.clear();
        hits.extend(ranges.drain(..).map(|range| Hit { range, line: 0, code_page: None }));
        if let Some(code_pages) = code_pages {
            self.add_legacy_hits(code_pages, text, hint, hits)?;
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

    /// Judges again, decoded, the lines in which a code page shows one of the pattern's letters.
    fn add_legacy_hits(
        &self,
        code_pages: &CodePages,
        text: &[u8],
        hint: Option<&'static Encoding>,
        hits: &mut Vec<Hit>,
    ) -> io::Result<()> {
        let mut as_bytes = std::mem::take(hits).into_iter().peekable();
        for range in legacy::foreign_lines(text, self.matcher.ending) {
            let line = &text[range.clone()];
            let Some(code_page) = code_pages.reading(&self.matcher, line, hint)? else { continue };
            hits.extend(std::iter::from_fn(|| {
                as_bytes.next_if(|hit| hit.range.start < range.start)
            }));
            as_bytes.next_if(|hit| hit.range == range);
            if self.matcher.selects(legacy::decode(line, code_page).as_bytes())? {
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

    /// Sends the picked lines of `block` to `sink`. Gives the number of matches in them.
    pub(crate) fn deliver(
        &self,
        block: &Block<'_>,
        scratch: &mut Scratch,
        sink: &mut dyn LineSink,
    ) -> io::Result<u64> {
        let Scratch { picks, spans, replacements, .. } = scratch;
        if self.needs.text == Text::Nothing && !self.needs.spans {
            return Ok(0);
        }
        let mut matches = 0;
        for pick in picks.iter() {
            let mut text = &block.text[pick.range.clone()];
            let decoded;
            let code_page = pick.code_page.filter(|_| str::from_utf8(text).is_err());
            if let Some(code_page) = code_page {
                decoded = legacy::decode(text, code_page);
                text = decoded.as_bytes();
            }
            spans.clear();
            // Under inversion it is the context that has the matches.
            if self.needs.spans && (pick.role == Role::Context) == self.options.invert {
                if self.matcher.spans_lines() {
                    self.details(block.text, pick.range.clone(), spans, replacements)?;
                    for Span { range, .. } in spans.iter_mut() {
                        let end = range.end.min(pick.range.end);
                        *range = range.start - pick.range.start..end - pick.range.start;
                    }
                } else {
                    self.details(
                        self.matcher.ending.strip(text),
                        0..text.len(),
                        spans,
                        replacements,
                    )?;
                }
            }
            if pick.role != Role::Context {
                // A counted line is at least one match, even an inverted one.
                matches += spans.len().max(usize::from(self.needs.text == Text::Nothing)) as u64;
            }
            sink.line(&Line {
                role: pick.role,
                after_gap: pick.after_gap,
                number: pick.number,
                offset: block.offset + pick.range.start as u64,
                skipped: 0,
                text,
                code_page,
                spans,
                replacements: &replacements[..replacements.len().min(spans.len())],
            })?;
        }
        Ok(matches)
    }

    /// Finds the matches that start in `text[starts]`, and their replacements.
    #[inline]
    fn details(
        &self,
        text: &[u8],
        starts: Range<usize>,
        spans: &mut Vec<Span>,
        replacements: &mut Vec<Vec<u8>>,
    ) -> io::Result<()> {
        self.matcher.spans(text, starts, spans)?;
        if self.matcher.replaces() {
            replacements.resize_with(replacements.len().max(spans.len()), Vec::new);
            for (span, replacement) in spans.iter().zip(replacements) {
                replacement.clear();
                self.matcher.replace(text, span, replacement)?;
            }
        }
        Ok(())
    }

    /// All three steps, for a block whose turn it is.
    pub(crate) fn scan_block(
        &self,
        block: &Block<'_>,
        selector: &mut Selector,
        scratch: &mut Scratch,
        sink: &mut dyn LineSink,
    ) -> io::Result<()> {
        self.sift(
            block,
            selector.hint,
            self.hits_wanted(selector.outcome.hits),
            &mut scratch.sifted,
        )?;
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
