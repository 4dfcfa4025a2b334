//! Which directories are watched, and what their events mean for the mirror.
//!
//! The kernel queues an event before the call that caused it returns. So once the queue has been
//! read to its end, every change that had finished has left its mark.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Weak};

use parking_lot::Mutex;

#[cfg(target_os = "linux")]
use super::inotify::Events;
use super::node::Node;
use super::{Moment, now};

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
    MovedIn,
    Written,
    /// Its metadata changed, or a writer closed it.
    Touched,
    MovedOut,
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
    /// It has the new files that were gone before they could be looked at, and whether each was
    /// written to.
    fleeting: Mutex<HashMap<(i32, Vec<u8>), bool>>,
    doubted: AtomicU64,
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
            fleeting: Mutex::default(),
            doubted: 0.into(),
        }
    }

    pub(super) fn count(&self) -> usize {
        self.nodes.lock().len()
    }

    /// Nothing that was checked before this can be trusted.
    pub(super) fn doubted(&self) -> Moment {
        Moment(self.doubted.load(SeqCst))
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
        let (Some(events), fleeting) = (&self.events, &mut *self.fleeting.lock()) else { return };
        events.drain(|event| {
            let doubts_all = match event {
                Event::Unknown => {
                    fleeting.clear();
                    true
                }
                Event::Itself(watch) => {
                    self.watching(watch).iter().for_each(|node| node.doubt());
                    false
                }
                // Its permissions bear on everything below it.
                Event::Entry {
                    is_dir: true,
                    change: Change::Touched | Change::Written,
                    watch,
                    name,
                } => {
                    self.watching(watch).iter().for_each(|node| node.doubt_entry(name));
                    false
                }
                Event::Entry { watch, name, is_dir, change } => {
                    let nodes = self.watching(watch);
                    let renamed = !matches!(change, Change::Written | Change::Touched);
                    nodes.iter().for_each(|node| node.mark(name, renamed));
                    nodes.first().is_some_and(|node| {
                        may_be_link(node, (watch, name), is_dir, change, fleeting)
                    })
                }
            };
            if doubts_all {
                self.doubted.store(now().0, SeqCst);
            }
        });
    }

    /// The nodes are handed out of the lock, since dropping the last handle on one takes it.
    fn watching(&self, watch: i32) -> Vec<Arc<Node>> {
        self.nodes.lock().get(&watch).into_iter().flatten().filter_map(Weak::upgrade).collect()
    }
}

/// Whether the change may be a new hard link to a mirrored file, whose own name gets no event for
/// the link or for writes through it.
fn may_be_link(
    node: &Node,
    (watch, name): (i32, &[u8]),
    is_dir: bool,
    change: Change,
    fleeting: &mut HashMap<(i32, Vec<u8>), bool>,
) -> bool {
    let key = || (watch, name.to_vec());
    match change {
        // It had no watch while it was filled.
        Change::Created | Change::MovedIn if is_dir => true,
        Change::Created | Change::MovedIn => {
            match node.path.join(OsStr::from_bytes(name)).symlink_metadata() {
                Ok(metadata) => metadata.nlink() > 1,
                Err(_) => {
                    fleeting.insert(key(), false);
                    false
                }
            }
        }
        _ if fleeting.is_empty() => false,
        Change::Written => {
            fleeting.entry(key()).and_modify(|written| *written = true);
            false
        }
        Change::Touched => false,
        Change::MovedOut | Change::Deleted => {
            fleeting.remove(&key()) == Some(true) && change == Change::Deleted
        }
    }
}
