//! Joins one file's scan to a job's output.

use std::time::Instant;

use super::job_output::JobOutput;
use super::plan::Plan;
use crate::halt::Halt;
use crate::output::FileReport;
use crate::scan::{Line, LineSink, Outcome, Pace, Role};

/// A long file's output and progress are handed on at least this often, in bytes read.
const FLUSH_EVERY: u64 = 4 << 20;

pub(super) struct Reporter<'a, 'b> {
    pub report: FileReport<'a>,
    pub output: &'a mut JobOutput<'b>,
    pub pace: Pace,
    /// How far into the file the totals count it as read.
    pub read_to: u64,
    repeats_lines: bool,
    started: Option<Instant>,
}

impl<'a, 'b> Reporter<'a, 'b> {
    pub(super) fn new(
        plan: &'a Plan,
        path: &'a dyn Fn() -> Vec<u8>,
        started: Option<Instant>,
        output: &'a mut JobOutput<'b>,
    ) -> Reporter<'a, 'b> {
        let (report, repeats_lines) =
            (FileReport::new(&plan.format, path), plan.format.repeats_lines());
        Reporter { report, output, pace: Pace::Steady, read_to: 0, repeats_lines, started }
    }

    pub(super) fn finish(&mut self, outcome: &Outcome) {
        let elapsed = self.started.map(|started| started.elapsed()).unwrap_or_default();
        self.output.totals += self.report.finish(outcome, elapsed, self.output.buffer);
        self.output.totals.bytes_read += outcome.bytes.saturating_sub(self.read_to);
    }
}

impl LineSink for Reporter<'_, '_> {
    #[inline]
    fn line(&mut self, line: &Line<'_>) -> Result<(), Halt> {
        self.output.totals.lines_so_far += u64::from(line.role == Role::Match);
        // A line that is printed once for each of its matches can make a great deal of output, so
        // it is written a copy at a time.
        let spans = line.spans.len().max(1);
        let at_once = if self.repeats_lines { 1 } else { spans };
        for first in (0..spans).step_by(at_once) {
            self.report.line(line, first..first + at_once, self.output.buffer);
            if self.output.buffer.is_full() {
                self.output.flush()?;
            }
        }
        Ok(())
    }

    fn pause(&mut self, offset: u64) -> Result<(), Halt> {
        let before = self.read_to;
        self.read_to = offset.max(before);
        self.output.totals.bytes_read += self.read_to - before;
        if !self.output.downstream.is_wanted() {
            return Err(Halt::Stopped);
        }
        if self.pace == Pace::Live || before / FLUSH_EVERY != offset / FLUSH_EVERY {
            self.output.flush()?;
        }
        Ok(())
    }
}
