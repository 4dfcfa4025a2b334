//! Joins one file's scan to a worker's output.

use std::io;
use std::time::Instant;

use super::query::Plan;
use super::worker::Output;
use crate::output::FileReport;
use crate::scan::{Line, LineSink, Outcome, Pace, Role};

/// A long file's output and progress are handed on at least this often, in bytes read.
const FLUSH_EVERY: u64 = 4 << 20;

pub(super) struct Reporter<'a, 'b> {
    pub report: FileReport<'a>,
    pub output: &'a mut Output<'b>,
    pub pace: Pace,
    /// How far into the file the totals count it as read.
    pub read_to: u64,
    started: Option<Instant>,
}

impl Plan {
    /// The time now, if the output will tell how long the search took.
    #[inline]
    pub(super) fn clock(&self) -> Option<Instant> {
        self.format.shows_totals().then(Instant::now)
    }
}

impl<'a, 'b> Reporter<'a, 'b> {
    pub(super) fn new(
        plan: &'a Plan,
        path: &'a dyn Fn() -> Vec<u8>,
        started: Option<Instant>,
        output: &'a mut Output<'b>,
    ) -> Reporter<'a, 'b> {
        let report = FileReport::new(&plan.format, path);
        Reporter { report, output, pace: Pace::Steady, read_to: 0, started }
    }

    pub(super) fn finish(&mut self, outcome: &Outcome) {
        let elapsed = self.started.map(|started| started.elapsed()).unwrap_or_default();
        self.output.totals += self.report.finish(outcome, elapsed, self.output.outbox);
        self.output.totals.bytes_read += outcome.bytes.saturating_sub(self.read_to);
    }
}

impl LineSink for Reporter<'_, '_> {
    #[inline]
    fn line(&mut self, line: &Line<'_>) -> io::Result<()> {
        self.output.totals.lines_so_far += u64::from(line.role == Role::Match);
        // A line that is printed once for each of its matches can make a great deal of output.
        let batch = if self.report.repeats_lines() { 1 } else { line.spans.len().max(1) };
        for start in (0..line.spans.len().max(1)).step_by(batch) {
            self.report.line(line, start..start + batch, self.output.outbox);
            if self.output.outbox.is_full() {
                self.output.flush()?;
            }
        }
        Ok(())
    }

    fn pause(&mut self, offset: u64) -> io::Result<()> {
        let before = self.read_to;
        self.read_to = offset.max(before);
        self.output.totals.bytes_read += self.read_to - before;
        if self.pace == Pace::Live
            || before / FLUSH_EVERY != offset / FLUSH_EVERY
            || self.output.outlet.is_closed()
        {
            self.output.flush()?;
        }
        Ok(())
    }
}
