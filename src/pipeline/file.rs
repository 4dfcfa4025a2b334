//! One file, from start to end: ruling it out, finding where its bytes come from, and reporting how
//! its search ended. `file_search` reads the bytes.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::io::Read;
use std::path::PathBuf;
use std::time::Instant;

use super::decoding::RawInput;
use super::file_search::{FileSearch, FileState, decoding_for, is_plain};
use super::functions::{FunctionFinder, Origin};
use super::job_output::JobOutput;
use super::nul_hint;
use super::plan::Plan;
use super::repeats::Recording;
use super::reporter::Reporter;
use super::ruling_out::{Verdict, can_record_unheld, can_skip_unheld, judge_held};
use super::scratch::WorkerScratch;
use super::target::Target;
use crate::output::{Deferred, Piece};
use crate::platform::{ChildSet, os_string};
use crate::scan::{BinaryFiles, NulCheck, Pace, Selector};
use crate::source::{
    Filter, HeldFile, Notice, RandomAccess, Severity, SkipCache, SkipReason, Source, UnheldFile,
    is_archive, is_tar,
};

/// Results and errors go to `output`.
#[inline]
pub(super) fn search_file(
    plan: &Plan,
    source: &dyn Source,
    children: &ChildSet,
    skip_cache: Option<&dyn SkipCache>,
    target: Target<'_>,
    scratch: &mut WorkerScratch,
    output: &mut JobOutput<'_>,
) -> FileState {
    let filter = filter_for(plan, target);
    if filter.is_some() && !source.runs_programs() {
        let file = Deferred { path: os_string(target.shown(plan)), named: target.is_named(plan) };
        output.buffer.push(Piece::Deferred(vec![file]));
        return FileState::Done;
    }
    let started = plan.clock();
    let held = if filter.is_some() { None } else { held_file(plan, source, target, scratch) };
    let unheld = match (&held, skip_cache, target) {
        (None, Some(cache), Target::Entry(entered, entry)) if filter.is_none() => {
            entered.dir.unheld(entry.index as usize, &mut scratch.opener).zip(Some(cache))
        }
        _ => None,
    };
    let (verdict, size) = match (&held, unheld) {
        (Some(held), _) if is_plain(plan, held) => {
            (judge_held(plan, skip_cache, held, scratch), held.bytes.len() as u64)
        }
        (_, Some((file, cache))) if can_skip_unheld(plan, cache, file) => {
            (Verdict::Skipped, file.stat.size)
        }
        _ => (Verdict::MayMatch, 0),
    };
    if verdict != Verdict::MayMatch {
        output.totals.files_searched += 1;
        output.totals.files_skipped += u64::from(verdict == Verdict::Skipped);
        output.totals.bytes_searched += size;
        output.totals.bytes_read += size;
        output.totals.searching += started.map(|started| started.elapsed()).unwrap_or_default();
        return FileState::Done;
    }
    let to_record = unheld.filter(|&(file, cache)| can_record_unheld(plan, cache, file));
    if target.is_output(plan, &mut scratch.opener) {
        return FileState::Done;
    }
    let input = match (&held, filter) {
        (Some(held), _) => Input::Held(held),
        (None, Some(filter)) => Input::Program(filter, children),
        (None, None) => Input::Disk(to_record.map(|(file, _)| file)),
    };
    search_input(plan, target, input, started, &mut None, scratch, output)
}

