//! Which directories are watched, and what their events mean for the mirror.
//!
//! The kernel queues an event before the call that caused it returns. So once the queue has been
//! read to its end, every change that had finished has left its mark.

use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Weak};

use parking_lot::Mutex;

use super::aliases::{Aliases, EntryName, Links};
#[cfg(target_os = "linux")]
use super::inotify::Events;
use super::node::Node;
use super::{Moment, now};

/// How often a drain looks for a new file that keeps being renamed, before it gives up and has
/// everything checked.
const LOOK_UPS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(not(target_os = "linux"), allow(dead_code))]
pub(super) enum Unwatched {
    Remote,
    LimitReached,
    NoEvents,
    Refused,
}

/// What the system reports. A number names a watch.
#[cfg_attr(not(target_os = "linux"), allow(dead_code))]
pub(super) enum Event<'a> {
    Entry {
        watch: i32,
        name: &'a [u8],
        is_dir: bool,
        change: Change,
    },
    /// The directory itself was moved, deleted or given other permissions.
    Itself(i32),
    /// Events were lost, or file systems were mounted or unmounted.
    Unknown,
}

#[derive(Clone, Copy, PartialEq, Eq)]
#[cfg_attr(not(target_os = "linux"), allow(dead_code))]
pub(super) enum Change {
    Created,
    /// The two events of one rename have the same number.
    MovedIn(u32),
    MovedOut(u32),
    Written,
    /// Its metadata changed.
    Touched,
    /// A writer closed it.
    Closed,
    Deleted,
}

/// Stands in where the system has no events.
#[cfg(not(target_os = "linux"))]
enum Events {}

#[cfg(not(target_os = "linux"))]
impl Events {
    fn new() -> Option<Events> {
        None
    }

    fn add(&self, _: &std::path::Path) -> Result<i32, Unwatched> {
        match *self {}
    }

    fn remove(&self, _: i32) {}

    fn wait(&self) {}

