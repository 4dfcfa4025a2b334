//! Memory for file contents: large slabs, filled from front to back.
//!
//! Files that are loaded together lie together, so a search reads memory in order. A slab goes
//! back to the system with the last file in it; one that is mostly dead is emptied by copying.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Weak};

use bytes::{Buf, BytesMut};
use parking_lot::Mutex;

use crate::daemon::system;

/// Large enough that every allocator maps it by itself, and unmaps it when it is freed.
const SLAB: usize = 32 << 20;
const HUGE_PAGE: usize = 2 << 20;
/// Workers that load at once fill different slabs, so that each one's files stay together.
const CURSORS: usize = 4;
/// Dead space is reclaimed once it passes this, plus an eighth of what is live.
const SLACK: usize = 8 << 20;

#[derive(Default)]
pub(super) struct Store {
    budget: AtomicUsize,
    live: Arc<AtomicUsize>,
    cursors: [Mutex<Option<Cursor>>; CURSORS],
    slabs: Mutex<Vec<Weak<Slab>>>,
}

struct Cursor {
    slab: Arc<Slab>,
    free: BytesMut,
}

#[derive(Default)]
struct Slab {
    used: AtomicUsize,
    live: AtomicUsize,
    condemned: AtomicBool,
}

/// Counts some of a slab as live for as long as it exists.
pub(super) struct Lease {
    slab: Arc<Slab>,
    total: Arc<AtomicUsize>,
    len: usize,
}

impl Lease {
    /// Whether the bytes should be moved, so that their slab can go.
    pub(super) fn is_condemned(&self) -> bool {
        self.slab.condemned.load(Relaxed)
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.slab.live.fetch_sub(self.len, Relaxed);
        self.total.fetch_sub(self.len, Relaxed);
    }
}

impl Store {
    pub(super) fn budget(&self) -> usize {
        self.budget.load(Relaxed)
    }

    pub(super) fn set_budget(&self, budget: usize) {
        self.budget.store(budget, Relaxed);
    }

    pub(super) fn live(&self) -> usize {
        self.live.load(Relaxed)
    }

    pub(super) fn has_room(&self, len: usize) -> bool {
        self.live().saturating_add(len) <= self.budget()
    }

    /// Zeroed space, unless it would pass the budget.
    pub(super) fn allocate(&self, len: usize) -> Option<(BytesMut, Lease)> {
        let within = |live: usize| live.checked_add(len).filter(|&live| live <= self.budget());
        self.live.fetch_update(Relaxed, Relaxed, within).ok()?;
        Some(self.carve(len))
    }

    /// Space for bytes that are about to give up as much elsewhere.
    pub(super) fn reallocate(&self, len: usize) -> (BytesMut, Lease) {
        self.live.fetch_add(len, Relaxed);
        self.carve(len)
    }

    fn carve(&self, len: usize) -> (BytesMut, Lease) {
        let mut cursor = self.cursors[rayon::current_thread_index().unwrap_or(0) % CURSORS].lock();
        cursor.take_if(|cursor| cursor.free.len() < len);
        let Cursor { slab, free } = cursor.get_or_insert_with(|| self.new_slab(len.max(SLAB)));
        slab.used.fetch_add(len, Relaxed);
        slab.live.fetch_add(len, Relaxed);
        (free.split_to(len), Lease { slab: slab.clone(), total: self.live.clone(), len })
    }

    fn new_slab(&self, len: usize) -> Cursor {
        let mut free = BytesMut::zeroed(len + HUGE_PAGE);
        free.advance(free.as_ptr().align_offset(HUGE_PAGE).min(HUGE_PAGE));
        system::prefer_huge_pages(&mut free);
        let slab = Arc::default();
        self.slabs.lock().push(Arc::downgrade(&slab));
        Cursor { slab, free }
    }

    /// Picks the slab that is most worth emptying, if there is too much dead space.
    pub(super) fn condemn(&self) -> bool {
        let mut slabs = self.slabs.lock();
        slabs.retain(|slab| slab.strong_count() > 0);
        let standing =
            slabs.iter().filter_map(Weak::upgrade).filter(|slab| !slab.condemned.load(Relaxed));
        let dead =
            |slab: &Arc<Slab>| slab.used.load(Relaxed).saturating_sub(slab.live.load(Relaxed));
        let standing: Vec<_> = standing.collect();
        drop(slabs);
        let is_wasteful = standing.iter().map(dead).sum::<usize>() > SLACK + self.live() / 8;
        let Some(worst) = standing.into_iter().max_by_key(dead).filter(|_| is_wasteful) else {
            return false;
        };
        worst.condemned.store(true, Relaxed);
        for cursor in &self.cursors {
            cursor.lock().take_if(|cursor| Arc::ptr_eq(&cursor.slab, &worst));
        }
        true
    }
}
