//! One large file, searched by several workers.
//!
//! A chunk owns the lines that end in it, and overlaps the one before as far back as its first
//! line and that line's context go. Chunks are read and sifted in parallel. Each then takes its
//! turn at the file's one [`Selector`], which is brief, and formats its lines in parallel again.
//! A chunk without a hit does not wait for its turn: it leaves its line count behind.
//!
//! Whatever chunks cannot do, such as a line longer than a chunk or the effects of a NUL, falls to
//! a plain stream: the chunk that meets it searches all the rest of the file. So does the last one.

use std::collections::BTreeMap;
use std::io;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex, MutexGuard};

use super::job::{Job, Things};
use super::nul_hint;
use super::reporter::Reporter;
use super::worker::{Output, Pass, Tools};
use crate::scan::{Block, Guess, Guessing, Pace, STRETCH, Scanner, Selector, Stream, is_utf8};
use crate::source::{Buffer, Extent, Notice};

/// Nearly always reaches back to the start of a chunk's first line.
const OVERLAP: usize = 2048;
/// How long a chunk waits for its turn before checking that the search is still wanted.
const PATIENCE: Duration = Duration::from_millis(20);

pub(super) struct Split {
    extent: Extent,
    chunk: usize,
    count: usize,
    /// The guess at the file's code page. Unless its first stretch gave one, it is looked for
    /// when a chunk first turns out not to be UTF-8.
    guess: OnceLock<Option<Guess>>,
    probes: bool,
    shown: Vec<u8>,
    started: Option<Instant>,
    finished: AtomicBool,
    relay: Mutex<Relay>,
    changed: Condvar,
}

struct Relay {
    selector: Selector,
    /// The chunk whose turn it is.
    turn: usize,
    /// Where a stream would have to start, to have the context for the next line.
    context_from: u64,
    /// Later chunks that had no hit.
    passed: BTreeMap<usize, Passed>,
    /// Chunks that have had their turn, and are still formatting.
    formatting: usize,
    matches: u64,
    printed: u64,
}

/// What the chunks after one need to know of it.
#[derive(Clone, Copy)]
struct Passed {
    lines: u64,
    end: u64,
    context_from: u64,
}

impl Split {
    pub(super) fn new(extent: Extent, size: u64, chunk: usize, selector: Selector) -> Split {
        Split {
            extent,
            chunk,
            count: size.div_ceil(chunk as u64) as usize,
            guess: match selector.code_page_guess {
                Guessing::Open => OnceLock::new(),
                Guessing::Settled(guess) => guess.into(),
            },
            probes: selector.probes_everywhere(),
            shown: Vec::new(),
            started: None,
            finished: AtomicBool::new(false),
            relay: Mutex::new(Relay {
                selector,
                turn: 0,
                context_from: 0,
                passed: BTreeMap::new(),
                formatting: 0,
                matches: 0,
                printed: 0,
            }),
            changed: Condvar::new(),
        }
    }

    pub(super) fn into_job(self, shown: Vec<u8>, started: Option<Instant>) -> Option<Job> {
        let all = 0..self.count;
        Job::new(Things::Chunks(Arc::new(Split { shown, started, ..self })), all)
    }

    pub(super) fn is_finished(&self) -> bool {
        self.finished.load(Relaxed)
    }

    /// A chunk's lines with their context, unless it must leave them to a stream.
    fn read<'a>(
        &'a self,
        index: usize,
        scanner: &Scanner,
        buffer: &'a mut Buffer,
    ) -> Option<Block<'a>> {
        let ending = scanner.matcher.ending.byte();
        let start = index as u64 * self.chunk as u64;
        let context = scanner.options.context.before().saturating_mul(OVERLAP / 8);
        let mut reaches = [context.saturating_add(OVERLAP).min(self.chunk), self.chunk].into_iter();
        let (back, first, fresh, end) = loop {
            let back =
                (reaches.next().filter(|_| index + 1 < self.count)? as u64).min(start) as usize;
            // An error shows again, and is reported, when the stream gets here.
            let text = self.extent.window(start - back as u64, back + self.chunk, buffer).ok()?;
            let own = text.get(back..).filter(|own| own.len() == self.chunk)?;
            if self.probes && memchr::memchr(0, own).is_some() {
                return None;
            }
            let end = back + memchr::memrchr(ending, own)? + 1;
            let fresh = memchr::memrchr(ending, &text[..back]).map_or(0, |at| at + 1);
            let (first, _) = scanner.lines_back(&text[..fresh]);
            // The overlap's first line is whole only at the start of the file.
            if first > 0 || back as u64 == start {
                break (back, first, fresh, end);
            }
        };
        let offset = start - back as u64;
        let text = &self.extent.last_window(offset, buffer)[first..end];
        let is_utf8 = scanner.wants_guess() && is_utf8(text);
        let needs_guess = scanner.wants_guess() && !is_utf8;
        let guess =
            if needs_guess { self.guess(0, scanner) } else { self.guess.get().copied().flatten() };
        let (offset, fresh) = (offset + first as u64, fresh - first);
        let block = Block { text, offset, fresh, continues: true, is_utf8, guess };
        (text.len() <= scanner.options.max_buffer).then_some(block)
    }

    /// The file's guess. The text before `from` is known to be UTF-8.
    fn guess(&self, from: u64, scanner: &Scanner) -> Option<Guess> {
        *self.guess.get_or_init(|| {
            let (mut offset, mut buffer) = (from - from % STRETCH as u64, Buffer::default());
            loop {
                // An error shows again, and is reported, when the search gets here.
                let stretch = self.extent.window(offset, STRETCH, &mut buffer).ok()?;
                let guess = Guess::of_stretch(stretch, offset, scanner.matcher.ending);
                if guess.is_some() || stretch.len() < STRETCH {
                    return guess;
                }
                offset += STRETCH as u64;
            }
        })
    }

    /// `None` if the file or the search ended first.
    fn wait_until(
        &self,
        output: &Output<'_>,
        ready: impl Fn(&Relay) -> Option<bool>,
    ) -> Option<MutexGuard<'_, Relay>> {
        let mut relay = self.relay.lock();
        while !ready(&relay)? {
            if output.outlet.is_closed() {
                return None;
            }
            self.changed.wait_for(&mut relay, PATIENCE);
        }
        Some(relay)
    }

    /// Moves the turn on, past the chunks that have left their counts.
    fn hand_on(&self, relay: &mut Relay) {
        while let Some(passed) = relay.passed.remove(&relay.turn).filter(|_| !self.is_finished()) {
            relay.selector.skip(passed.lines, passed.end);
            relay.context_from = passed.context_from;
            relay.turn += 1;
        }
        self.changed.notify_all();
    }
}

