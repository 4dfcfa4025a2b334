//! The mirror itself: which trees it holds, and searching them.
//!
//! The lock `trees` guards only the list of trees, and is never held during a search or a sweep.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::clock::{Cutoffs, Moment, now};
use super::limits::{self, Limits};
use super::node::Node;
use super::request::{MirrorSearch, Trust};
use super::status::Status;
use super::upkeep;
use super::view::{Shared, View};
use super::wakeup::Wakeup;
use crate::halt::Halt;
use crate::output::{Mode, Sink, Totals};
use crate::pipeline::{self, Plan, Query, Root, SearchError};
use crate::platform::ProcSelf;
use crate::source::{Opener, Overlay, Source};
use crate::walk::IgnoreOptions;

/// No search trusts a check older than this, events or not. It bounds how long a change that
/// raises no event can go unseen.
const TRUST_PERIOD: Duration = Duration::from_secs(60);
/// A tree is swept for this long after its last search.
const IN_USE: Duration = Duration::from_secs(300);
const SWEEP_EVERY: Range<Duration> = Duration::from_secs(2)..Duration::from_secs(30);
/// Within those bounds, sweeping takes one part in this many of a core.
const SWEEP_SHARE: u32 = 100;
/// Of a search's paths, only this many are resolved to tell which trees it uses.
const PATHS_RESOLVED: usize = 16;

pub(crate) struct Mirror {
    pub(super) shared: Arc<Shared>,
    /// None lies inside another.
    trees: Mutex<Vec<Tree>>,
    idle_limit: Mutex<Duration>,
    /// [`TRUST_PERIOD`], unless a test cannot wait that long.
    pub(super) trust_period: Duration,
    queries: AtomicU64,
    housekeeping: Wakeup,
    /// Held while files are moved between slabs.
    reclaiming: Mutex<()>,
}

#[derive(Clone)]
struct Tree {
    root: Arc<Node>,
    last_used: Instant,
    next_sweep: Instant,
}

impl Tree {
    fn is_in_use(&self) -> bool {
        self.last_used.elapsed() < IN_USE
    }
}

/// Why [`Mirror::forget`] did nothing.
pub(crate) enum NotATree {
    NotHeld,
    PartOf(PathBuf),
}

impl Mirror {
    pub(super) fn new(limits: Limits) -> Mirror {
        let mirror = Mirror {
            shared: Arc::new(Shared::new()),
            trees: Mutex::default(),
            idle_limit: Mutex::new(limits::DEFAULT_IDLE),
            trust_period: TRUST_PERIOD,
            queries: AtomicU64::new(0),
            housekeeping: Wakeup::default(),
            reclaiming: Mutex::default(),
        };
        let memory = limits.memory.unwrap_or_else(limits::default_memory);
        let remember = limits.remember.unwrap_or(limits::DEFAULT_REMEMBER);
        mirror.set_limits(Limits { memory: Some(memory), remember: Some(remember), ..limits });
        mirror
    }

    /// If the trees are over a new limit, they start again empty.
    pub(crate) fn set_limits(&self, limits: Limits) {
        let (store, watches) = (&self.shared.store, &self.shared.watcher.watches);
        if let Some(memory) = limits.memory {
            store.set_budget(memory);
        }
        if let Some(count) = limits.watches {
            watches.limit.store(count, SeqCst);
        }
        if let Some(idle) = limits.idle {
            *self.idle_limit.lock() = idle;
        }
        if let Some(count) = limits.remember {
            self.shared.remembered.set_limit(count);
        }
        if !store.has_room(0) || watches.count() > watches.limit.load(SeqCst) {
            for tree in self.trees.lock().iter_mut() {
                tree.root = Node::new(tree.root.path.clone());
            }
        }
        self.request_housekeeping();
    }

