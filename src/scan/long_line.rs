//! Searching a line too long to hold, in pieces that overlap by the longest possible match.

use std::io;

use super::{Context, Line, LineSink, Role, Scanner, Scratch, Selector, Stream, Text, is_utf8};

/// A line longer than this is searched in pieces, where the output allows it.
const LONG_LINE: usize = 1 << 20;
/// The most that a pattern looks at beside its match: one character, or a line ending.
const LOOK_AROUND: usize = 4;

impl Scanner {
    /// The length past which a line is searched in pieces, if it can be.
    pub(super) fn longest_held_line(&self) -> usize {
        // A piece cannot be decoded or composed, so a pattern with letters holds all that it may.
        let wanted = if self.matcher.lettered_patterns() > 0 { usize::MAX } else { LONG_LINE };
        wanted.min(self.options.max_buffer)
    }

    /// Whether searching the bytes of a piece finds all that searching its whole line would.
    fn can_search_piece(&self, piece: &[u8]) -> bool {
        // Either end may lie inside a character.
        let is_inner = |byte: &&u8| **byte & 0xC0 == 0x80;
        let start = piece.iter().take(3).take_while(is_inner).count();
        let is_cut_off = || str::from_utf8(&piece[start..]).is_err_and(|e| e.error_len().is_none());
        !self.matcher.may_respell(piece)
            && (self.code_pages.is_none() || is_utf8(&piece[start..]) || is_cut_off())
    }

    /// The longest possible match, if lines need not be held whole.
    pub(super) fn piecewise_match_len(&self, selector: &Selector) -> Option<usize> {
        let withheld = self.needs.withhold_binary && selector.outcome.nul.is_some();
        let possible = (self.needs.text != Text::Lines || withheld)
            && self.options.context == Context::NONE
            && !self.options.invert
            && !self.options.stop_on_nonmatch;
        self.matcher.longest_match().filter(|&longest| possible && longest < LONG_LINE / 4)
    }

    /// Searches the line that the stream's data starts with, in overlapping pieces, and leaves the
    /// stream at the start of the next.
    pub(super) fn scan_long_line(
        &self,
        stream: &mut Stream<'_>,
        longest: usize,
        selector: &mut Selector,
        scratch: &mut Scratch,
        sink: &mut dyn LineSink,
    ) -> io::Result<()> {
        let Scratch { spans, replacements, .. } = scratch;
        let ending = self.matcher.ending;
        let (line_start, mut from, mut matched) = (stream.offset, 0, false);
        loop {
            let end = memchr::memchr(ending.byte(), stream.data()).map(|at| at + 1);
            let last = end.or(stream.at_end.then_some(stream.filled));
            let text = &stream.data()[..last.unwrap_or(stream.filled)];
            // A match that starts later than this may not be all there yet.
            let settled = last.unwrap_or(text.len().saturating_sub(longest + LOOK_AROUND));
            if !self.can_search_piece(text) {
                return Err(self.too_large(&format!("the line at byte {line_start}")));
            }
            spans.clear();
            if from < settled && (self.needs.spans || !matched) {
                self.matcher.spans(ending.strip(text), from..settled, spans)?;
                self.expand_replacements(text, spans, replacements);
            }
            if let Some(span) = spans.last() {
                from = if self.matcher.overlaps() { 0 } else { span.range.end };
                self.report_piece(&mut matched, spans.len(), selector);
                if selector.outcome.nul.is_some() && self.needs.withhold_binary {
                    selector.finished = true;
                } else {
                    sink.line(&Line {
                        role: Role::Match,
                        after_gap: false,
                        number: selector.lines_seen + 1,
                        offset: stream.offset,
                        skipped: stream.offset - line_start,
                        code_page: None,
                        text,
                        spans,
                        replacements: &replacements[..replacements.len().min(spans.len())],
                    })?;
                }
                selector.finished |= selector.is_full(self) && !self.needs.spans;
            }
            if let Some(end) = last.or(selector.finished.then_some(stream.filled)) {
                selector.skip(1, stream.offset + end as u64);
                selector.finished |= selector.is_full(self);
                stream.discard(end);
                return Ok(());
            }
            let done = from.max(settled).saturating_sub(LOOK_AROUND);
            from = from.max(settled) - done;
            stream.discard(done);
            let unseen = stream.filled;
            self.read_on(stream, selector, sink)?;
            stream.probe(unseen, ending.byte(), selector);
            if selector.finished {
                return Ok(());
            }
        }
    }

    fn report_piece(&self, matched: &mut bool, matches: usize, selector: &mut Selector) {
        if !std::mem::replace(matched, true) {
            selector.outcome.hits += 1;
            selector.outcome.lines += 1;
        }
        selector.outcome.matches += if self.needs.spans { matches as u64 } else { 0 };
    }
}
