//! Scanning what a reader gives, a stretch at a time.
//!
//! No read crosses a multiple of [`STRETCH`], so what counts as binary does not depend on where
//! the scan began or on how the reader hands out its bytes.

use std::io::{self, Read};

use super::{BinaryFiles, Block, LineSink, STRETCH, Scanner, Scratch, Selector};
use crate::source::{Buffer, read_up_to};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pace {
    /// The rest will come without delay, so fill each stretch.
    Steady,
    /// Search each line as soon as it is there.
    Live,
}

/// A reader and the part of its bytes that is in memory.
pub(crate) struct Stream<'a> {
    reader: &'a mut dyn Read,
    pace: Pace,
    /// Only `..filled` holds data. The rest is room.
    buffer: &'a mut Buffer,
    pub filled: usize,
    /// Of `buffer` in the file.
    pub offset: u64,
    pub at_end: bool,
}

impl<'a> Stream<'a> {
    /// `reader` is at `offset` in its file.
    pub(crate) fn new(
        reader: &'a mut dyn Read,
        pace: Pace,
        buffer: &'a mut Buffer,
        offset: u64,
    ) -> Stream<'a> {
        Stream { reader, pace, buffer, filled: 0, offset, at_end: false }
    }

    /// Reads enough to tell a byte-order mark, without waiting for more than a line.
    pub(crate) fn read_opening(&mut self) -> io::Result<()> {
        while !self.at_end && self.filled < 4 && !self.data().contains(&b'\n') {
            self.read_more()?;
        }
        Ok(())
    }

    /// Reads up to the end of the current stretch.
    pub(crate) fn read_more(&mut self) -> io::Result<()> {
        let wanted = STRETCH - ((self.offset + self.filled as u64) % STRETCH as u64) as usize;
        self.buffer.grow(self.filled + wanted);
        let room = &mut self.buffer[self.filled..self.filled + wanted];
        let read = match self.pace {
            Pace::Steady => read_up_to(self.reader, room)?,
            Pace::Live => loop {
                match self.reader.read(room) {
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                    result => break result?,
                }
            },
        };
        self.at_end = read == 0 || self.pace == Pace::Steady && read < wanted;
        self.filled += read;
        Ok(())
    }

    pub(crate) fn data(&self) -> &[u8] {
        &self.buffer[..self.filled]
    }

    pub(super) fn discard(&mut self, count: usize) {
        self.buffer.copy_within(count..self.filled, 0);
        self.filled -= count;
        self.offset += count as u64;
    }

    /// Applies the rule for NULs to the data from `from` on.
    pub(super) fn probe(&mut self, from: usize, ending: u8, selector: &mut Selector) {
        let new = &mut self.buffer[from..self.filled];
        if selector.probes_everywhere()
            && let Some(at) = memchr::memchr(0, new)
        {
            selector.found_nul(self.offset + (from + at) as u64);
            if selector.binary == BinaryFiles::Report {
                // Binary data has few line endings of its own, and would make endless lines.
                new.iter_mut().for_each(|byte| *byte = if *byte == 0 { ending } else { *byte });
            }
        }
    }
}

impl Scanner {
    /// Reads the next stretch of a file that is being scanned.
    pub(super) fn read_on(
        &self,
        stream: &mut Stream<'_>,
        selector: &mut Selector,
        sink: &mut dyn LineSink,
    ) -> io::Result<()> {
        let (held, offset) = (stream.filled, stream.offset + stream.filled as u64);
        sink.pause(offset)?;
        stream.read_more()?;
        self.guess_from(&stream.data()[held..], offset, selector);
        Ok(())
    }

    /// Scans a file whose first stretch the stream holds.
    #[inline]
    pub(crate) fn scan_file(
        &self,
        stream: &mut Stream<'_>,
        selector: &mut Selector,
        scratch: &mut Scratch,
        sink: &mut dyn LineSink,
    ) -> io::Result<()> {
        self.preview(stream.data(), selector);
        if !self.matcher.needs_whole_file() {
            return self.scan_stream(stream, selector, scratch, sink);
        }
        let mut unseen = 0;
        loop {
            stream.probe(unseen, self.matcher.ending.byte(), selector);
            if selector.finished {
                return Ok(());
            } else if stream.at_end {
                return self.scan_whole(stream.data(), selector, scratch, sink);
            }
            self.check_whole_size(stream.filled as u64)?;
            unseen = stream.filled;
            self.read_on(stream, selector, sink)?;
        }
    }

    /// Goes on from where the selector has got to, with a new stream that starts at a line no later.
    pub(crate) fn resume(
        &self,
        stream: &mut Stream<'_>,
        selector: &mut Selector,
        scratch: &mut Scratch,
        sink: &mut dyn LineSink,
    ) -> io::Result<()> {
        while stream.offset + stream.filled as u64 <= selector.outcome.bytes && !stream.at_end {
            stream.read_more()?;
        }
        if stream.offset + (stream.filled as u64) < selector.outcome.bytes {
            // The file has been cut shorter than what was searched already.
            return Ok(());
        }
        self.scan_stream(stream, selector, scratch, sink)
    }