    fn drain(&self, _: impl FnMut(Event<'_>)) {}
}

pub(super) struct Watcher {
    events: Option<Events>,
    pub limit: AtomicUsize,
    /// A directory that was moved has two nodes for a while, and they share its watch.
    nodes: Mutex<HashMap<i32, Vec<Weak<Node>>>>,
    /// Held while draining, so that nobody finds the queue empty before its marks are made.
    pending: Mutex<Pending>,
    doubted: AtomicU64,
    events_lost: AtomicU64,
}

/// What one event leaves for a later one to settle.
#[derive(Default)]
struct Pending {
    aliases: Aliases,
    /// The numbers of the renames whose file was volatile under its old name.
    volatile_renames: HashSet<u32>,
}

/// Keeps a node's events coming for as long as it exists.
pub(super) struct Watch {
    watcher: Arc<Watcher>,
    number: i32,
    node: Weak<Node>,
}

impl Drop for Watch {
    fn drop(&mut self) {
        let mut nodes = self.watcher.nodes.lock();
        let sharing = nodes.entry(self.number).or_default();
        if let Some(at) = sharing.iter().position(|node| node.ptr_eq(&self.node)) {
            sharing.swap_remove(at);
        }
        if sharing.is_empty() {
            nodes.remove(&self.number);
            self.watcher.events.iter().for_each(|events| events.remove(self.number));
        }
    }
}

impl Watcher {
    pub(super) fn new() -> Watcher {
        Watcher {
            events: Events::new(),
            limit: usize::MAX.into(),
            nodes: Mutex::default(),
            pending: Mutex::default(),
            doubted: 0.into(),
            events_lost: 0.into(),
        }
    }

    pub(super) fn count(&self) -> usize {
        self.nodes.lock().len()
    }

    /// Nothing that was checked before this can be trusted.
    pub(super) fn doubted(&self) -> Moment {
        Moment(self.doubted.load(SeqCst))
    }

    /// When events were last known to be missing.
    pub(super) fn events_lost(&self) -> Moment {
        Moment(self.events_lost.load(SeqCst))
    }

    /// `old` is the watch that the new one takes the place of.
    pub(super) fn watch(
        self: &Arc<Watcher>,
        node: &Arc<Node>,
        old: Option<&Watch>,
    ) -> Result<Watch, Unwatched> {
        let events = self.events.as_ref().ok_or(Unwatched::NoEvents)?;
        let mut nodes = self.nodes.lock();
        if nodes.len() - usize::from(old.is_some()) >= self.limit.load(SeqCst) {
            return Err(Unwatched::LimitReached);
        }
        let (number, node) = (events.add(&node.path)?, Arc::downgrade(node));
        nodes.entry(number).or_default().push(node.clone());
        Ok(Watch { watcher: self.clone(), number, node })
    }

    /// Waits until there is something to drain. False if there never will be.
    pub(super) fn wait(&self) -> bool {
        self.events.as_ref().map(Events::wait).is_some()
    }

    /// Marks every change that has finished.
    pub(super) fn drain(&self) {
        let Some(events) = &self.events else { return };
        let pending = &mut *self.pending.lock();
        events.drain(|event| self.apply(event, pending));
        pending.aliases.make_all_due();
        for _ in 0..LOOK_UPS {
            if !pending.aliases.has_due_names() {
                break;
            }
            pending.aliases.look_up(|name| self.links(name));
            events.drain(|event| self.apply(event, pending));
            pending.aliases.confirm();
        }
        pending.volatile_renames.clear();
        if pending.aliases.finish() {
            self.doubt_everything();
        }
    }

    fn doubt_everything(&self) {
        self.doubted.store(now().0, SeqCst);
    }

    fn apply(&self, event: Event<'_>, pending: &mut Pending) {
        match event {
            Event::Unknown => {
                self.events_lost.store(now().0, SeqCst);
                self.doubt_everything();
            }
            Event::Itself(watch) => self.watching(watch).iter().for_each(|node| node.doubt()),
            Event::Entry { watch, name, is_dir: true, change } => {
                for node in self.watching(watch) {
                    match change {
                        // Its permissions bear on everything below it.
                        Change::Touched | Change::Written | Change::Closed => {
                            node.doubt_entry(name)
                        }
                        _ => node.mark(name, true),
                    }
                }
                // It had no watch while it was filled, and a hard link may have been made in it.
                if matches!(change, Change::Created | Change::MovedIn(_)) {
                    self.doubt_everything();
                }
            }
            Event::Entry { watch, name, is_dir: false, change } => {
                for node in self.watching(watch) {
                    mark_file(&node, name, change, &mut pending.volatile_renames);
                }
                pending.aliases.record((watch, name.to_vec()), change);
            }
        }
    }

    fn links(&self, (watch, name): &EntryName) -> Links {
        let look =
            |node: &Arc<Node>| node.path.join(OsStr::from_bytes(name)).symlink_metadata().ok();
        match self.watching(*watch).iter().find_map(look) {
            None => Links::Missing,
            Some(metadata) if metadata.nlink() > 1 => Links::Several,
            Some(_) => Links::One,
        }
    }

    /// The nodes are handed out of the lock, since dropping the last handle on one takes it.
    fn watching(&self, watch: i32) -> Vec<Arc<Node>> {
        self.nodes.lock().get(&watch).into_iter().flatten().filter_map(Weak::upgrade).collect()
    }
}

/// Marks a file as changed, and follows whether a writer may still have it open.
///
/// A file that was created or written, and not closed since, is volatile. So is one that was linked
/// in, since its writer knows it by another name and the closing is never reported under this one.
fn mark_file(node: &Node, name: &[u8], change: Change, volatile_renames: &mut HashSet<u32>) {
    match change {
        Change::Created | Change::Written => node.set_volatile(name, true),
        Change::Closed | Change::Deleted => node.set_volatile(name, false),
        Change::MovedOut(rename) => {
            if node.is_volatile(name) {
                volatile_renames.insert(rename);
            }
            node.set_volatile(name, false);
        }
        Change::MovedIn(rename) => node.set_volatile(name, volatile_renames.contains(&rename)),
        Change::Touched => {}
    }
    node.mark(name, !matches!(change, Change::Written | Change::Touched | Change::Closed));
}
