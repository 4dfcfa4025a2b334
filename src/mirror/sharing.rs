//! Keeping equal files once, as worktrees and clones of one project mostly are.
//!
//! A table leads from a file's size and a hash of its start to bytes that are held already. The hash
//! only proposes them: they are shared once they have been compared with the file in full. Where
//! two different files have one key, the table keeps the later, and nothing else is lost.
//!
//! The lock guards the table. No [`Body`] is dropped under it, since that takes it too.

use std::hash::BuildHasher;
use std::sync::{Arc, Weak};

use bytes::Bytes;
use parking_lot::Mutex;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::store::{Allocation, Store};
use crate::source::HeldFile;

/// How much of a file is hashed. It is read into a buffer first, which then stays in the cache.
pub(super) const HEAD: usize = 128 << 10;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Key(u64);

impl Key {
    /// `head` is the file's first [`HEAD`] bytes, or all of a smaller one.
    pub(super) fn of(size: usize, head: &[u8]) -> Key {
        Key(FxBuildHasher.hash_one((size, head)))
    }
}

type Table = Mutex<FxHashMap<Key, Weak<Body>>>;

/// The bytes of one or more equal files.
pub(super) struct Body {
    pub held: HeldFile,
    allocation: Allocation,
    key: Key,
    table: Arc<Table>,
}

impl Drop for Body {
    fn drop(&mut self) {
        let mut table = self.table.lock();
        if table.get(&self.key).is_some_and(|known| std::ptr::eq(known.as_ptr(), self)) {
            table.remove(&self.key);
        }
    }
}

#[derive(Default)]
pub(super) struct Bodies {
    pub store: Store,
    table: Arc<Table>,
}

impl Bodies {
    /// Bytes that may be those of a file with this key. The caller must compare them.
    pub(super) fn candidate(&self, key: Key) -> Option<Arc<Body>> {
        let body = self.table.lock().get(&key)?.upgrade()?;
        (!body.allocation.should_move()).then_some(body)
    }

    /// `bytes` are the space of `allocation`, filled in.
    pub(super) fn add(&self, key: Key, bytes: Bytes, allocation: Allocation) -> Arc<Body> {
        let held = HeldFile { number: allocation.number(), ..HeldFile::new(bytes) };
        let body = Arc::new(Body { held, allocation, key, table: self.table.clone() });
        self.table.lock().insert(key, Arc::downgrade(&body));
        body
    }

    /// The same bytes in another slab, if their own is to be emptied. The first file that has them
    /// copies them, and the others then find that copy.
    pub(super) fn moved(&self, old: &Body) -> Option<Arc<Body>> {
        if !old.allocation.should_move() {
            return None;
        }
        if let Some(copy) = self.candidate(old.key)
            && copy.held.bytes == old.held.bytes
        {
            return Some(copy);
        }
        let (mut bytes, allocation) = self.store.reallocate(old.held.bytes.len());
        bytes.copy_from_slice(&old.held.bytes);
        Some(self.add(old.key, bytes.freeze(), allocation))
    }
}
