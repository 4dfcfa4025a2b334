//! The mirror itself: loading trees, and searching them.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use parking_lot::Mutex;

use super::backlog::Backlog;
use super::clock::{Cutoffs, Moment, now};
use super::file::Contents;
use super::limits::{self, Limits};
use super::loader::{Amount, Loader, is_unrestricted};
use super::node::Node;
use super::request::{Loading, MirrorSearch, Trust};
use super::roster::{NotATree, Usage};
use super::status::Status;
use super::upkeep;
use super::view::{Shared, View};
use super::wakeup::Wakeup;
use crate::halt::Halt;
use crate::output::{Mode, Sink, Totals};
use crate::pipeline::{self, Pacer, Plan, Query, Root, SearchError};
use crate::platform::{Dir, Links, ProcSelf, is_home_or_above, real_path};
use crate::source::{Opener, Overlay, Source};
use crate::walk::{IgnoreOptions, WalkOptions};

/// No search trusts a check older than this, events or not. It bounds how long a change that
/// raises no event can go unseen.
const TRUST_PERIOD: Duration = Duration::from_secs(60);
/// Of a search's paths, only this many are resolved to tell which trees it uses.
const PATHS_RESOLVED: usize = 16;

pub(crate) struct Mirror {
    pub(super) shared: Arc<Shared>,
    pub(super) backlog: Backlog,
    pub(super) idle_limit: Mutex<Duration>,
    /// [`TRUST_PERIOD`], unless a test cannot wait that long.
    pub(super) trust_period: Duration,
    queries: AtomicU64,
    pub(super) running_searches: AtomicUsize,
    pub(super) housekeeping: Wakeup,
    /// Held while files are moved between slabs.
    reclaiming: Mutex<()>,
}

impl Mirror {
    pub(super) fn new(limits: Limits) -> Mirror {
        let mirror = Mirror {
            shared: Arc::new(Shared::new()),
            backlog: Backlog::default(),
            idle_limit: Mutex::new(limits::DEFAULT_IDLE),
            trust_period: TRUST_PERIOD,
            queries: AtomicU64::new(0),
            running_searches: AtomicUsize::new(0),
            housekeeping: Wakeup::default(),
            reclaiming: Mutex::default(),
        };
        mirror.shared.bodies.store.allow_growth(usize::MAX);
        let memory = limits.memory.unwrap_or_else(limits::default_memory);
        let remember = limits.remember.unwrap_or(limits::DEFAULT_REMEMBER);
        mirror.set_limits(Limits { memory: Some(memory), remember: Some(remember), ..limits });
        mirror
    }

    pub(crate) fn set_limits(&self, limits: Limits) {
        let (store, watches) = (&self.shared.bodies.store, &self.shared.watcher.watches);
        if let Some(memory) = limits.memory {
            store.set_limit(memory);
            self.shared.roster.shrink_to_limit(store);
        }
        if let Some(count) = limits.watches {
            watches.limit.store(count, SeqCst);
            if watches.count() > count {
                self.shared.roster.reset();
            }
        }
        if let Some(idle) = limits.idle {
            *self.idle_limit.lock() = idle;
        }
        if let Some(count) = limits.remember {
            self.shared.remembered.set_limit(count);
        }
        self.request_housekeeping();
    }

    /// From now on, searches of `dir` are served. Its files are loaded as they are asked for.
    pub(crate) fn hold(&self, dir: &Path) {
        self.shared.roster.hold(dir);
    }

    /// `dir` is loaded when it is first searched.
    pub(crate) fn add_released(&self, dir: PathBuf) {
        self.shared.roster.add_released(dir);
    }

    pub(crate) fn forget(&self, dir: &Path) -> Result<(), NotATree> {
        self.shared.roster.forget(dir)?;
        self.request_housekeeping();
        Ok(())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.roots().is_empty()
    }

    /// The trees that it holds, the least recently used first.
    pub(crate) fn held_trees(&self) -> Vec<PathBuf> {
        let mut trees = self.shared.roster.trees();
        trees.sort_by_key(|&(_, used)| used);
        trees.into_iter().map(|(root, _)| root.path.clone()).collect()
    }

    /// The trees that come back when they are searched.
    pub(crate) fn released_trees(&self) -> Vec<PathBuf> {
        self.shared.roster.released()
    }

