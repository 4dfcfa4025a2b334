//! Telling a person that a file which was skipped as binary has a match.
//!
//! One NUL in a string makes a source file binary, and its matches are then missing without a
//! word. Real binaries are not read for this: their first segment gives them away.

use super::job_output::JobOutput;
use super::plan::Plan;
use super::scratch::WorkerScratch;
use crate::scan::{Pace, Stream, has_match};
use crate::source::{Notice, RandomAccess, Severity};

const HINT: &str = "this file matches, but has a NUL byte and is skipped as binary; -a shows it";

/// Text has at most one control character in this many bytes, after its first few.
const BYTES_PER_CONTROL: usize = 200;
const FREE_CONTROLS: usize = 2;

pub(super) fn give(
    plan: &Plan,
    file: RandomAccess,
    shown: &[u8],
    scratch: &mut WorkerScratch,
    output: &mut JobOutput<'_>,
) {
    let head = file.window(0, 4096, &mut scratch.buffer).unwrap_or_default();
    let controls = head.iter().filter(|byte| matches!(byte, 0..=0x08 | 0x0E..=0x1A)).count();
    if plan.scanner.options.invert || controls > FREE_CONTROLS + head.len() / BYTES_PER_CONTROL {
        return;
    }
    let mut reader = file;
    let mut stream = Stream::new(&mut reader, Pace::Steady, &mut scratch.buffer, 0);
    if has_match(&plan.scanner, &mut stream, &mut scratch.scan.found).unwrap_or(false) {
        output.notice(Notice::new(Severity::Hint, shown, HINT));
    }
}
