//! Runs a query: walk, scan, print.
//!
//! Workers take jobs from a [`Window`] that keeps them in output order. Their pieces of output
//! come through a channel to the calling thread, which hands them to a [`Sink`].

mod chunks;
mod file;
mod job;
mod nul_hint;
mod pool;
#[cfg(any(test, fuzzing))]
pub(crate) mod properties;
mod query;
mod reporter;
mod sort;
mod target;
#[cfg(test)]
mod tests;
mod window;
mod worker;

use std::io;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use crossbeam_channel::RecvTimeoutError;

use crate::output::{Mode, Outbox, Piece, Progress, Total, Totals};
use crate::source::{Kind, Source, Stat};
use job::{Job, Things};
pub(crate) use query::{MAX_JOBS, Order, Plan, Query, QueryError, Root, SortKey, cores};
use window::{Window, Yield};
use worker::{Errand, Outlet, Pass, Tools};

/// How often a sink hears from a search that has nothing for it.
const TICK: Duration = Duration::from_millis(5);
/// The same once a search has got no further for a second, as one that waits for input may for ever.
const SLOW_TICK: Duration = Duration::from_millis(50);
/// After a write the printer lets pieces gather for this long, rather than be woken for each.
const DOZE: Duration = Duration::from_millis(1);
/// A search that takes this long gets its files counted, for a percentage.
const COUNT_AFTER: Duration = Duration::from_millis(150);
/// Reading this many 512-byte blocks from a device shows that the files are not in the cache.
const COLD_BLOCKS: u64 = 256;
/// Workers then mostly wait, and the device does best with this many reads in flight.
const COLD_JOBS: usize = 16;

/// Takes a search's output, in order. An error from either method stops the search.
pub(crate) trait Sink {
    fn accept(&mut self, piece: Piece) -> io::Result<()>;

    /// Called whenever nothing more is ready, and in any case at short intervals.
    fn idle(&mut self, _progress: &Progress) -> io::Result<()> {
        Ok(())
    }

    /// Whether it is worth a second walk to learn how much there is to do.
    fn wants_total(&self) -> bool {
        false
    }
}

/// For a pass that is run for its effect on the source.
pub(crate) struct Discard;

impl Sink for Discard {
    fn accept(&mut self, _: Piece) -> io::Result<()> {
        Ok(())
    }
}

pub(crate) fn run(
    plan: &Arc<Plan>,
    source: &Arc<dyn Source>,
    sink: &mut dyn Sink,
) -> io::Result<Totals> {
    let outcome = run_passes(plan, source, sink);
    // Nobody waits for the workers, so one that is deep in a file must be told to stop.
    if outcome.as_ref().map_or(true, |totals| plan.stops_at_success() && totals.successes > 0) {
        plan.scanner.matcher.cancel();
    }
    outcome
}

fn run_passes(
    plan: &Arc<Plan>,
    source: &Arc<dyn Source>,
    sink: &mut dyn Sink,
) -> io::Result<Totals> {
    for notice in &plan.notices {
        sink.accept(Piece::Notice(notice.clone()))?;
    }
    let pass = |errand| Arc::new(Pass { plan: plan.clone(), source: source.clone(), errand });
    let mut files = all_roots(plan);
    if let Order::By { key, reverse } = plan.order {
        let gather = pass(Errand::Gather(Default::default()));
        drive(&gather, files, sink)?;
        let Errand::Gather(found) = &gather.errand else { unreachable!("it was made to gather") };
        let mut found = std::mem::take(&mut *found.lock());
        gather.sort(&mut found, key, reverse);
        let all = 0..found.len();
        files = Job::new(Things::Sorted(found.into()), all);
    }
    let errand =
        if plan.format.options.mode == Mode::Files { Errand::List } else { Errand::Search };
    drive(&pass(errand), files, sink)
}