    /// Holds `dir`, and loads the files under it that a search with no flags would read.
    pub(crate) fn load(
        &self,
        dir: &Path,
        ignore: IgnoreOptions,
        sink: &mut dyn Sink,
    ) -> Result<Totals, SearchError> {
        self.hold(dir);
        let load = load_of_tree(dir, ignore);
        let _usage = self.note_use(&load);
        let totals = self.run_load(&load, Amount::Everything, Box::new(|| {}), sink);
        // The time that loading took does not count as idle.
        self.note_use(&load);
        if totals.is_ok() {
            self.backlog.note_filled(dir);
        }
        totals
    }

    /// The same in the background. It does nothing if `dir` is held already.
    pub(crate) fn load_later(&self, dir: &Path, ignore: IgnoreOptions) {
        if !self.roots().iter().any(|root| dir.starts_with(&root.path)) {
            self.hold(dir);
            self.backlog.add(load_of_tree(dir, ignore), Some(dir.to_owned()));
            self.request_housekeeping();
        }
    }

    /// A tree of `query`'s that is only now being loaded in the background, if there is one. It
    /// brings back those that were released.
    pub(crate) fn tree_being_filled(&self, query: &Query) -> Option<PathBuf> {
        let roots = Running::start(self, query).usage.roots.clone();
        roots.iter().map(|root| root.path.clone()).find(|tree| self.backlog.is_filling(tree))
    }

    pub(super) fn run_load(
        &self,
        load: &Query,
        amount: Amount,
        pacer: Pacer,
        sink: &mut dyn Sink,
    ) -> Result<Totals, SearchError> {
        let plan = Arc::new(Plan::new(load)?);
        let view: Arc<dyn Source> = Arc::new(self.view(load, Trust::Events, amount));
        let totals = pipeline::load(&plan, &view, pacer, sink);
        self.request_housekeeping();
        Ok(totals?)
    }

    /// Runs the pipeline over the mirror. A search that is refused has given `sink` nothing.
    pub(crate) fn search(
        &self,
        search: MirrorSearch,
        sink: &mut dyn Sink,
    ) -> Result<Totals, SearchError> {
        let MirrorSearch { query, trust, loading, editor } = search;
        check_named_paths(&query)?;
        if let Some(tree) = editor.as_ref().and_then(|editor| editor.tree.as_ref()) {
            self.hold(tree.as_ref());
        }
        self.follow_relinked_trees();
        let running = Running::start(self, &query);
        let amount = if loading == Loading::Now { Amount::Everything } else { Amount::Little };
        let (view, mut opener) = (self.view(&query, trust, amount), Opener::default());
        for root in &query.roots {
            let path =
                root.path().ok_or_else(|| SearchError::failed("it cannot read standard input"))?;
            let path: PathBuf = Path::new(&query.walk.cwd).join(path).components().collect();
            if editor.is_none() && !view.covers(&path, &mut opener) {
                return Err(SearchError::failed(format!("it does not hold {}", path.display())));
            }
        }
        let (plan, loader) = (Plan::new(&query)?, view.loader.clone());
        let mut source: Arc<dyn Source> = Arc::new(view);
        if let Some(editor) = editor.filter(|editor| !editor.buffers.is_empty()) {
            let buffers =
                editor.buffers.into_iter().map(|buffer| (buffer.path.into(), buffer.text));
            source = Arc::new(Overlay::new(source, buffers));
        }
        self.queries.fetch_add(1, SeqCst);
        let outcome = self.run_remembering(plan, &source, sink);
        drop(running);
        if loader.has_left_some() {
            self.backlog.add(load_of(query.roots, query.walk), None);
        }
        Ok(outcome?)
    }

    /// The mirror follows no link. So a tree whose path has gained one is held by its real path from now on.
    fn follow_relinked_trees(&self) {
        for root in self.roots() {
            if Dir::open_with(&root.path, Links::Refuse).is_err()
                && let Ok(real) = real_path(&root.path)
                && real != root.path
                && self.forget(&root.path).is_ok()
                && !is_home_or_above(&real)
            {
                self.hold(&real);
            }
        }
    }

