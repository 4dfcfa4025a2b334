//! Searching one of Git's blobs, unless an earlier revision has had it.

use super::file::{Input, search_input};
use super::file_search::{FileState, is_plain};
use super::job_output::JobOutput;
use super::plan::Plan;
use super::repeats::Recording;
use super::reporter::Reporter;
use super::ruling_out::{Verdict, judge_held};
use super::scratch::WorkerScratch;
use super::target::Target;
use crate::scan::Outcome;
use crate::source::{Contents, StoredFile};

/// Results and errors go to `output`.
pub(super) fn search_stored(
    plan: &Plan,
    target: Target<'_>,
    file: &dyn StoredFile,
    scratch: &mut WorkerScratch,
    output: &mut JobOutput<'_>,
) -> FileState {
    let (shown, started) = (|| target.shown(plan), plan.clock());
    let repeats = plan.stored.as_ref().and_then(|stored| stored.repeats.as_ref());
    if let Some(known) = repeats.and_then(|repeats| repeats.get(&target.key(plan, file))) {
        let mut reporter = Reporter::new(plan, &shown, started, output);
        reporter.report.is_unfiltered = known.outcome.is_unfiltered;
        // It fails only if nobody wants the output.
        let _ = known.lines.iter().try_for_each(|line| reporter.write(&line.borrowed()));
        reporter.finish(&known.outcome);
        return FileState::Done;
    }
    // Its functions come from a second pass over it.
    let wanted_whole =
        if plan.format.shows_functions() { plan.scanner.options.max_buffer } else { 0 };
    let mut recording = repeats.map(|_| Recording::default());
    let state = match file.open(wanted_whole) {
        Ok(Contents::Held(held))
            if is_plain(plan, &held)
                && judge_held(plan, None, &held, scratch) != Verdict::MayMatch =>
        {
            let outcome = Outcome { bytes: held.bytes.len() as u64, ..Outcome::default() };
            Reporter::new(plan, &shown, started, output).finish(&outcome);
            recording = recording.map(|nothing| nothing.ending_with(outcome));
            FileState::Done
        }
        Ok(Contents::Held(held)) => {
            search_input(plan, target, Input::Held(&held), started, &mut recording, scratch, output)
        }
        Ok(Contents::Stream(bytes)) => search_input(
            plan,
            target,
            Input::Stream(bytes),
            started,
            &mut recording,
            scratch,
            output,
        ),
        Err(error) => {
            output.file_halted(&shown(), error.into());
            return FileState::Done;
        }
    };
    if let (Some(repeats), Some(recording)) = (repeats, recording) {
        repeats.keep(target.key(plan, file), recording);
    }
    state
}
