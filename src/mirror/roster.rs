//! Which trees the mirror holds, and which it lets go of when it must.
//!
//! A tree that is let go without anyone asking is *released*: its path stays on a list, and the next
//! search of it brings it back. When memory is wanted, things go in this order:
//!
//! 1. The *extra* files of any tree: those that only searches such as `-uu` have asked for.
//! 2. Whole trees, the least recently used first. A tree never goes for the sake of one that was used
//!    before it, nor while it is being searched.
//!
//! The lock `lists` guards the two lists, and is never held during a search or a sweep. The lock
//! `shedding` is taken before it, and lets only one thread free memory at a time.

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::node::Node;
use super::store::Store;

/// A tree is swept for this long after its last search.
const RECENTLY: Duration = Duration::from_secs(300);
const MOST_RELEASED: usize = 256;

/// Takes one line about something that the mirror has done by itself.
pub(crate) type Log = Box<dyn Fn(&str) + Send + Sync>;

#[derive(Default)]
pub(super) struct Roster {
    lists: Mutex<Lists>,
    shedding: Mutex<()>,
    pub log: OnceLock<Log>,
}

#[derive(Default)]
struct Lists {
    /// None lies inside another.
    held: Vec<Tree>,
    /// The one that was released last is at the end. None lies inside a held tree.
    released: Vec<PathBuf>,
}

struct Tree {
    root: Arc<Node>,
    last_used: Instant,
    /// Each running search or load has a copy.
    users: Pin,
}

/// Keeps a tree from being released as idle or to make room, for as long as it exists.
#[derive(Clone, Default)]
struct Pin(Arc<()>);

impl Tree {
    fn holds_any(&self, paths: &[PathBuf]) -> bool {
        paths.iter().any(|path| path.starts_with(&self.root.path))
    }

    fn is_pinned(&self) -> bool {
        Arc::strong_count(&self.users.0) > 1
    }
}

/// The trees that one search uses.
pub(super) struct Usage {
    pub roots: Vec<Arc<Node>>,
    /// Those of them that had been released.
    pub revived: Vec<PathBuf>,
    _pins: Vec<Pin>,
}

/// Why a tree was not forgotten.
pub(crate) enum NotATree {
    NotHeld,
    PartOf(PathBuf),
}

impl Lists {
    fn hold(&mut self, dir: &Path) {
        if !self.held.iter().any(|tree| dir.starts_with(&tree.root.path)) {
            self.held.retain(|tree| !tree.root.path.starts_with(dir));
            self.released.retain(|path| !path.starts_with(dir));
            let root = Node::new(dir.to_owned());
            self.held.push(Tree { root, last_used: Instant::now(), users: Pin::default() });
        }
    }

    fn add_released(&mut self, dir: PathBuf) {
        self.released.retain(|path| *path != dir);
        self.released.push(dir);
        self.released.drain(..self.released.len().saturating_sub(MOST_RELEASED));
    }

    fn usage(&self, paths: &[PathBuf]) -> Usage {
        let used = self.held.iter().filter(|tree| tree.holds_any(paths));
        let (roots, _pins) = used.map(|tree| (tree.root.clone(), tree.users.clone())).unzip();
        Usage { roots, revived: Vec::new(), _pins }
    }

    /// The tree to release for the sake of `needy`, or of the system if that is `None`.
    fn least_wanted(&self, needy: Option<&Node>) -> Option<&Tree> {
        let oldest = self.held.iter().filter(|tree| needy.is_none() || !tree.is_pinned());
        let oldest = oldest.min_by_key(|tree| tree.last_used)?;
        let Some(needy) = needy else { return Some(oldest) };
        let needy = self.held.iter().find(|tree| Arc::ptr_eq(&tree.root.tree, &needy.tree))?;
        (oldest.last_used < needy.last_used).then_some(oldest)
    }
}

impl Roster {
    pub(super) fn hold(&self, dir: &Path) {
        self.lists.lock().hold(dir);
    }

    pub(super) fn add_released(&self, dir: PathBuf) {
        self.lists.lock().add_released(dir);
    }

    /// It does not come back when it is searched.
    pub(super) fn forget(&self, dir: &Path) -> Result<(), NotATree> {
        let Lists { held, released } = &mut *self.lists.lock();
        let known = held.iter().map(|tree| &tree.root.path).chain(released.iter().rev());
        let around: Vec<_> = known.filter(|tree| dir.starts_with(tree)).collect();
        if !around.iter().any(|tree| *tree == dir) {
            return Err(around
                .first()
                .map_or(NotATree::NotHeld, |&tree| NotATree::PartOf(tree.clone())));
        }
        held.retain(|tree| tree.root.path != dir);
        released.retain(|path| path != dir);
        Ok(())
    }

    /// Each tree with when it was last used.
    pub(super) fn trees(&self) -> Vec<(Arc<Node>, Instant)> {
        self.lists.lock().held.iter().map(|tree| (tree.root.clone(), tree.last_used)).collect()
    }

    pub(super) fn roots(&self) -> Vec<Arc<Node>> {
        self.trees().into_iter().map(|(root, _)| root).collect()
    }

    pub(super) fn recently_used(&self) -> Vec<Arc<Node>> {
        let recent = self.trees().into_iter().filter(|(_, used)| used.elapsed() < RECENTLY);
        recent.map(|(root, _)| root).collect()
    }

    pub(super) fn released(&self) -> Vec<PathBuf> {
        self.lists.lock().released.clone()
    }

