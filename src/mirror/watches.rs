//! Which directories are watched, and on whose behalf.
//!
//! The lock `owners` guards the map, and keeps it in step with the system's own set of watches.

use std::collections::HashMap;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Weak};

use parking_lot::Mutex;

use crate::platform::{Events, Unwatched, WatchId};

/// `Owner` is whatever a directory's events are for. In the mirror, that is its node.
pub(super) struct Watches<Owner> {
    /// `None` if the system has none.
    pub events: Option<Events>,
    pub limit: AtomicUsize,
    /// A directory that was moved has two owners for a while, and they share its watch.
    owners: Mutex<HashMap<WatchId, Vec<Weak<Owner>>>>,
}

/// Keeps one owner's events coming for as long as it exists.
pub(super) struct Watch<Owner> {
    watches: Arc<Watches<Owner>>,
    id: WatchId,
    owner: Weak<Owner>,
}

impl<Owner> Watches<Owner> {
    pub(super) fn new() -> Watches<Owner> {
        Watches { events: Events::new(), limit: usize::MAX.into(), owners: Mutex::default() }
    }

    pub(super) fn count(&self) -> usize {
        self.owners.lock().len()
    }

    /// `old` is the watch that the new one takes the place of.
    pub(super) fn add(
        self: &Arc<Self>,
        dir: &Path,
        owner: &Arc<Owner>,
        old: Option<&Watch<Owner>>,
    ) -> Result<Watch<Owner>, Unwatched> {
        let events = self.events.as_ref().ok_or(Unwatched::NoEvents)?;
        let mut owners = self.owners.lock();
        if owners.len() - usize::from(old.is_some()) >= self.limit.load(SeqCst) {
            return Err(Unwatched::LimitReached);
        }
        let (id, owner) = (events.add(dir)?, Arc::downgrade(owner));
        owners.entry(id).or_default().push(owner.clone());
        Ok(Watch { watches: self.clone(), id, owner })
    }

    /// The owners are handed out of the lock, since dropping the last handle on one takes it.
    pub(super) fn watching(&self, id: WatchId) -> Vec<Arc<Owner>> {
        self.owners.lock().get(&id).into_iter().flatten().filter_map(Weak::upgrade).collect()
    }
}

impl<Owner> Drop for Watch<Owner> {
    fn drop(&mut self) {
        let mut owners = self.watches.owners.lock();
        let sharing = owners.entry(self.id).or_default();
        if let Some(at) = sharing.iter().position(|owner| owner.ptr_eq(&self.owner)) {
            sharing.swap_remove(at);
        }
        if sharing.is_empty() {
            owners.remove(&self.id);
            if let Some(events) = &self.watches.events {
                events.remove(self.id);
            }
        }
    }
}
