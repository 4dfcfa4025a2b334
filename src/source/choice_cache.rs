//! Remembering which entries of a listing passed a walk's filters, for a source that keeps listings.

use std::sync::Arc;

use parking_lot::Mutex;

/// An entry that a walk goes on with, and what it is after following a link.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ChosenEntry {
    pub index: u32,
    pub is_dir: bool,
    pub is_link: bool,
}

/// The entries that recent walks chose from one listing, under a digest of all their reasons.
#[derive(Default)]
pub(crate) struct ChoiceCache(Mutex<Vec<(u64, Arc<[ChosenEntry]>)>>);

impl ChoiceCache {
    /// An editor, a shell and a file picker or two.
    const WALKS: usize = 6;

    pub(crate) fn recall(&self, digest: u64) -> Option<Arc<[ChosenEntry]>> {
        self.0.lock().iter().rev().find(|known| known.0 == digest).map(|known| known.1.clone())
    }

    pub(crate) fn remember(&self, digest: u64, chosen: Arc<[ChosenEntry]>) {
        let mut known = self.0.lock();
        if known.len() == ChoiceCache::WALKS {
            known.remove(0);
        }
        known.push((digest, chosen));
    }
}