    /// Counts the trees that hold `paths` as used now, and brings back those that were released.
    pub(super) fn use_paths(&self, paths: &[PathBuf]) -> Usage {
        let (lists, mut revived) = (&mut *self.lists.lock(), Vec::new());
        for path in paths {
            let is_held = lists.held.iter().any(|tree| path.starts_with(&tree.root.path));
            let around = lists.released.iter().rfind(|tree| path.starts_with(tree));
            if !is_held && let Some(tree) = around.filter(|tree| tree.is_dir()).cloned() {
                lists.hold(&tree);
                revived.push(tree);
            }
        }
        let now = Instant::now();
        for tree in lists.held.iter_mut().filter(|tree| tree.holds_any(paths)) {
            tree.last_used = now;
        }
        Usage { revived, ..lists.usage(paths) }
    }

    /// Pins the trees that hold `paths`, and changes nothing else.
    pub(super) fn pin(&self, paths: &[PathBuf]) -> Usage {
        self.lists.lock().usage(paths)
    }

    /// Every tree starts again empty.
    pub(super) fn reset(&self) {
        for tree in &mut self.lists.lock().held {
            tree.root = Node::new(tree.root.path.clone());
        }
    }

    /// When the next tree will have gone unused for `limit`.
    pub(super) fn next_idle(&self, limit: Duration) -> Option<Instant> {
        self.trees().iter().filter_map(|(_, used)| used.checked_add(limit)).min()
    }

    pub(super) fn release_idle(&self, limit: Duration) {
        let is_idle = |tree: &Tree| tree.last_used.elapsed() >= limit && !tree.is_pinned();
        let find = |lists: &Lists| lists.held.iter().position(is_idle);
        while self.release(find, "it was idle") {}
    }

    /// Releases the trees whose paths no longer lead to a directory.
    pub(super) fn release_missing(&self) {
        for root in self.roots().into_iter().filter(|root| !root.path.is_dir()) {
            let find =
                |lists: &Lists| lists.held.iter().position(|tree| Arc::ptr_eq(&tree.root, &root));
            self.release(find, "it was deleted or moved");
        }
    }

    /// Releases the tree at the index that `find` gives, and gives whether there was one.
    fn release(&self, find: impl FnOnce(&Lists) -> Option<usize>, why: &str) -> bool {
        let mut lists = self.lists.lock();
        let Some(index) = find(&lists) else { return false };
        let root = lists.held.remove(index).root;
        lists.add_released(root.path.clone());
        drop(lists);
        root.clear();
        self.say(&format!("released {}: {why}", root.path.display()));
        true
    }

    fn release_least_wanted(&self, needy: Option<&Node>, why: &str) -> bool {
        let find = |lists: &Lists| {
            let chosen = lists.least_wanted(needy)?;
            lists.held.iter().position(|tree| std::ptr::eq(tree, chosen))
        };
        self.release(find, why)
    }

    /// Unloads the extra files of the least recently used tree that has any, other than `spared`'s.
    fn drop_extras(&self, spared: Option<&Node>) -> bool {
        let mut trees = self.trees();
        trees.retain(|(root, _)| spared.is_none_or(|node| !Arc::ptr_eq(&node.tree, &root.tree)));
        trees.sort_by_key(|&(_, used)| used);
        let found = trees.iter().find(|(root, _)| root.tree.has_extras.swap(false, SeqCst));
        let Some((root, _)) = found else { return false };
        root.unload(|file| file.is_extra.load(Relaxed));
        self.say(&format!("dropped the hidden and ignored files of {}", root.path.display()));
        true
    }

    /// Takes one step towards room for `len` bytes in the tree of `needy`. Gives false if no step is
    /// left. A file that would itself be extra displaces only other trees' extra files.
    pub(super) fn make_room(
        &self,
        store: &Store,
        len: usize,
        needy: &Node,
        is_extra: bool,
    ) -> bool {
        if len > store.budget() {
            return false;
        }
        let _only_one_thread = self.shedding.lock();
        if store.has_room(len) {
            true
        } else if is_extra {
            self.drop_extras(Some(needy))
        } else {
            self.drop_extras(None)
                || self.release_least_wanted(Some(needy), "another tree needed its memory")
        }
    }

    /// Whether [`Roster::make_room`] has a step to take.
    pub(super) fn can_make_room(&self, needy: &Node, is_extra: bool) -> bool {
        let lists = self.lists.lock();
        let is_spared = |root: &Node| is_extra && Arc::ptr_eq(&root.tree, &needy.tree);
        let mut roots = lists.held.iter().map(|tree| &tree.root);
        roots.any(|root| root.tree.has_extras.load(SeqCst) && !is_spared(root))
            || !is_extra && lists.least_wanted(Some(needy)).is_some()
    }

    /// Takes one such step for the sake of other programs. Gives false if nothing is held.
    pub(super) fn shed(&self) -> bool {
        let _only_one_thread = self.shedding.lock();
        self.drop_extras(None) || self.release_least_wanted(None, "the system is short of memory")
    }

    /// Takes such steps until what is held is within a limit that has been lowered. The last tree
    /// stays, and starts again empty if it must.
    pub(super) fn shrink_to_limit(&self, store: &Store) {
        let _only_one_thread = self.shedding.lock();
        while store.live() > store.limit() {
            let why = "the memory limit was lowered";
            let has_freed = self.drop_extras(None)
                || self.roots().len() > 1 && self.release_least_wanted(None, why);
            if !has_freed {
                return self.reset();
            }
        }
    }

    fn say(&self, line: &str) {
        if let Some(log) = self.log.get() {
            log(line);
        }
    }
}
