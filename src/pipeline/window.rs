//! The work in progress, kept in output order.
//!
//! Each job has a [`Slot`]. Workers always take the earliest job that is waiting. A job's output
//! goes to the printer as soon as everything before it has, and is *parked* in its slot until then.
//! A job that finds a directory leaves a new job for it, right after its own slot:
//!
//! ```text
//! earliest                                                latest
//! [a.c: running] [b.c: done, parked] [lib/: running] [z.c: waiting]
//! [a.c: running] [b.c: done, parked] [lib/*: waiting] [z.c: waiting]   lib/ has been listed
//! [lib/*: waiting] [z.c: waiting]                                      a.c is done: b.c goes too
//! ```
//!
//! The vector of slots is stored the other way round, so a *higher* index is *earlier*.
//!
//! Parked and unprinted output together stay within a budget. Past it, workers wait, except for
//! the one that the printer is waiting for. Under `--sort none`, a finished job's output goes at
//! once, unless another file is partly printed.
//!
//! One lock, `state`, guards the slots, the budget and the totals. `changed` is signalled whenever
//! a waiting worker may be able to go on. The two flags are atomic so that a running job can check
//! them for each file without the lock, but they are set only under it.
//!
//! Under `-q` the search ends at the first success in output order, which need not be the first in
//! time. A success therefore drops the jobs after it, with whatever they have put out, and lets
//! those before it finish. The messages are then the ones that a single worker would give.

#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::Thread;

use crossbeam_channel::Sender;
use parking_lot::{Condvar, Mutex, MutexGuard};

use super::job::{Items, Job, JobResult};
use super::job_output::Batch;
use super::plan::Plan;
use super::query::Order;
use crate::output::{Piece, Totals};

/// The most output that may wait in memory.
const BUDGET: usize = 8 << 20;
/// The printer dozes between small pieces, and is woken for this much.
const WAKE_PRINTER: usize = 128 << 10;

/// Names a job while it runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct JobId(u64);

enum Work {
    Waiting(Job),
    Running(JobId),
    Done,
}

struct Slot {
    work: Work,
    parked: Vec<Piece>,
    /// Its output may be only a part of a file's.
    is_chunk: bool,
}

struct State {
    /// The earliest is last, since that is where slots come and go.
    slots: Vec<Slot>,
    jobs_started: u64,
    /// The weight of the pieces in all slots.
    parked: usize,
    /// The weight of those that have been sent, and that the printer is not done with.
    unprinted: usize,
    totals: Totals,
    /// Dropped to tell the printer that there is no more.
    sender: Option<Sender<Piece>>,
    failed: bool,
    /// What was sent last may have ended within a file.
    within_file: bool,
}

pub(super) struct Window {
    state: Mutex<State>,
    changed: Condvar,
    closed: AtomicBool,
    /// Whether a success has dropped jobs. Until then, `is_wanted` needs no lock.
    has_dropped_jobs: AtomicBool,
    printer: Thread,
    files_per_job: usize,
    stops_at_success: bool,
    in_any_order: bool,
}

impl Window {
    /// The calling thread is the printer.
    pub(super) fn new(
        jobs: Vec<Job>,
        sender: Sender<Piece>,
        plan: &Plan,
        files_per_job: usize,
    ) -> Window {
        let state = State {
            slots: jobs.into_iter().rev().map(Slot::waiting).collect(),
            jobs_started: 0,
            parked: 0,
            unprinted: 0,
            totals: Totals::default(),
            sender: Some(sender),
            failed: false,
            within_file: false,
        };
        Window {
            state: Mutex::new(state),
            changed: Condvar::new(),
            closed: AtomicBool::new(false),
            has_dropped_jobs: AtomicBool::new(false),
            printer: std::thread::current(),
            files_per_job,
            stops_at_success: plan.stops_at_success(),
            // A message that overtook could not be taken back when an earlier job succeeds.
            in_any_order: plan.order == Order::Any && !plan.stops_at_success(),
        }
    }

    /// Ends the job that `done` names, if any, and waits for another. `None` ends the worker.
    pub(super) fn finish_and_take_next(
        &self,
        done: Option<(JobId, JobResult)>,
    ) -> Option<(JobId, Job)> {
        let mut state = self.state.lock();
        if let Some((job_id, result)) = done {
            self.record(&mut state, job_id, result, true);
        }
        while !self.is_closed() {
            let waiting =
                state.slots.iter().rposition(|slot| matches!(slot.work, Work::Waiting(_)));
            let Some(at) = waiting.filter(|&at| state.may_go_on(at)) else {
                self.changed.wait(&mut state);
                continue;
            };
            state.jobs_started += 1;
            let job_id = JobId(state.jobs_started);
            let Work::Waiting(job) =
                std::mem::replace(&mut state.slots[at].work, Work::Running(job_id))
            else {
                unreachable!("the slot was just seen to be waiting")
            };
            let (first, rest) = job.split(self.files_per_job);
            if let Some(rest) = rest {
                state.slots.insert(at, Slot::waiting(rest));
            }
            return Some((job_id, first));
        }
        None
    }