impl Pass {
    pub(super) fn search_chunk(
        &self,
        split: &Split,
        index: usize,
        tools: &mut Tools,
        output: &mut Output<'_>,
    ) {
        if split.is_finished() {
            return;
        }
        let scanner = &self.plan.scanner;
        let scratch = &mut tools.scratch;
        let block = (split.read(index, scanner, &mut tools.buffer)).filter(|block| {
            scanner.sift(block, scanner.hits_wanted(0), &mut scratch.sifted).is_ok()
        });
        let passed = block.as_ref().map(|block| Passed {
            lines: scratch.sifted.lines,
            end: block.offset + block.text.len() as u64,
            context_from: block.offset + scanner.lines_back(block.text).0 as u64,
        });
        output.totals.bytes_read += passed.map_or(0, |_| split.chunk as u64);
        if let Some(passed) =
            passed.filter(|_| scratch.sifted.is_empty() && scanner.is_quiet_without_hits())
        {
            let mut relay = split.relay.lock();
            relay.passed.insert(index, passed);
            return split.hand_on(&mut relay);
        }
        let my_turn = |relay: &Relay| (!split.is_finished()).then_some(relay.turn == index);
        let Some(mut relay) = split.wait_until(output, my_turn) else { return };
        let shown = || split.shown.clone();
        let mut reporter = Reporter::new(&self.plan, &shown, split.started, output);
        reporter.report.opened = relay.selector.has_picked();
        reporter.read_to =
            index as u64 * split.chunk as u64 + passed.map_or(0, |_| split.chunk as u64);
        if let Some((block, passed)) = block.as_ref().zip(passed) {
            relay.selector.advance(scanner, block, &scratch.sifted, &mut scratch.picks);
            relay.context_from = passed.context_from;
            relay.turn += 1;
        }
        let ends_file = block.is_none() || relay.selector.finished;
        split.finished.store(ends_file, Relaxed);
        split.hand_on(&mut relay);
        relay.formatting += 1;
        drop(relay);

        let delivered =
            block.map_or(Ok(0), |block| scanner.deliver(&block, scratch, &mut reporter));
        let mut relay = split.relay.lock();
        relay.matches += *delivered.as_ref().unwrap_or(&0);
        relay.printed += reporter.report.printed;
        relay.formatting -= 1;
        split.changed.notify_all();
        drop(relay);
        let mut result = delivered.map(drop);
        if ends_file {
            result = result.and(self.end_file(split, tools, &mut reporter));
        }
        if let Err(error) = result {
            output.notice(Notice::error(&split.shown, error));
        }
    }

    /// Searches whatever the chunks have not, and writes what follows the file's lines.
    fn end_file(
        &self,
        split: &Split,
        tools: &mut Tools,
        reporter: &mut Reporter<'_, '_>,
    ) -> io::Result<()> {
        let Some(relay) = split.wait_until(reporter.output, |relay| Some(relay.formatting == 0))
        else {
            return Ok(());
        };
        let (mut selector, from) = (relay.selector.clone(), relay.context_from);
        selector.outcome.matches = relay.matches;
        reporter.report.printed = relay.printed;
        drop(relay);
        if self.plan.scanner.wants_guess() && !selector.finished {
            selector.code_page_guess = Guessing::Settled(split.guess(from, &self.plan.scanner));
        }
        let mut rest = split.extent.from(from);
        let mut stream = Stream::new(&mut rest, Pace::Steady, &mut tools.buffer, from);
        let result = match selector.finished {
            true => Ok(()),
            false => {
                self.plan.scanner.resume(&mut stream, &mut selector, &mut tools.scratch, reporter)
            }
        };
        tools.trim();
        if result.is_ok() || reporter.report.opened {
            reporter.finish(&selector.outcome);
        }
        if selector.outcome.cut_short && !reporter.report.opened && self.plan.format.options.hints {
            nul_hint::give(&self.plan, split.extent.clone(), &split.shown, tools, reporter.output);
        }
        result
    }
}