    /// Lets the search skip what earlier ones have ruled out, and keeps what it rules out itself.
    fn run_remembering(
        &self,
        mut plan: Plan,
        source: &Arc<dyn Source>,
        sink: &mut dyn Sink,
    ) -> Result<Totals, Halt> {
        let (remembered, needed) = (&self.shared.remembered, plan.needed());
        remembered.tidy(&self.shared.bodies.store.numbers, self.shared.remembering_budget());
        plan.recall = needed.as_ref().and_then(|needed| remembered.recall(needed));
        let plan = Arc::new(plan);
        let outcome = pipeline::run(&plan, source, sink);
        if let (Some(needed), Some(recall)) = (&needed, &plan.recall) {
            remembered.learn(needed, recall, self.shared.remembering_budget());
        }
        outcome
    }

    /// A view for `query`, which shows every change that has finished by now.
    pub(super) fn view(&self, query: &Query, trust: Trust, amount: Amount) -> View {
        let (started, watcher) = (now(), &self.shared.watcher);
        watcher.drain();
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
            loader: Arc::new(Loader::new(amount, &query.walk)),
            roots,
            cutoffs: Cutoffs { watched, unwatched: started },
        }
    }

    /// Makes the trees that `query` searches the most recently used.
    fn note_use(&self, query: &Query) -> Usage {
        let usage = self.shared.roster.use_paths(&searched_paths(query));
        self.retry_files_without_room(&usage, query);
        usage
    }

    /// Has `query` load the files that found no room before, if they may displace something now.
    pub(super) fn retry_files_without_room(&self, usage: &Usage, query: &Query) {
        let roster = &self.shared.roster;
        for root in &usage.roots {
            if root.tree.lacked_room.load(SeqCst)
                && roster.can_make_room(root, is_unrestricted(&query.walk))
            {
                root.tree.lacked_room.store(false, SeqCst);
                let limit = self.shared.bodies.store.budget() as u64;
                root.unload(|file| {
                    matches!(file.contents, Contents::OverBudget) && file.stat.size <= limit
                });
            }
        }
    }

    pub(super) fn roots(&self) -> Vec<Arc<Node>> {
        self.shared.roster.roots()
    }

    /// It first lets go of the files that have changed, so that they are not counted.
    pub(crate) fn status(&self) -> Status {
        let loading = self.backlog.len();
        self.shared.watcher.drain();
        self.reclaim_memory();
        Status { loading, queries: self.queries.load(SeqCst), ..Status::of(&self.shared) }
    }

    /// Has the background thread look at the mirror soon.
    pub(crate) fn request_housekeeping(&self) {
        self.housekeeping.signal();
    }

    pub(super) fn reclaim_memory(&self) {
        let _only_one_thread = self.reclaiming.lock();
        upkeep::reclaim_memory(&self.shared.bodies, &self.roots());
        upkeep::trim_remembered(&self.shared, &self.roots());
    }
}

/// A search's claim on its trees, for as long as it runs.
struct Running<'a> {
    mirror: &'a Mirror,
    usage: Usage,
}

impl<'a> Running<'a> {
    fn start(mirror: &'a Mirror, query: &Query) -> Running<'a> {
        mirror.running_searches.fetch_add(1, SeqCst);
        Running { mirror, usage: mirror.note_use(query) }
    }
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        self.mirror.running_searches.fetch_sub(1, SeqCst);
        // The search may have read only a part of a tree that it brought back.
        for tree in &self.usage.revived {
            let load = load_of_tree(tree, IgnoreOptions::of_user());
            self.mirror.backlog.add(load, Some(tree.clone()));
            self.mirror.request_housekeeping();
        }
    }
}

/// A query that stands for the files which a search of `roots` would read.
fn load_of(roots: Vec<Root>, walk: WalkOptions) -> Query {
    let mut query =
        Query { roots, walk: WalkOptions { output_file: None, ..walk }, ..Query::default() };
    query.output.mode = Mode::Files;
    query
}

fn load_of_tree(dir: &Path, ignore: IgnoreOptions) -> Query {
    load_of(vec![Root::Cwd], WalkOptions { cwd: dir.into(), ignore, ..WalkOptions::default() })
}

/// The first few paths of a query, both as they are named and without links.
pub(super) fn searched_paths(query: &Query) -> Vec<PathBuf> {
    let (cwd, mut paths) = (Path::new(&query.walk.cwd), Vec::new());
    for path in query.roots.iter().take(PATHS_RESOLVED).filter_map(Root::path) {
        let named = cwd.join(path);
        paths.extend(real_path(&named));
        // With `..` in it, its start says nothing of where it leads.
        if !named.iter().any(|part| part == "..") {
            paths.push(named);
        }
    }
    paths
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
