//! One worker: takes a step of the walk, or goes through a batch of files.

use std::ffi::OsStr;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;

use super::job::{Job, Things};
use super::query::{Plan, Root};
use super::sort::Found;
use super::target::Target;
use super::window::Yield;
use crate::output::{Outbox, Piece, Totals};
use crate::scan::Scratch;
use crate::source::{Buffer, Kind, Notice, Opener, Source, Stat};
use crate::walk::{Step, Visit};

/// Entering a directory counts as this many files of a batch.
const DIRECTORY_COST: usize = 4;
/// Ordinary files and chunks need less, so a worker gives back a buffer that has grown past this.
const KEEP_BUFFER: usize = 4 << 20;

/// What is done with each file that the walk comes to.
pub(super) enum Errand {
    Search,
    List,
    Count,
    /// Have the source hold them.
    Load,
    /// Gather them, in no particular order, to be sorted.
    Gather(Mutex<Vec<Found>>),
}

/// What the workers of one pass over the files share.
pub(super) struct Pass {
    pub plan: Arc<Plan>,
    pub source: Arc<dyn Source>,
    pub errand: Errand,
}

/// Where a job sends its output while it is still running.
pub(super) trait Outlet {
    /// May wait. An error means that the job is no longer wanted.
    fn emit(&mut self, so_far: Yield) -> io::Result<()>;

    fn is_closed(&self) -> bool;
}

/// What a job has produced and not yet handed on.
pub(super) struct Output<'a> {
    pub outbox: &'a mut Outbox,
    pub totals: Totals,
    pub outlet: &'a mut dyn Outlet,
}

impl Output<'_> {
    fn take(&mut self, next: Vec<Job>) -> Yield {
        Yield { pieces: self.outbox.take(), totals: std::mem::take(&mut self.totals), next }
    }

    pub(super) fn flush(&mut self) -> io::Result<()> {
        let so_far = self.take(Vec::new());
        self.outlet.emit(so_far)
    }

    pub(super) fn notice(&mut self, notice: Notice) {
        self.outbox.push(Piece::Notice(notice));
    }
}

/// What a worker keeps from job to job.
#[derive(Default)]
pub(super) struct Tools {
    pub opener: Opener,
    pub buffer: Buffer,
    pub scratch: Scratch,
}

impl Tools {
    /// Gives back a buffer that one file has made large.
    pub(super) fn trim(&mut self) {
        if self.buffer.len() > KEEP_BUFFER {
            self.buffer = Buffer::default();
        }
    }
}

impl Pass {
    /// Files per job: enough to make the scheduling cheap, few enough to share out the last ones.
    pub(super) fn batch(&self) -> usize {
        match (&self.errand, self.plan.filter.as_deref()) {
            (Errand::Search, Some(crate::source::Filter::Program { .. })) => 1,
            (Errand::Search | Errand::Load, _) => 48,
            _ => 512,
        }
    }

    pub(super) fn run(
        &self,
        job: Job,
        tools: &mut Tools,
        outbox: &mut Outbox,
        outlet: &mut dyn Outlet,
    ) -> Yield {
        let mut output = Output { outbox, totals: Totals::default(), outlet };
        // Built from the back: what is pushed last comes first.
        let mut next = Vec::new();
        let (mut job, mut room) = (Some(job), self.batch());
        while let Some(Job { of, mut range }) = job.take() {
            let mut opened = None;
            while opened.is_none()
                && !output.outlet.is_closed()
                && let Some(index) = range.next()
            {
                opened = self.step(&of, index, tools, &mut output);
                room = room.saturating_sub(if opened.is_some() { DIRECTORY_COST } else { 1 });
                if output.outbox.is_full()
                    || output.totals.successes > 0 && self.plan.stops_at_success()
                {
                    // If that fails, the outlet is closed.
                    let _ = output.flush();
                }
            }
            next.extend(Job::new(of, range).into_iter().chain(opened));
            // Most directories are smaller than a batch, and this one is open and in cache.
            let goes_on = room > 0 && !output.outlet.is_closed();
            if let Some(inner) =
                next.pop_if(|inner| goes_on && matches!(inner.of, Things::Entries(_)))
            {
                let (first, rest) = inner.split(room);
                next.extend(rest);
                job = Some(first);
            }
        }
        next.reverse();
        output.take(next)
    }