    /// The file's length, if it certainly has no line to report. Most files have none, and then
    /// need no search for NULs and no count of lines.
    ///
    /// The stream holds the file's first stretch, and still does if its offset is still 0.
    pub(crate) fn skim(
        &self,
        stream: &mut Stream<'_>,
        scratch: &mut Scratch,
    ) -> io::Result<Option<u64>> {
        loop {
            let end = match stream.at_end {
                true => Some(stream.filled),
                false => {
                    memchr::memrchr(self.matcher.ending.byte(), stream.data()).map(|at| at + 1)
                }
            };
            match end.filter(|&end| self.rules_out(&stream.data()[..end], false, scratch)) {
                None => return Ok(None),
                Some(end) if stream.at_end => return Ok(Some(stream.offset + end as u64)),
                Some(end) => stream.discard(end),
            }
            stream.read_more()?;
        }
    }

    /// Whether the pattern matches anywhere in a new stream, NULs or not.
    pub(crate) fn has_match(
        &self,
        stream: &mut Stream<'_>,
        scratch: &mut Scratch,
    ) -> io::Result<bool> {
        let lines = &mut scratch.sifted.ranges;
        while !stream.at_end {
            let unseen = stream.filled;
            stream.read_more()?;
            let last = memchr::memrchr(self.matcher.ending.byte(), &stream.data()[unseen..]);
            let end = match last.filter(|_| !self.matcher.needs_whole_file()) {
                _ if stream.at_end || stream.filled > self.options.max_buffer => stream.filled,
                Some(at) => unseen + at + 1,
                None => continue,
            };
            self.matcher.lines(&stream.data()[..end], 1, lines)?;
            if !lines.is_empty() {
                return Ok(true);
            }
            stream.discard(end);
        }
        Ok(false)
    }

    /// The stream's data must begin at the start of a line, no later than where the selector has
    /// got to, and reach at least that far.
    fn scan_stream(
        &self,
        stream: &mut Stream<'_>,
        selector: &mut Selector,
        scratch: &mut Scratch,
        sink: &mut dyn LineSink,
    ) -> io::Result<()> {
        let ending = self.matcher.ending.byte();
        self.scan_opening_lines(stream, selector, scratch, sink)?;
        let mut fresh = (selector.outcome.bytes - stream.offset) as usize;
        let mut unseen = fresh;
        while !selector.finished {
            stream.probe(unseen, ending, selector);
            if selector.finished {
                break;
            }
            let last = memchr::memrchr(ending, &stream.data()[unseen..]).map(|at| unseen + at + 1);
            if let Some(end) = if stream.at_end { Some(stream.filled) } else { last } {
                let (text, offset) = (&stream.data()[..end], stream.offset);
                let whole = Block::whole(text, selector.code_page_guess.so_far());
                let block = Block { offset, fresh, continues: !stream.at_end, ..whole };
                self.scan_block(&block, selector, scratch, sink)?;
                if stream.at_end || selector.finished {
                    break;
                }
                let (keep, _) = self.lines_back(text);
                stream.discard(keep);
                fresh = end - keep;
            } else if stream.filled > self.longest_held_line()
                && let Some(longest) = self.piecewise_match_len(selector)
            {
                self.scan_long_line(stream, longest, selector, scratch, sink)?;
                unseen = 0;
                continue;
            } else if stream.filled > self.options.max_buffer {
                let at = selector.outcome.bytes;
                return Err(self.too_large(&format!("the line at byte {at}, with its context,")));
            }
            unseen = stream.filled;
            self.read_on(stream, selector, sink)?;
        }
        Ok(())
    }

    /// ripgrep searches the lines in a file's first three bytes before it looks for a NUL.
    fn scan_opening_lines(
        &self,
        stream: &Stream<'_>,
        selector: &mut Selector,
        scratch: &mut Scratch,
        sink: &mut dyn LineSink,
    ) -> io::Result<()> {
        if let (0, Some(opening)) = (selector.outcome.bytes, stream.data().first_chunk::<3>())
            && let Some(last) = opening.iter().rposition(|&byte| byte == b'\n')
            && selector.probes_everywhere()
            && !self.options.decoding.is_named()
            && !opening.contains(&0)
            && memchr::memchr(0, stream.data()).is_some()
        {
            let text = &opening[..=last];
            let block =
                Block { continues: true, ..Block::whole(text, selector.code_page_guess.so_far()) };
            self.scan_block(&block, selector, scratch, sink)?;
        }
        Ok(())
    }
}
