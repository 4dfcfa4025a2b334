//! Memory for file contents: large slabs, filled from front to back.
//!
//! Files that are loaded together lie together, so a search reads memory in order. A slab goes
//! back to the system with the last file in it; one that is mostly dead is emptied by copying.
//!
//! Each of `open_slabs` has its own lock, which guards the free end of that slab. `slabs` guards
//! only the list. The counts are atomic, so that dropping a file takes no lock.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Weak};

use bytes::{Buf, BytesMut};
use parking_lot::Mutex;

use super::numbers::{Lease, Numbers};
use crate::platform;
use crate::source::FileNumber;

/// Large enough that every allocator maps it by itself, and unmaps it when it is freed.
const SLAB: usize = 32 << 20;
const HUGE_PAGE: usize = 2 << 20;
/// Workers that load at once fill different slabs, so that each one's files stay together.
const OPEN_SLABS: usize = 4;
/// Dead space is reclaimed once it passes this, plus an eighth of what is live.
const SLACK: usize = 8 << 20;

#[derive(Default)]
pub(super) struct Store {
    pub numbers: Numbers,
    limit: AtomicUsize,
    /// The most that the system can spare.
    ceiling: AtomicUsize,
    live: Arc<AtomicUsize>,
    open_slabs: [Mutex<Option<OpenSlab>>; OPEN_SLABS],
    slabs: Mutex<Vec<Weak<Slab>>>,
}

struct OpenSlab {
    slab: Arc<Slab>,
    free: BytesMut,
}

#[derive(Default)]
struct Slab {
    /// The bytes that have been handed out, and how many of those are still needed.
    used: AtomicUsize,
    live: AtomicUsize,
    is_being_emptied: AtomicBool,
}

/// Counts some of a slab as live for as long as it exists.
pub(super) struct Allocation {
    slab: Arc<Slab>,
    total: Arc<AtomicUsize>,
    len: usize,
    lease: Option<Lease>,
}

impl Allocation {
    /// The number that stands for these bytes.
    pub(super) fn number(&self) -> Option<FileNumber> {
        self.lease.as_ref().map(|lease| lease.number)
    }

    /// Whether the bytes should be moved, so that their slab can go.
    pub(super) fn should_move(&self) -> bool {
        self.slab.is_being_emptied.load(Relaxed)
    }
}

impl Drop for Allocation {
    fn drop(&mut self) {
        self.slab.live.fetch_sub(self.len, Relaxed);
        self.total.fetch_sub(self.len, Relaxed);
    }
}

impl Store {
    /// The user's limit.
    pub(super) fn limit(&self) -> usize {
        self.limit.load(Relaxed)
    }

    pub(super) fn set_limit(&self, limit: usize) {
        self.limit.store(limit, Relaxed);
    }

    /// How much may be held just now.
    pub(super) fn budget(&self) -> usize {
        self.limit().min(self.ceiling.load(Relaxed))
    }

    /// Lets what is held grow by no more than `bytes`, until this is called again.
    pub(super) fn allow_growth(&self, bytes: usize) {
        self.ceiling.store(self.live().saturating_add(bytes), Relaxed);
    }

    pub(super) fn live(&self) -> usize {
        self.live.load(Relaxed)
    }

    pub(super) fn has_room(&self, len: usize) -> bool {
        self.live().saturating_add(len) <= self.budget()
    }

    /// Zeroed space, unless it would pass the budget.
    pub(super) fn allocate(&self, len: usize) -> Option<(BytesMut, Allocation)> {
        let within = |live: usize| live.checked_add(len).filter(|&live| live <= self.budget());
        self.live.fetch_update(Relaxed, Relaxed, within).ok()?;
        Some(self.carve(len))
    }

    /// Space for bytes that are about to give up as much elsewhere.
    pub(super) fn reallocate(&self, len: usize) -> (BytesMut, Allocation) {
        self.live.fetch_add(len, Relaxed);
        self.carve(len)
    }

    fn carve(&self, len: usize) -> (BytesMut, Allocation) {
        let mut open =
            self.open_slabs[rayon::current_thread_index().unwrap_or(0) % OPEN_SLABS].lock();
        open.take_if(|open| open.free.len() < len);
        let OpenSlab { slab, free } = open.get_or_insert_with(|| self.new_slab(len.max(SLAB)));
        slab.used.fetch_add(len, Relaxed);
        slab.live.fetch_add(len, Relaxed);
        let (total, lease) = (self.live.clone(), self.numbers.lease());
        (free.split_to(len), Allocation { slab: slab.clone(), total, len, lease })
    }

    fn new_slab(&self, len: usize) -> OpenSlab {
        let mut free = BytesMut::zeroed(len + HUGE_PAGE);
        free.advance(free.as_ptr().align_offset(HUGE_PAGE).min(HUGE_PAGE));
        platform::prefer_huge_pages(&mut free);
        let slab = Arc::default();
        self.slabs.lock().push(Arc::downgrade(&slab));
        OpenSlab { slab, free }
    }

    /// Picks the slab that is most worth emptying, if there is too much dead space.
    pub(super) fn choose_slab_to_empty(&self) -> bool {
        let mut slabs = self.slabs.lock();
        slabs.retain(|slab| slab.strong_count() > 0);
        let standing = slabs
            .iter()
            .filter_map(Weak::upgrade)
            .filter(|slab| !slab.is_being_emptied.load(Relaxed));
        let dead =
            |slab: &Arc<Slab>| slab.used.load(Relaxed).saturating_sub(slab.live.load(Relaxed));
        let standing: Vec<_> = standing.collect();
        drop(slabs);
        if standing.iter().map(dead).sum::<usize>() <= SLACK + self.live() / 8 {
            return false;
        }
        let Some(worst) = standing.into_iter().max_by_key(dead) else { return false };
        worst.is_being_emptied.store(true, Relaxed);
        for open in &self.open_slabs {
            open.lock().take_if(|open| Arc::ptr_eq(&open.slab, &worst));
        }
        true
    }
}
