//! Telling a person that a file which was skipped as binary has a match.
//!
//! One NUL in a string makes a source file binary, and its matches are then missing without a
//! word. Real binaries are not read for this: their first stretch gives them away.

use super::query::Plan;
use super::worker::{Output, Tools};
use crate::scan::{Pace, Stream};
use crate::source::{Extent, Notice, Severity};

const HINT: &str = "this file matches, but has a NUL byte and is skipped as binary; -a shows it";

/// Text has at most one control character in this many bytes, after its first few.
const BYTES_PER_CONTROL: usize = 200;
const FREE_CONTROLS: usize = 2;

pub(super) fn give(
    plan: &Plan,
    file: Extent,
    shown: &[u8],
    tools: &mut Tools,
    output: &mut Output<'_>,
) {
    let head = file.window(0, 4096, &mut tools.buffer).unwrap_or_default();
    let controls = head.iter().filter(|byte| matches!(byte, 0..=0x08 | 0x0E..=0x1A)).count();
    if plan.scanner.options.invert || controls > FREE_CONTROLS + head.len() / BYTES_PER_CONTROL {
        return;
    }
    let mut reader = file;
    let mut stream = Stream::new(&mut reader, Pace::Steady, &mut tools.buffer, 0);
    if plan.scanner.has_match(&mut stream, &mut tools.scratch).unwrap_or(false) {
        output.notice(Notice::new(Severity::Hint, shown, HINT));
    }
}
