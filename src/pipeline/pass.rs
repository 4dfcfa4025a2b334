//! One pass over the files of a search, and what a worker does with each job in it.

use std::io;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;

use super::file::{held_file, search_file};
use super::file_search::FileState;
use super::job::{Items, Job, JobResult};
use super::job_output::{Downstream, JobOutput};
use super::plan::Plan;
use super::query::{Root, SortKey};
use super::repeats::Repeats;
use super::scratch::WorkerScratch;
use super::sort::GatheredFile;
use super::stored::search_stored;
use super::target::Target;
use crate::output::{OutputBuffer, Totals, list_file};
use crate::platform::{ChildSet, Kind, PathBytes};
use crate::source::{ChosenEntry, Filter, Notice, SkipCache, Source};
use crate::walk::{EnteredDir, WalkContext};

/// Files per job: enough to make the scheduling cheap, few enough to share out the last ones.
const FILES_TO_READ: usize = 48;
/// The same for files that are not read.
const FILES_TO_LIST: usize = 512;
/// Entering a directory counts as this many files of a job.
const DIRECTORY_COST: usize = 4;

/// Called before each file of a load. It may sleep, to leave the processor to others.
pub(crate) type Pacer = Box<dyn Fn() + Send + Sync>;

/// What is done with each file that the walk comes to.
pub(super) enum Task {
    Search(Option<Arc<dyn SkipCache>>),
    List,
    /// Only count it, for the progress bar.
    Count,
    /// Have the source hold it.
    Load(Pacer),
    /// Collect it, in no particular order, to be sorted.
    Gather {
        key: SortKey,
        files: Arc<Mutex<Vec<GatheredFile>>>,
    },
}

/// What the workers of one pass share.
pub(super) struct Pass {
    pub plan: Arc<Plan>,
    pub source: Arc<dyn Source>,
    /// The programs of `--pre` and `-z`.
    pub children: ChildSet,
    task: Task,
}

impl Pass {
    pub(super) fn new(plan: &Arc<Plan>, source: &Arc<dyn Source>, task: Task) -> Arc<Pass> {
        Arc::new(Pass {
            plan: plan.clone(),
            source: source.clone(),
            children: ChildSet::default(),
            task,
        })
    }

    pub(super) fn files_per_job(&self) -> usize {
        match (&self.task, self.plan.filter.as_deref()) {
            (Task::Search(_), Some(Filter::Program { .. })) => 1,
            (Task::Search(_) | Task::Load(_), _) => FILES_TO_READ,
            _ => FILES_TO_LIST,
        }
    }

    /// Goes through a job's items until one opens into a new job, as a directory does.
    ///
    /// While it has done less than a job's worth, it goes on into that directory itself: most are
    /// small, and this one is open and in the cache. All that is left over comes back as new jobs.
    pub(super) fn run_job(
        &self,
        mut job: Job,
        scratch: &mut WorkerScratch,
        buffer: &mut OutputBuffer,
        downstream: &mut dyn Downstream,
    ) -> JobResult {
        let mut output = JobOutput { buffer, totals: Totals::default(), downstream };
        // A stack: the job that is pushed last comes first in the output.
        let mut left_over = Vec::new();
        let mut room = self.files_per_job();
        loop {
            let Job { items, mut range } = job;
            if self.plan.stored.is_some() {
                self.prefetch(&items, range.clone());
            }
            let mut opened = None;
            while opened.is_none()
                && output.downstream.is_wanted()
                && let Some(index) = range.next()
            {
                opened = self.run_item(&items, index, scratch, &mut output);
                room = room.saturating_sub(if opened.is_some() { DIRECTORY_COST } else { 1 });
                let ends_search = output.totals.successes > 0 && self.plan.stops_at_success();
                let is_due = self.plan.has_time_limit && !output.buffer.is_empty();
                if output.buffer.is_full() || ends_search || is_due {
                    // If the job is no longer wanted, the loop's condition sees that.
                    let _ = output.flush();
                }
            }
            left_over.extend(Job::new(items, range));
            left_over.extend(opened);
            if room == 0 || !output.downstream.is_wanted() {
                break;
            }
            let is_directory = |job: &mut Job| matches!(job.items, Items::Entries(_));
            let Some(directory) = left_over.pop_if(is_directory) else { break };
            let (first, rest) = directory.split(room);
            left_over.extend(rest);
            job = first;
        }
        if let Some(cache) = self.skip_cache()
            && !scratch.without_literals.is_empty()
        {
            cache.record_files(&scratch.without_literals);
            scratch.without_literals.clear();
        }
        left_over.reverse();
        JobResult { batch: output.take(), next: left_over }
    }