    /// Does one thing. A directory or a large file opens into a new job.
    #[inline]
    fn step(
        &self,
        of: &Things,
        index: usize,
        tools: &mut Tools,
        output: &mut Output<'_>,
    ) -> Option<Job> {
        let target = match of {
            Things::Chunks(split) => {
                self.search_chunk(split, index, tools, output);
                return None;
            }
            Things::Sorted(found) => found[index].target(),
            Things::Entries(visit) => {
                let entry = visit.chosen[index];
                if entry.is_dir {
                    let entered =
                        self.walk(tools, output, |step| self.plan.walker.enter(visit, entry, step));
                    return entries(entered, || visit.shown(entry), output);
                }
                if !self.walk(tools, output, |step| self.plan.walker.admits(visit, entry, step)) {
                    return None;
                }
                Target::Entry(visit, entry)
            }
            Things::Roots => {
                let root = &self.plan.roots[index];
                let kind = root.path().map_or(Ok(Kind::Special), |path| self.kind(path, tools));
                if let Ok(kind @ (Kind::File | Kind::Special | Kind::Link)) = kind {
                    Target::Root(index, kind)
                } else {
                    let path = root.path().filter(|_| *root != Root::Cwd);
                    // A directory that only unsaved buffers make exist has no kind on the disk.
                    let started =
                        self.walk(tools, output, |step| self.plan.walker.start(index, path, step));
                    let shown =
                        || root.path().map_or(OsStr::new(""), Path::as_os_str).as_bytes().to_vec();
                    return entries(started.map(Some), shown, output);
                }
            }
        };
        output.totals.files_seen += 1;
        match &self.errand {
            Errand::Search => return self.search_file(target, tools, output),
            Errand::Count => {}
            Errand::Load => {
                if let Target::Entry(visit, entry) = target {
                    let held = visit.dir.held(entry.index as usize, &mut tools.opener);
                    output.totals.bytes_read += held.map_or(0, |held| held.bytes.len() as u64);
                }
            }
            Errand::Gather(found) => {
                let file = self.found(target, &mut tools.opener);
                found.lock().push(file);
            }
            Errand::List if target.is_output(&self.plan, &mut tools.opener) => {}
            Errand::List => {
                output.totals.successes += 1;
                self.plan.format.list(target.shown_parts(&self.plan), output.outbox);
            }
        }
        None
    }

    fn kind(&self, path: &Path, tools: &mut Tools) -> io::Result<Kind> {
        let path = self.plan.walker.on_disk(path);
        match self.source.held(&path, &mut tools.opener) {
            Some(_) => Ok(Kind::File),
            None => Ok(Stat::of_path(&path)?.kind),
        }
    }

    #[inline]
    fn walk<T>(
        &self,
        tools: &mut Tools,
        output: &mut Output<'_>,
        take: impl FnOnce(&mut Step<'_>) -> T,
    ) -> T {
        let mut notices = Vec::new();
        let result = take(&mut Step {
            source: &*self.source,
            opener: &mut tools.opener,
            notices: &mut notices,
        });
        notices.into_iter().for_each(|notice| output.notice(notice));
        result
    }
}

fn entries(
    entered: io::Result<Option<Arc<Visit>>>,
    shown: impl FnOnce() -> Vec<u8>,
    output: &mut Output<'_>,
) -> Option<Job> {
    let visit = entered.map_err(|error| output.notice(Notice::error(&shown(), error))).ok()??;
    let all = 0..visit.chosen.len();
    Job::new(Things::Entries(visit), all)
}