    /// From now on, searches of `dir` are served. Its files are loaded as they are asked for.
    pub(crate) fn hold(&self, dir: &Path) {
        let mut trees = self.trees.lock();
        if !trees.iter().any(|tree| dir.starts_with(&tree.root.path)) {
            trees.retain(|tree| !tree.root.path.starts_with(dir));
            let (root, last_used) = (Node::new(dir.to_owned()), Instant::now());
            trees.push(Tree { root, last_used, next_sweep: last_used + SWEEP_EVERY.start });
        }
    }

    pub(crate) fn forget(&self, dir: &Path) -> Result<(), NotATree> {
        let mut trees = self.trees.lock();
        let at = trees.iter().position(|tree| dir.starts_with(&tree.root.path));
        let at = at.ok_or(NotATree::NotHeld)?;
        if trees[at].root.path != dir {
            return Err(NotATree::PartOf(trees[at].root.path.clone()));
        }
        trees.remove(at);
        self.request_housekeeping();
        Ok(())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.trees.lock().is_empty()
    }

    /// Holds `dir`, and loads the files under it that a search with no flags would read.
    pub(crate) fn load(
        &self,
        dir: &Path,
        ignore: IgnoreOptions,
        sink: &mut dyn Sink,
    ) -> Result<Totals, SearchError> {
        self.hold(dir);
        let mut query = Query { roots: vec![Root::Cwd], ..Query::default() };
        query.output.mode = Mode::Files;
        (query.walk.cwd, query.walk.ignore) = (dir.into(), ignore);
        let plan = Arc::new(Plan::new(&query)?);
        let view: Arc<dyn Source> = Arc::new(self.view(&query, Trust::Events));
        let totals = pipeline::load(&plan, &view, sink);
        // The time that loading took does not count as idle.
        self.note_use(&query);
        self.request_housekeeping();
        Ok(totals?)
    }

    /// Runs the pipeline over the mirror. A search that is refused has given `sink` nothing.
    pub(crate) fn search(
        &self,
        search: MirrorSearch,
        sink: &mut dyn Sink,
    ) -> Result<Totals, SearchError> {
        let MirrorSearch { query, trust, editor } = search;
        check_named_paths(&query)?;
        if let Some(tree) = editor.as_ref().and_then(|editor| editor.tree.as_ref()) {
            self.hold(tree.as_ref());
        }
        let (view, mut opener) = (self.view(&query, trust), Opener::default());
        for root in &query.roots {
            let path =
                root.path().ok_or_else(|| SearchError::failed("it cannot read standard input"))?;
            let path: PathBuf = Path::new(&query.walk.cwd).join(path).components().collect();
            if editor.is_none() && !view.covers(&path, &mut opener) {
                return Err(SearchError::failed(format!("it does not hold {}", path.display())));
            }
        }
        let plan = Plan::new(&query)?;
        let mut source: Arc<dyn Source> = Arc::new(view);
        if let Some(editor) = editor.filter(|editor| !editor.buffers.is_empty()) {
            let buffers =
                editor.buffers.into_iter().map(|buffer| (buffer.path.into(), buffer.text));
            source = Arc::new(Overlay::new(source, buffers));
        }
        self.queries.fetch_add(1, SeqCst);
        Ok(self.run_remembering(plan, &source, sink)?)
    }

    /// Lets the search skip what earlier ones have ruled out, and keeps what it rules out itself.
    fn run_remembering(
        &self,
        mut plan: Plan,
        source: &Arc<dyn Source>,
        sink: &mut dyn Sink,
    ) -> Result<Totals, Halt> {
        let (remembered, needed) = (&self.shared.remembered, plan.needed());
        remembered.tidy(&self.shared.store.numbers, self.shared.remembering_budget());
        plan.recall = needed.as_ref().and_then(|needed| remembered.recall(needed));
        let plan = Arc::new(plan);
        let outcome = pipeline::run(&plan, source, sink);
        if let (Some(needed), Some(recall)) = (&needed, &plan.recall) {
            remembered.learn(needed, recall, self.shared.remembering_budget());
        }
        outcome
    }