    /// Tells the source of the stored files that this worker is about to search.
    fn prefetch(&self, items: &Items, range: Range<usize>) {
        let (Task::Search(_), Some(stored)) = (&self.task, &self.plan.stored) else { return };
        for index in range {
            let target = match items {
                Items::Entries(entered) if !entered.chosen.entries[index].is_dir => {
                    Target::Entry(entered, entered.chosen.entries[index])
                }
                Items::Sorted(files) => files[index].target(),
                _ => return,
            };
            let Some(file) = target.stored(&self.plan, &*self.source) else { continue };
            let known = |repeats: &Arc<Repeats>| repeats.get(&target.key(&self.plan, file));
            if stored.repeats.as_ref().and_then(known).is_none() {
                file.prefetch();
            }
        }
    }

    /// A directory or a large file opens into a new job.
    #[inline]
    fn run_item(
        &self,
        items: &Items,
        index: usize,
        scratch: &mut WorkerScratch,
        output: &mut JobOutput<'_>,
    ) -> Option<Job> {
        let target = match items {
            Items::Roots => match self.root_kind(index, scratch) {
                Ok(kind) if kind != Kind::Dir => Target::Root(index, kind),
                // A directory that only unsaved buffers make exist has no kind on the disk.
                _ => return self.enter_root(index, scratch, output),
            },
            Items::Entries(entered) => {
                let entry = entered.chosen.entries[index];
                if entry.is_dir {
                    return self.enter_directory(entered, entry, scratch, output);
                }
                if !self.walk(scratch, output, |walk| self.plan.walker.admits(entered, entry, walk))
                {
                    return None;
                }
                Target::Entry(entered, entry)
            }
            Items::Sorted(files) => files[index].target(),
            Items::Chunks(file) => {
                file.search_chunk(&self.plan, index, scratch, output);
                return None;
            }
        };
        self.run_task(target, scratch, output)
    }

    #[inline]
    fn run_task(
        &self,
        target: Target<'_>,
        scratch: &mut WorkerScratch,
        output: &mut JobOutput<'_>,
    ) -> Option<Job> {
        let plan = &*self.plan;
        if plan.resume.as_ref().is_some_and(|from| from.is_past_file(target.shown_parts(plan))) {
            return None;
        }
        output.totals.files_seen += 1;
        match &self.task {
            Task::Search(skip_cache) => {
                let (source, cache) = (&*self.source, skip_cache.as_deref());
                let state = match target.stored(plan, source) {
                    Some(file) => search_stored(plan, target, file, scratch, output),
                    None => {
                        search_file(plan, source, &self.children, cache, target, scratch, output)
                    }
                };
                if let FileState::Split(file) = state {
                    let all = 0..file.chunk_count;
                    return Job::new(Items::Chunks(file), all);
                }
            }
            Task::List => {
                if !target.is_output(plan, &mut scratch.opener) {
                    output.totals.successes += 1;
                    if plan.stored.is_some() {
                        list_file(&plan.format, [b"", &target.shown(plan)], output.buffer);
                    } else {
                        list_file(&plan.format, target.shown_parts(plan), output.buffer);
                    }
                }
            }
            Task::Count => {}
            Task::Load(pacer) => {
                pacer();
                if let Some(held) = held_file(plan, &*self.source, target, scratch) {
                    output.totals.bytes_read += held.bytes.len() as u64;
                }
            }
            Task::Gather { key, files } => {
                let file = GatheredFile::new(plan, target, *key, &mut scratch.opener);
                files.lock().push(file);
            }
        }
        None
    }

