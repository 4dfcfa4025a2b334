//! Trees in memory: their listings and the bytes of their files, and nothing derived from either.
//!
//! The mirror knows nothing of filters. It loads what searches ask for, and hands it out again
//! only while it is sure that the disk agrees.

mod aliases;
mod file;
#[cfg(target_os = "linux")]
mod inotify;
mod keeper;
mod node;
mod status;
mod store;
#[cfg(all(test, target_os = "linux"))]
mod tests;
mod view;
mod watch;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::limits::{self, Limits};
use crate::output::{Mode, Totals};
use crate::pipeline::{self, Plan, Query, Root, Sink};
use crate::source::Source;
use crate::walk::IgnoreOptions;
use keeper::Bell;
use node::{Demand, Node};
pub(super) use status::Status;
use store::Store;
pub(super) use view::View;
use watch::Watcher;

/// No search trusts a check older than this, events or not. It bounds how long a change that
/// raises no event can go unseen.
const TRUST: Duration = Duration::from_secs(60);

/// Nanoseconds on a clock that only goes forward. The default is before anything happened.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Moment(u64);

/// Later than every earlier call's answer, however coarse the system's clock.
fn now() -> Moment {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    static LAST: AtomicU64 = AtomicU64::new(0);
    LAST.fetch_max(START.elapsed().as_nanos() as u64, SeqCst);
    Moment(LAST.fetch_add(1, SeqCst) + 1)
}

/// Whether a search takes the events' word for it that a file has not changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(super) enum Trust {
    Events,
    Nothing,
}

pub(super) struct Mirror {
    shared: Arc<Shared>,
    /// None lies inside another.
    trees: Mutex<Vec<Tree>>,
    idle: Mutex<Duration>,
    /// [`TRUST`], unless a test cannot wait that long.
    trust_period: Duration,
    bell: Bell,
    /// Held while files are moved between slabs.
    tidying: Mutex<()>,
}

/// What every directory needs.
struct Shared {
    store: Store,
    watcher: Arc<Watcher>,
}

#[derive(Clone)]
struct Tree {
    root: Arc<Node>,
    used: Instant,
    next_sweep: Instant,
}

impl Mirror {
    /// Starts the threads that look after it. `on_empty` is called now and then while it has no tree.
    pub(super) fn start(
        limits: Limits,
        on_empty: impl Fn() + Send + 'static,
    ) -> io::Result<Arc<Mirror>> {
        let mirror = Arc::new(Mirror::new(limits));
        keeper::start(&mirror, on_empty)?;
        Ok(mirror)
    }

    fn new(limits: Limits) -> Mirror {
        let mirror = Mirror {
            shared: Arc::new(Shared { store: Store::default(), watcher: Arc::new(Watcher::new()) }),
            trees: Mutex::default(),
            idle: Mutex::new(limits::DEFAULT_IDLE),
            trust_period: TRUST,
            bell: Bell::default(),
            tidying: Mutex::default(),
        };
        mirror.set_limits(Limits {
            memory: limits.memory.or_else(|| Some(limits::default_memory())),
            ..limits
        });
        mirror
    }

    pub(super) fn set_limits(&self, limits: Limits) {
        let Shared { store, watcher } = &*self.shared;
        limits.memory.inspect(|&memory| store.set_budget(memory));
        limits.watches.inspect(|&watches| watcher.limit.store(watches, SeqCst));
        limits.idle.inspect(|&idle| *self.idle.lock() = idle);
        if !store.has_room(0) || watcher.count() > watcher.limit.load(SeqCst) {
            self.trees
                .lock()
                .iter_mut()
                .for_each(|tree| tree.root = Node::new(tree.root.path.clone()));
        }
        self.bell.ring();
    }

    /// From now on, searches of `dir` are served. Its files are loaded as they are asked for.
    pub(super) fn hold(&self, dir: &Path) {
        let mut trees = self.trees.lock();
        if !trees.iter().any(|tree| dir.starts_with(&tree.root.path)) {
            trees.retain(|tree| !tree.root.path.starts_with(dir));
            let used = Instant::now();
            trees.push(Tree {
                root: Node::new(dir.to_owned()),
                used,
                next_sweep: used + keeper::SWEEP_EVERY.start,
            });
        }
    }

    /// The error names the tree that `dir` is only a part of, if there is one.
    pub(super) fn forget(&self, dir: &Path) -> Result<(), Option<PathBuf>> {
        let mut trees = self.trees.lock();
        let at = trees.iter().position(|tree| dir.starts_with(&tree.root.path)).ok_or(None)?;
        if trees[at].root.path != dir {
            return Err(Some(trees[at].root.path.clone()));
        }
        trees.remove(at);
        self.bell.ring();
        Ok(())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.trees.lock().is_empty()
    }

    /// A view for `query`, which shows every change that has finished by now.
    pub(super) fn view(&self, query: &Query, trust: Trust) -> View {
        let started = now();
        self.shared.watcher.drain();
        let cwd = Path::new(&query.walk.cwd);
        let paths: Vec<_> =
            query.roots.iter().take(16).filter_map(|root| Some(cwd.join(root.path()?))).collect();
        let real: Vec<_> = paths.iter().filter_map(|path| path.canonicalize().ok()).collect();
        let mut roots = Vec::new();
        for tree in self.trees.lock().iter_mut() {
            if paths.iter().chain(&real).any(|path| path.starts_with(&tree.root.path)) {
                if tree.used.elapsed() > keeper::IN_USE {
                    self.bell.ring();
                }
                tree.used = Instant::now();
            }
            roots.push(tree.root.clone());
        }
        // Nothing watches the directories above a tree.
        roots.retain(|root| root.check_identity().is_ok());
        let watched = match trust {
            Trust::Events => self
                .shared
                .watcher
                .doubted()
                .max(Moment(started.0.saturating_sub(self.trust_period.as_nanos() as u64))),
            Trust::Nothing => started,
        };
        View { shared: self.shared.clone(), roots, demand: Demand { watched, unwatched: started } }
    }

    /// Loads the files under `dir` that a search with no flags would read.
    pub(super) fn load(
        &self,
        dir: &Path,
        ignore: IgnoreOptions,
        sink: &mut dyn Sink,
    ) -> io::Result<Totals> {
        self.hold(dir);
        let mut query = Query { roots: vec![Root::Cwd], ..Query::default() };
        query.output.mode = Mode::Files;
        (query.walk.cwd, query.walk.ignore) = (dir.into(), ignore);
        let plan = Plan::new(&query).map_err(|error| io::Error::other(error.to_string()))?;
        let view: Arc<dyn Source> = Arc::new(self.view(&query, Trust::Events));
        let totals = pipeline::load(&Arc::new(plan), &view, sink);
        // The time that loading took does not count as idle.
        self.view(&query, Trust::Events);
        self.bell.ring();
        totals
    }
}