/// Asks the source for each file that the plan would search, and does nothing with it.
pub(crate) fn load(
    plan: &Arc<Plan>,
    source: &Arc<dyn Source>,
    sink: &mut dyn Sink,
) -> io::Result<Totals> {
    let pass = Pass { plan: plan.clone(), source: source.clone(), errand: Errand::Load };
    drive(&Arc::new(pass), all_roots(plan), sink)
}

fn all_roots(plan: &Plan) -> Option<Job> {
    Job::new(Things::Roots, 0..plan.roots.len())
}

/// Runs one pass to its end.
fn drive(pass: &Arc<Pass>, job: Option<Job>, sink: &mut dyn Sink) -> io::Result<Totals> {
    let Some(job) = job else { return Ok(Totals::default()) };
    // Starting threads would take longer than searching one small file. With none, though, nothing
    // notices that the search has been cancelled.
    let (mut totals, jobs) = match &pass.plan.roots[..] {
        [only]
            if !pass.plan.scanner.matcher.may_be_slow()
                && file_size(&pass.plan, only)
                    .is_some_and(|size| size <= pass.plan.chunk as u64) =>
        {
            run_here(pass, job, sink)?
        }
        _ => (Totals::default(), vec![job]),
    };
    if !jobs.is_empty() {
        totals += run_in_pool(pass, jobs, sink)?;
    }
    Ok(totals)
}

/// The size of a root that is a regular file.
fn file_size(plan: &Plan, root: &Root) -> Option<u64> {
    let stat = Stat::of_path(&plan.walker.on_disk(root.path()?)).ok()?;
    (stat.kind == Kind::File).then_some(stat.size)
}

fn run_here(pass: &Pass, job: Job, sink: &mut dyn Sink) -> io::Result<(Totals, Vec<Job>)> {
    struct Direct<'a>(&'a mut dyn Sink, io::Result<Totals>);

    impl Outlet for Direct<'_> {
        fn emit(&mut self, so_far: Yield) -> io::Result<()> {
            if let Ok(totals) = &mut self.1 {
                *totals += so_far.totals;
                if let Err(error) = so_far.pieces.into_iter().try_for_each(|p| self.0.accept(p)) {
                    self.1 = Err(error);
                }
            }
            if self.is_closed() { Err(io::ErrorKind::BrokenPipe.into()) } else { Ok(()) }
        }

        fn is_closed(&self) -> bool {
            self.1.is_err()
        }
    }

    let mut direct = Direct(sink, Ok(Totals::default()));
    let mut result = pass.run(job, &mut Tools::default(), &mut Outbox::default(), &mut direct);
    let next = std::mem::take(&mut result.next);
    // The sink's own error is kept in `direct`.
    let _ = direct.emit(result);
    Ok((direct.1?, next))
}

fn run_in_pool(pass: &Arc<Pass>, jobs: Vec<Job>, sink: &mut dyn Sink) -> io::Result<Totals> {
    let (sender, pieces) = crossbeam_channel::unbounded();
    let window = Arc::new(Window::new(jobs, sender, pass));
    let _closer = CloseOnDrop(&window);
    let mut watch = Watch::start(pass, &window)?;
    loop {
        match pieces.recv_timeout(watch.tick()) {
            Ok(piece) => {
                let weight = piece.weight();
                sink.accept(piece)?;
                window.release(weight);
                if pieces.is_empty() {
                    sink.idle(&watch.progress(sink.wants_total())?)?;
                    std::thread::park_timeout(if window.is_closed() {
                        Duration::ZERO
                    } else {
                        DOZE
                    });
                } else if watch.looked.elapsed() > SLOW_TICK {
                    sink.idle(&watch.progress(sink.wants_total())?)?;
                }
            }
            Err(RecvTimeoutError::Timeout) => sink.idle(&watch.progress(sink.wants_total())?)?,
            Err(RecvTimeoutError::Disconnected) => return watch.totals(),
        }
    }
}