    fn root_kind(&self, index: usize, scratch: &mut WorkerScratch) -> io::Result<Kind> {
        let Some(path) = self.plan.roots[index].path() else { return Ok(Kind::Special) };
        let path = self.plan.walker.on_disk(path);
        match self.source.held(&path, &mut scratch.opener) {
            Some(_) => Ok(Kind::File),
            None => self.source.kind(&path),
        }
    }

    fn enter_root(
        &self,
        index: usize,
        scratch: &mut WorkerScratch,
        output: &mut JobOutput<'_>,
    ) -> Option<Job> {
        let root = &self.plan.roots[index];
        let path = if *root == Root::Cwd { None } else { root.path() };
        match self.walk(scratch, output, |walk| self.plan.walker.start(index, path, walk)) {
            Ok(entered) => job_for(entered, &mut output.totals),
            Err(error) => {
                output.notice(Notice::error(root.path().map_or(b"", Path::path_bytes), error));
                None
            }
        }
    }

    fn enter_directory(
        &self,
        parent: &Arc<EnteredDir>,
        entry: ChosenEntry,
        scratch: &mut WorkerScratch,
        output: &mut JobOutput<'_>,
    ) -> Option<Job> {
        let resume = self.plan.resume.as_ref();
        if resume.is_some_and(|from| from.is_past_directory(&parent.shown(entry)))
            || self.skip_subtree(parent, entry, &mut output.totals)
        {
            return None;
        }
        match self.walk(scratch, output, |walk| self.plan.walker.enter(parent, entry, walk)) {
            Ok(entered) => {
                let entered = entered?;
                if let (Some(cache), Some(keys)) = (self.skip_cache(), entered.lasting_keys) {
                    cache.record_directory(
                        &*entered.dir,
                        keys,
                        &entered.chosen,
                        &mut scratch.opener,
                    );
                }
                job_for(entered, &mut output.totals)
            }
            Err(error) => {
                output.notice(Notice::error(&parent.shown(entry), error));
                None
            }
        }
    }

    fn skip_cache(&self) -> Option<&dyn SkipCache> {
        if let Task::Search(cache) = &self.task { cache.as_deref() } else { None }
    }

    /// Counts a directory as searched, if the skip cache rules out all the files in and below it.
    /// Gives false if it must be entered.
    fn skip_subtree(&self, parent: &EnteredDir, entry: ChosenEntry, totals: &mut Totals) -> bool {
        let plan = &*self.plan;
        // The skip cache knows a file's own bytes, not a program's output for it.
        let Some(cache) = self.skip_cache().filter(|_| plan.filter.is_none()) else { return false };
        let Some(subtree) = plan.walker.can_skip_subtree(parent, entry, cache) else {
            return false;
        };
        if subtree.has_other_encodings && plan.scanner.tries_code_pages() {
            return false;
        }
        *totals += Totals {
            files_seen: subtree.files,
            files_searched: subtree.files,
            files_skipped: subtree.files,
            bytes_searched: subtree.bytes,
            bytes_read: subtree.bytes,
            left_out: subtree.left_out,
            ..Totals::default()
        };
        true
    }

    /// Takes one step of the walk, and passes on what it has to say.
    #[inline]
    fn walk<T>(
        &self,
        scratch: &mut WorkerScratch,
        output: &mut JobOutput<'_>,
        step: impl FnOnce(&mut WalkContext<'_>) -> T,
    ) -> T {
        let mut notices = Vec::new();
        let result = step(&mut WalkContext {
            source: &*self.source,
            opener: &mut scratch.opener,
            notices: &mut notices,
        });
        for notice in notices {
            output.notice(notice);
        }
        result
    }
}

fn job_for(entered: Arc<EnteredDir>, totals: &mut Totals) -> Option<Job> {
    totals.left_out += entered.chosen.left_out;
    let all = 0..entered.chosen.entries.len();
    Job::new(Items::Entries(entered), all)
}
