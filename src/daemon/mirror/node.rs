//! One directory in the mirror.
//!
//! Searches read a [`Snapshot`], which never changes except that empty slots get filled. A change
//! on the disk only leaves a mark on the [`Node`]. The next search to enter makes a new snapshot,
//! without what was marked.

use std::collections::{HashMap, HashSet};
use std::io;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;

use super::file::MirroredFile;
use super::watch::{Unwatched, Watch, Watcher};
use super::{Moment, now};
use crate::source::{FileId, Listing, Memo, Opener, Stat, is_local};

pub(super) struct Node {
    /// Absolute, and without links.
    pub path: PathBuf,
    state: Mutex<State>,
    /// When a directory of this tree last went without a watch that it could have had, or 0.
    /// A hard link made there can change any file of the tree with no event.
    lacked_watch: Arc<AtomicU64>,
}

#[derive(Default)]
struct State {
    snapshot: Option<Arc<Snapshot>>,
    watch: Option<Watch>,
    id: Option<FileId>,
    /// The snapshot's entries that are known to have changed.
    changed: HashSet<usize>,
    /// The files that a writer may be changing with no event. They are read from the disk.
    volatile: HashSet<Vec<u8>>,
    names_changed: bool,
    listed: Moment,
    /// Nothing here or below that was checked before this can be trusted.
    doubted: Moment,
}

pub(super) struct Snapshot {
    pub index: Arc<Index>,
    pub slots: Box<[OnceLock<Slot>]>,
    /// Why changes here raise no event, if they do not.
    pub unwatched: Option<Unwatched>,
}

/// What lasts for as long as a directory's names do.
pub(super) struct Index {
    pub listing: Listing,
    pub memo: Memo,
}

#[derive(Clone)]
pub(super) enum Slot {
    File(Arc<MirroredFile>),
    Dir(Arc<Node>),
}

impl Snapshot {
    pub(super) fn is_local(&self) -> bool {
        self.unwatched != Some(Unwatched::Remote)
    }

    pub(super) fn filled(&self) -> impl Iterator<Item = (usize, &Slot)> {
        self.slots.iter().enumerate().filter_map(|(index, slot)| Some((index, slot.get()?)))
    }
}

/// How recently a search needs the disk to have been seen.
#[derive(Clone, Copy)]
pub(super) struct Demand {
    /// For what events keep fresh.
    pub watched: Moment,
    /// For the rest.
    pub unwatched: Moment,
}

impl Node {
    pub(super) fn new(path: PathBuf) -> Arc<Node> {
        Arc::new(Node { path, state: Mutex::default(), lacked_watch: Arc::default() })
    }

    pub(super) fn child(&self, path: PathBuf) -> Arc<Node> {
        Arc::new(Node { path, state: Mutex::default(), lacked_watch: self.lacked_watch.clone() })
    }

    pub(super) fn tree_lacks_watches(&self) -> bool {
        self.lacked_watch.load(SeqCst) > 0
    }

    /// Every directory of the tree has been listed since `moment`.
    pub(super) fn note_tree_listed(&self, moment: Moment) {
        let _ = self
            .lacked_watch
            .fetch_update(SeqCst, SeqCst, |lacked| (lacked < moment.0).then_some(0));
    }

    /// An entry has changed. If `renamed`, so may have the list of entries.
    pub(super) fn mark(&self, name: &[u8], renamed: bool) {
        let state = &mut *self.state.lock();
        state.names_changed |= renamed;
        state
            .changed
            .extend(state.snapshot.as_ref().and_then(|snapshot| snapshot.index.listing.find(name)));
    }

    pub(super) fn is_volatile(&self, name: &[u8]) -> bool {
        self.state.lock().volatile.contains(name)
    }

    /// Takes effect once the entry is marked, and loaded again.
    pub(super) fn set_volatile(&self, name: &[u8], is_volatile: bool) {
        let volatile = &mut self.state.lock().volatile;
        if is_volatile {
            volatile.insert(name.to_vec());
        } else {
            volatile.remove(name);
        }
    }

    /// Makes a file volatile that was found rewritten, unless an event accounts for that.
    pub(super) fn note_rewritten(&self, name: &[u8], file: &MirroredFile) {
        let state = &mut *self.state.lock();
        let Some(snapshot) = &state.snapshot else { return };
        if let Some(index) = snapshot.index.listing.find(name)
            && let Some(Slot::File(current)) = snapshot.slots[index].get()
            && std::ptr::eq(&**current, file)
            && !state.changed.contains(&index)
            && file.was_checked_after(state.doubted)
        {
            state.volatile.insert(name.to_vec());
        }
    }

    /// Anything here or below may have changed.
    pub(super) fn doubt(&self) {
        self.state.lock().doubted = now();
    }

    /// The same for an entry that is a directory.
    pub(super) fn doubt_entry(&self, name: &[u8]) {
        if let Some(snapshot) = self.peek()
            && let Some(index) = snapshot.index.listing.find(name)
            && let Some(Slot::Dir(dir)) = snapshot.slots[index].get()
        {
            dir.doubt();
        }
    }

