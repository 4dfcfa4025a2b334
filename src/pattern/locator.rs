//! Finding the lines of a buffer on which a pattern may match.

use std::ops::{ControlFlow, Range};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use bstr::ByteSlice;
use regex_syntax::hir::Hir;

use super::engine::Native;
use super::lanes::Lanes;
use super::needles::Needles;
use super::options::Ending;
use super::syntax;

/// Building the lanes' DFA takes about as long as a plain regex search of this many bytes.
const LANES_PAY_AFTER: usize = 128 << 10;
/// The lanes run over this much at a time, so that a search for one line can stop early.
const STRIPE: usize = 16 << 10;

#[derive(Debug)]
pub(super) enum Locator {
    /// Lines that hold one of these literals. If `exact`, they all match.
    Literals {
        needles: Needles,
        exact: bool,
    },
    Regex(Box<Sweep>),
    EveryLine,
}

/// A regex for whole buffers. It is exact on lines of ASCII text without a CR.
#[derive(Debug)]
pub(super) struct Sweep {
    hir: Hir,
    regex: Native,
    /// Whether it cannot match ASCII text, which is then passed over.
    skips_ascii: bool,
    lanes: OnceLock<Option<Lanes>>,
    bytes_seen: AtomicUsize,
}

/// A line with its ending, and whether it is known to match.
pub(super) struct Candidate {
    pub line: Range<usize>,
    pub certain: bool,
}

impl Locator {
    #[inline]
    pub(super) fn each<B>(
        &self,
        text: &[u8],
        ending: Ending,
        mut visit: impl FnMut(Candidate) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let lanes = if let Locator::Regex(sweep) = self { sweep.lanes(text.len()) } else { None };
        let is_plain = |line: &Range<usize>| {
            let line = &text[line.clone()];
            line.is_ascii() && memchr::memchr(b'\r', line).is_none()
        };
        let mut ends = Vec::new();
        let mut from = 0;
        while from < text.len() {
            if matches!(self, Locator::Regex(sweep) if sweep.skips_ascii) {
                let Some(at) = text[from..].find_non_ascii_byte() else { break };
                from += ending.line_around(&text[from..], at).start;
            }
            let rest = &text[from..];
            if let Some(lanes) = lanes {
                let stripe = &rest[..ending.line_end(rest, STRIPE.min(rest.len()))];
                lanes.sweep(stripe, &mut ends);
                for &end in &ends {
                    let line = ending.line_around(text, from + end);
                    visit(Candidate { certain: is_plain(&line), line })?;
                }
                from += stripe.len();
                continue;
            }
            let found = match self {
                Locator::Literals { needles, .. } => needles.locate(rest),
                Locator::Regex(sweep) => sweep.regex.earliest_end(rest),
                Locator::EveryLine => Some(0),
            };
            // An empty match after the last line ending is on no line.
            let line = found.map(|at| ending.line_around(rest, at)).filter(|line| !line.is_empty());
            let Some(line) = line.map(|line| from + line.start..from + line.end) else { break };
            from = line.end;
            let certain = match self {
                Locator::Literals { exact, .. } => *exact,
                Locator::Regex(_) => is_plain(&line),
                Locator::EveryLine => false,
            };
            visit(Candidate { line, certain })?;
        }
        ControlFlow::Continue(())
    }
}

impl Sweep {
    pub(super) fn new(hir: Hir, regex: Native) -> Sweep {
        let skips_ascii = syntax::needs_non_ascii(&hir);
        Sweep { hir, regex, skips_ascii, lanes: OnceLock::new(), bytes_seen: AtomicUsize::new(0) }
    }

    /// The lanes, once `more` bytes make enough to be worth building them.
    pub(super) fn lanes(&self, more: usize) -> Option<&Lanes> {
        if self.lanes.get().is_none()
            && self.bytes_seen.fetch_add(more, Relaxed).saturating_add(more) < LANES_PAY_AFTER
        {
            return None;
        }
        self.lanes.get_or_init(|| Lanes::new(&self.hir)).as_ref()
    }
}