    /// A view for `query`, which shows every change that has finished by now.
    pub(super) fn view(&self, query: &Query, trust: Trust) -> View {
        let (started, watcher) = (now(), &self.shared.watcher);
        watcher.drain();
        self.note_use(query);
        let mut roots = self.roots();
        // Nothing watches the directories above a tree.
        roots.retain(|root| root.check_identity().is_ok());
        let too_old = Moment(started.0.saturating_sub(self.trust_period.as_nanos() as u64));
        let watched = match trust {
            Trust::Events => watcher.verify_after().max(too_old),
            Trust::Nothing => started,
        };
        View {
            shared: self.shared.clone(),
            roots,
            cutoffs: Cutoffs { watched, unwatched: started },
        }
    }

    /// Keeps the trees that `query` searches from counting as idle.
    fn note_use(&self, query: &Query) {
        let cwd = Path::new(&query.walk.cwd);
        let named = query.roots.iter().take(PATHS_RESOLVED).filter_map(Root::path);
        let named: Vec<_> = named.map(|path| cwd.join(path)).collect();
        let real: Vec<_> = named.iter().filter_map(|path| path.canonicalize().ok()).collect();
        for tree in self.trees.lock().iter_mut() {
            if named.iter().chain(&real).any(|path| path.starts_with(&tree.root.path)) {
                if !tree.is_in_use() {
                    // Its sweeps must start again.
                    self.request_housekeeping();
                }
                tree.last_used = Instant::now();
            }
        }
    }

    pub(super) fn roots(&self) -> Vec<Arc<Node>> {
        self.trees.lock().iter().map(|tree| tree.root.clone()).collect()
    }

    /// It first lets go of the files that have changed, so that they are not counted.
    pub(crate) fn status(&self) -> Status {
        self.shared.watcher.drain();
        self.reclaim_memory();
        Status::of(&self.shared, &self.roots(), self.queries.load(SeqCst))
    }

    /// Has the background thread look at the mirror soon.
    pub(crate) fn request_housekeeping(&self) {
        self.housekeeping.signal();
    }

    /// Returns when that is requested, or when a tree is due to be swept or released.
    pub(super) fn wait_for_chores(&self) {
        let idle_limit = *self.idle_limit.lock();
        let mut deadlines = Vec::new();
        for tree in self.trees.lock().iter() {
            deadlines.extend(tree.last_used.checked_add(idle_limit));
            if tree.is_in_use() {
                deadlines.push(tree.next_sweep);
            }
        }
        self.housekeeping.wait(deadlines.into_iter().min());
    }

    pub(super) fn release_idle_trees(&self) {
        let idle_limit = *self.idle_limit.lock();
        self.trees.lock().retain(|tree| tree.last_used.elapsed() < idle_limit);
    }

    pub(super) fn sweep_due_trees(&self) {
        let trees = self.trees.lock().clone();
        for due in trees.iter().filter(|tree| tree.is_in_use() && tree.next_sweep <= Instant::now())
        {
            let started = Instant::now();
            upkeep::sweep(&self.shared, &due.root);
            let pause = (started.elapsed() * SWEEP_SHARE).clamp(SWEEP_EVERY.start, SWEEP_EVERY.end);
            let mut trees = self.trees.lock();
            if let Some(tree) = trees.iter_mut().find(|tree| tree.root.path == due.root.path) {
                tree.next_sweep = Instant::now() + pause;
            }
        }
    }

    pub(super) fn reclaim_memory(&self) {
        let _only_one_thread = self.reclaiming.lock();
        upkeep::reclaim_memory(&self.shared.store, &self.roots());
        upkeep::trim_remembered(&self.shared, &self.roots());
    }
}

/// Refuses a search that names one of the client's own files, such as a link to `/dev/stdin`. It
/// may be a pipe or a terminal, which only the client should read.
fn check_named_paths(query: &Query) -> Result<(), SearchError> {
    for path in query.named_paths() {
        if ProcSelf::redirect(&Path::new(&query.walk.cwd).join(path)).is_some() {
            return Err(SearchError::failed(format!(
                "{} leads through /proc/self",
                path.display()
            )));
        }
    }
    Ok(())
}