    /// Takes what a job has so far, and holds the worker back while there is too much.
    pub(super) fn emit(&self, job_id: JobId, batch: Batch) {
        let mut state = self.state.lock();
        self.record(&mut state, job_id, JobResult { batch, next: Vec::new() }, false);
        while !self.is_closed() && state.position(job_id).is_some_and(|at| !state.may_go_on(at)) {
            self.changed.wait(&mut state);
        }
    }

    /// Parks a job's output, adds the jobs that follow it if it is `done`, and sends what is ready.
    fn record(
        &self,
        state: &mut MutexGuard<'_, State>,
        job_id: JobId,
        result: JobResult,
        done: bool,
    ) {
        let Some(at) = state.position(job_id) else { return };
        state.totals += result.batch.totals;
        state.parked += result.batch.pieces.iter().map(Piece::weight).sum::<usize>();
        state.slots[at].parked.extend(result.batch.pieces);
        if self.stops_at_success && result.batch.totals.successes > 0 {
            state.end_at(at);
            self.has_dropped_jobs.store(true, Relaxed);
        } else if done {
            state.slots[at].work = Work::Done;
            if self.in_any_order && !state.within_file && !state.slots[at].is_chunk {
                state.send(at);
            }
            let added = result.next.len();
            state.slots.splice(at..at, result.next.into_iter().rev().map(Slot::waiting));
            // Joining finished neighbours keeps the list short behind one slow job.
            state.join_done(at + added);
            if at > 0 {
                state.join_done(at - 1);
            }
        }
        state.send_ready();
        if state.slots.is_empty() {
            self.close_locked(state);
        } else if state.unprinted >= WAKE_PRINTER {
            self.printer.unpark();
        }
        self.changed.notify_all();
    }

    /// The printer is done with pieces of this weight.
    pub(super) fn release(&self, weight: usize) {
        let mut state = self.state.lock();
        state.unprinted -= weight;
        // Waking the workers for every piece would have them take turns with the printer.
        if state.unprinted <= BUDGET / 4 {
            self.changed.notify_all();
        }
    }

    /// Stops the workers, and lets the printer finish what it has.
    pub(super) fn close(&self) {
        self.close_locked(&mut self.state.lock());
    }

    /// The same, because a worker panicked.
    pub(super) fn fail(&self) {
        self.state.lock().failed = true;
        self.close();
    }

    fn close_locked(&self, state: &mut State) {
        self.closed.store(true, Relaxed);
        state.sender = None;
        self.changed.notify_all();
        self.printer.unpark();
    }

    pub(super) fn is_closed(&self) -> bool {
        self.closed.load(Relaxed)
    }

    /// Whether a running job should go on.
    pub(super) fn is_wanted(&self, job_id: JobId) -> bool {
        if self.is_closed() {
            return false;
        }
        !self.has_dropped_jobs.load(Relaxed) || self.state.lock().position(job_id).is_some()
    }

    /// `None` if a worker panicked.
    pub(super) fn totals(&self) -> Option<Totals> {
        let state = self.state.lock();
        (!state.failed).then_some(state.totals)
    }
}

impl Slot {
    fn waiting(job: Job) -> Slot {
        let is_chunk = matches!(job.items, Items::Chunks(_));
        Slot { work: Work::Waiting(job), parked: Vec::new(), is_chunk }
    }
}

impl State {
    /// `None` if a success has ended or dropped the job.
    fn position(&self, job_id: JobId) -> Option<usize> {
        self.slots.iter().rposition(|slot| matches!(slot.work, Work::Running(t) if t == job_id))
    }

    /// Makes what the slot at `at` has so far the end of the output, and drops all later slots.
    fn end_at(&mut self, at: usize) {
        self.slots[at].work = Work::Done;
        for later in self.slots.drain(..at) {
            self.parked -= later.parked.iter().map(Piece::weight).sum::<usize>();
        }
    }

    /// Whether the budget lets the job at `at` start, or put out more.
    fn may_go_on(&self, at: usize) -> bool {
        let is_first = at + 1 == self.slots.len();
        self.unprinted + if is_first { 0 } else { self.parked } < BUDGET
    }

    /// Joins the slot at `at` to the one before it in the output, if both are done.
    fn join_done(&mut self, at: usize) {
        if let Some([later, earlier, ..]) = self.slots.get_mut(at..)
            && matches!((&later.work, &earlier.work), (Work::Done, Work::Done))
        {
            earlier.parked.append(&mut later.parked);
            earlier.is_chunk = later.is_chunk;
            self.slots.remove(at);
        }
    }

    /// Sends what the earliest slots have, up to and including the first that is not done.
    fn send_ready(&mut self) {
        while let Some(first) = self.slots.last() {
            let is_done = matches!(first.work, Work::Done);
            if is_done && !first.is_chunk {
                self.within_file = false;
            } else if !first.parked.is_empty() {
                self.within_file = true;
            }
            self.send(self.slots.len() - 1);
            if !is_done {
                break;
            }
            self.slots.pop();
        }
    }

    fn send(&mut self, at: usize) {
        for piece in self.slots[at].parked.drain(..) {
            let weight = piece.weight();
            self.parked -= weight;
            self.unprinted += weight;
            // The printer hangs up only after closing the window.
            if let Some(sender) = &self.sender {
                let _ = sender.send(piece);
            }
        }
    }
}