    /// Doubts the directory if its path now leads to another one.
    pub(super) fn check_identity(&self) -> io::Result<()> {
        let id = Stat::of_path(&self.path)?.id;
        let mut state = self.state.lock();
        if state.id.is_some_and(|known| known != id) {
            state.doubted = now();
        }
        Ok(())
    }

    /// The last snapshot, however old.
    pub(super) fn peek(&self) -> Option<Arc<Snapshot>> {
        self.state.lock().snapshot.clone()
    }

    /// A listing that meets `demand`, and the demand on everything in it.
    pub(super) fn open(
        self: &Arc<Node>,
        mut demand: Demand,
        watcher: &Arc<Watcher>,
        opener: &mut Opener,
    ) -> io::Result<(Arc<Snapshot>, Demand)> {
        if self.tree_lacks_watches() {
            demand.watched = demand.watched.max(demand.unwatched);
        }
        let state = &mut *self.state.lock();
        let is_watched =
            state.snapshot.as_ref().is_some_and(|snapshot| snapshot.unwatched.is_none());
        let since = state.doubted.max(if is_watched {
            demand.watched
        } else {
            demand.unwatched.max(demand.watched)
        });
        if state.names_changed || state.listed <= since {
            self.list(state, watcher, opener)?;
        }
        state.rebuild(|_| None);
        demand.watched = demand.watched.max(state.doubted);
        Ok((state.snapshot.clone().expect("it has been listed"), demand))
    }

    fn list(
        self: &Arc<Node>,
        state: &mut State,
        watcher: &Arc<Watcher>,
        opener: &mut Opener,
    ) -> io::Result<()> {
        let started = now();
        let dir = opener.reopen(&self.path)?;
        // The watch comes first, so that no change falls between it and the listing.
        let watch = if is_local(dir) {
            watcher.watch(self, state.watch.as_ref())
        } else {
            Err(Unwatched::Remote)
        };
        let (id, unwatched) = (Stat::of_open(dir)?.id, watch.as_ref().err().copied());
        if unwatched == Some(Unwatched::LimitReached) {
            self.lacked_watch.fetch_max(started.0, SeqCst);
        }
        let listing = Listing::read(dir)?;
        state.volatile.retain(|name| listing.find(name).is_some());
        let old = state.snapshot.take();
        let gained_watch =
            old.as_ref().is_some_and(|old| old.unwatched.is_some()) && unwatched.is_none();
        if state.id.replace(id).is_some_and(|known| known != id) || gained_watch {
            state.doubted = now();
        }
        let kept = |index| {
            let (old, was) =
                (old.as_ref()?, old.as_ref()?.index.listing.find(listing.name(index))?);
            let is_same =
                !state.changed.contains(&was) && old.index.listing.kind(was) == listing.kind(index);
            is_same.then(|| old.slots[was].clone())
        };
        let slots = (0..listing.len()).map(|index| kept(index).unwrap_or_default()).collect();
        let index =
            old.map(|old| old.index.clone()).filter(|old| old.listing.has_same_entries(&listing));
        let index = index.unwrap_or_else(|| Arc::new(Index { listing, memo: Memo::default() }));
        state.snapshot = Some(Arc::new(Snapshot { index, slots, unwatched }));
        (state.watch, state.listed, state.names_changed) = (watch.ok(), started, false);
        state.changed = HashSet::new();
        Ok(())
    }

    /// Lets go of what has changed, and puts in the files that `replace` gives.
    pub(super) fn tidy(&self, replace: impl Fn(&MirroredFile) -> Option<MirroredFile>) {
        let state = &mut *self.state.lock();
        let Some(snapshot) = &state.snapshot else { return };
        let standing = snapshot.filled().filter(|(index, _)| !state.changed.contains(index));
        let mut replaced: HashMap<_, _> = standing
            .filter_map(|(index, slot)| {
                if let Slot::File(file) = slot { Some((index, replace(file)?)) } else { None }
            })
            .collect();
        state.changed.extend(replaced.keys());
        state.rebuild(|index| replaced.remove(&index).map(|file| Slot::File(Arc::new(file))));
    }

    /// Calls `visit` on this node and on each below it that has been entered, in path order.
    pub(super) fn each(self: &Arc<Node>, mut visit: impl FnMut(&Arc<Node>)) {
        let mut pending = vec![self.clone()];
        while let Some(node) = pending.pop() {
            visit(&node);
            let Some(snapshot) = node.peek() else { continue };
            let slots = snapshot.slots.iter().rev().filter_map(OnceLock::get);
            pending.extend(slots.filter_map(|slot| {
                if let Slot::Dir(dir) = slot { Some(dir.clone()) } else { None }
            }));
        }
    }
}

impl State {
    /// Makes a snapshot in which the changed entries have what `fill` gives.
    fn rebuild(&mut self, mut fill: impl FnMut(usize) -> Option<Slot>) {
        let Some(old) = self.snapshot.as_ref().filter(|_| !self.changed.is_empty()) else { return };
        let mut slots = old.slots.clone();
        for index in std::mem::take(&mut self.changed) {
            slots[index] = fill(index).map(OnceLock::from).unwrap_or_default();
        }
        self.snapshot =
            Some(Arc::new(Snapshot { index: old.index.clone(), slots, unwatched: old.unwatched }));
    }
}