struct CloseOnDrop<'a>(&'a Window);

impl Drop for CloseOnDrop<'_> {
    fn drop(&mut self) {
        self.0.close();
    }
}

/// The printer's view of the workers.
struct Watch<'a> {
    pass: &'a Arc<Pass>,
    window: &'a Arc<Window>,
    started: Instant,
    /// When the progress was last asked for.
    looked: Instant,
    /// When the count of bytes read last changed, and to what.
    moved: (Instant, u64),
    /// How many workers to add, and at what count of blocks read.
    reserve: Option<(usize, u64)>,
    total: Option<Arc<OnceLock<Total>>>,
}

impl<'a> Watch<'a> {
    fn start(pass: &'a Arc<Pass>, window: &'a Arc<Window>) -> io::Result<Watch<'a>> {
        let wanted = if pass.plan.roots == [Root::Stdin] { Some(1) } else { pass.plan.jobs };
        let workers = query::affordable_jobs(wanted.unwrap_or_else(cores));
        pool::spawn(workers, pass, window)?;
        let extra = query::affordable_jobs(COLD_JOBS).saturating_sub(workers);
        let reserve =
            (wanted.is_none() && extra > 0).then(|| (extra, pool::blocks_read() + COLD_BLOCKS));
        let started = Instant::now();
        Ok(Watch {
            pass,
            window,
            started,
            looked: started,
            moved: (started, 0),
            reserve,
            total: None,
        })
    }

    fn tick(&self) -> Duration {
        if self.moved.0.elapsed() < Duration::from_secs(1) { TICK } else { SLOW_TICK }
    }

    fn totals(&self) -> io::Result<Totals> {
        self.window.totals().ok_or_else(|| io::Error::other("the search failed: a worker panicked"))
    }

    fn progress(&mut self, wants_total: bool) -> io::Result<Progress> {
        if let Some((extra, _)) = self.reserve.take_if(|reserve| pool::blocks_read() > reserve.1) {
            // The workers that there are will do, if no more can be had.
            let _ = pool::spawn(extra, self.pass, self.window);
        }
        if wants_total && self.total.is_none() && self.started.elapsed() > COUNT_AFTER {
            let (total, pass, window) =
                (Arc::new(OnceLock::new()), self.pass.clone(), self.window.clone());
            self.total = Some(total.clone());
            let _ = std::thread::Builder::new()
                .spawn(move || count(&pass, &window).map(|n| total.set(n)));
        }
        let totals = self.totals()?;
        self.looked = Instant::now();
        if totals.bytes_read != self.moved.1 {
            self.moved = (self.looked, totals.bytes_read);
        }
        Ok(Progress {
            files: totals.files_seen,
            bytes: totals.bytes_read,
            matches: totals.lines_so_far.max(totals.matched_lines),
            total: self.total.as_ref().and_then(|total| total.get().copied()),
        })
    }
}

/// How much `pass` has to do, unless its window closes first.
fn count(pass: &Pass, window: &Window) -> Option<Total> {
    struct Until<'a>(&'a Window);

    impl Sink for Until<'_> {
        fn accept(&mut self, _: Piece) -> io::Result<()> {
            Ok(())
        }

        fn idle(&mut self, _: &Progress) -> io::Result<()> {
            if self.0.is_closed() { Err(io::ErrorKind::BrokenPipe.into()) } else { Ok(()) }
        }
    }

    let plan = &pass.plan;
    if let Some(bytes) = plan.roots.iter().map(|root| file_size(plan, root)).sum() {
        return Some(Total::Bytes(bytes));
    }
    let counting =
        Arc::new(Pass { plan: plan.clone(), source: pass.source.clone(), errand: Errand::Count });
    let files = drive(&counting, all_roots(plan), &mut Until(window)).ok()?.files_seen;
    (!plan.roots.contains(&Root::Stdin)).then_some(Total::Files(files))
}