/// Where a file's bytes come from.
pub(super) enum Input<'a> {
    Held(&'a HeldFile),
    Program(&'a Filter, &'a ChildSet),
    /// The file is present if the skip cache is to hear of it.
    Disk(Option<&'a UnheldFile>),
    /// A stored file that is too large to hold.
    Stream(Box<dyn Read>),
}

/// A `recording` gets the file's results, or is taken away if it would not have them all.
#[inline]
pub(super) fn search_input(
    plan: &Plan,
    target: Target<'_>,
    input: Input<'_>,
    started: Option<Instant>,
    recording: &mut Option<Recording>,
    scratch: &mut WorkerScratch,
    output: &mut JobOutput<'_>,
) -> FileState {
    let held = if let Input::Held(held) = input { Some(held) } else { None };
    let filter = if let Input::Program(filter, _) = input { Some(filter) } else { None };

    let (shown, whole_text) = (|| target.shown(plan), OnceCell::new());
    let mut search = FileSearch {
        plan,
        target,
        started,
        decoding: decoding_for(plan, held),
        selector: selector_for(plan, target),
        reporter: Reporter::new(plan, &shown, started, output),
        starts_binary: false,
    };
    // A program's output or a stream from Git cannot be read a second time.
    let is_file = matches!(input, Input::Held(_) | Input::Disk(_));
    if plan.format.shows_functions() && is_file && target.may_have_functions(plan) {
        let origin = match &held {
            Some(held) if is_plain(plan, held) => Origin::Text(held.bytes.clone()),
            Some(held) => Origin::Saved(held.bytes.clone()),
            None => Origin::Disk,
        };
        let functions = FunctionFinder::new(plan, target, search.decoder(), origin, &whole_text);
        search.reporter.functions = Some(Box::new(functions));
    }
    search.reporter.recording = recording.take();
    let result = match input {
        Input::Held(held) => search.in_memory(held, scratch),
        Input::Program(filter, children) => search.through_program(filter, children, scratch),
        Input::Disk(to_record) => search.on_disk(to_record, scratch),
        Input::Stream(bytes) => {
            search.decode_and_search(RawInput::Pipe(bytes, Pace::Steady), scratch)
        }
    };
    scratch.trim();
    let FileSearch { selector: Selector { outcome, .. }, mut reporter, starts_binary, .. } = search;
    let has_output = reporter.report.has_begun;
    match result {
        Ok(split @ FileState::Split(_)) => {
            hint_at_archive(plan, target, output);
            return split;
        }
        Ok(FileState::Done) => {
            reporter.finish(&outcome);
            *recording = reporter.recording.take().map(|lines| lines.ending_with(outcome));
        }
        Err(halt) => {
            // What was printed of the file is closed properly, so that JSON stays well formed.
            if has_output {
                reporter.finish(&outcome);
            }
            output.file_halted(&shown(), halt);
        }
    }
    if outcome.hits == 0 {
        hint_at_archive(plan, target, output);
    }
    let has_early_nul = outcome.nul.is_some_and(|nul| nul < nul_hint::HEAD as u64);
    output.totals.left_out.binary += u32::from(starts_binary || outcome.cut_short && has_early_nul);
    if outcome.cut_short {
        let may_hint = !has_output && filter.is_none();
        explain_binary_file(plan, target, held, may_hint, scratch, output);
    }
    FileState::Done
}

/// The program whose output is searched in place of this file, if there is one.
#[inline]
fn filter_for<'a>(plan: &'a Plan, target: Target<'_>) -> Option<&'a Filter> {
    let filter = plan.filter.as_deref()?;
    let [_, name] = target.shown_parts(plan);
    let path = || PathBuf::from(os_string(target.shown(plan)));
    (filter.applies(name, path) && target.disk_path(plan).is_some()).then_some(filter)
}

#[inline]
pub(super) fn held_file<'a>(
    plan: &Plan,
    source: &dyn Source,
    target: Target<'a>,
    scratch: &mut WorkerScratch,
) -> Option<Cow<'a, HeldFile>> {
    let opener = &mut scratch.opener;
    match target {
        Target::Entry(entered, entry) => {
            entered.dir.held(entry.index as usize, opener).map(Cow::Borrowed)
        }
        Target::Root(..) => source.held(&target.disk_path(plan)?, opener).map(Cow::Owned),
    }
}

fn selector_for(plan: &Plan, target: Target<'_>) -> Selector {
    let is_named = target.is_named(plan);
    let binary = match plan.scanner.options.binary {
        BinaryFiles::Skip if is_named => BinaryFiles::Report,
        binary => binary,
    };
    let nul_check = if plan.scanner.matcher.spans_lines() {
        NulCheck::HeadAndResults
    } else if is_named {
        plan.named_nul_check
    } else {
        NulCheck::Everywhere
    };
    let mut selector = Selector::new(binary, nul_check);
    selector.added_lines = plan.added_lines(|| target.shown(plan));
    selector
}

/// Tells a person of a file that was skipped as binary, where that may be a surprise.
#[cold]
fn explain_binary_file(
    plan: &Plan,
    target: Target<'_>,
    held: Option<&HeldFile>,
    may_hint: bool,
    scratch: &mut WorkerScratch,
    output: &mut JobOutput<'_>,
) {
    let mut open = || match held {
        Some(held) => Ok(RandomAccess::Held(held.bytes.clone())),
        None => target.open(plan, &mut scratch.opener).map(RandomAccess::of_file),
    };
    if may_hint
        && plan.format.options.hints
        && let Ok(file) = open()
    {
        nul_hint::give(plan, file, &target.shown(plan), scratch, output);
    }
    if plan.walker.explains_skips() {
        let shown = target.shown(plan);
        let reason = if is_archive(&shown) { SkipReason::Archive } else { SkipReason::Binary };
        output.notice(Notice::skipped(&shown, reason));
    }
}

/// Tells a person who gave `-z` that it does not look into this file.
#[inline]
fn hint_at_archive(plan: &Plan, target: Target<'_>, output: &mut JobOutput<'_>) {
    let Some(Filter::Decompress(_)) = plan.filter.as_deref() else { return };
    let [_, name] = target.shown_parts(plan);
    // The files in a tar file are not compressed, so `-a` does see their text.
    let is_searched = is_tar(name) && plan.scanner.options.binary == BinaryFiles::Text;
    if plan.format.options.hints && is_archive(name) && !is_searched {
        let hint = SkipReason::Archive.describe();
        output.notice(Notice::new(Severity::Hint, &target.shown(plan), hint));
    }
}
