//! What one search may load into the mirror, and at whose expense.

use std::path::Path;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU64};

use super::file::{Allowance, Contents, MirroredFile};
use super::node::{Node, Snapshot};
use super::roster::Roster;
use super::sharing::Bodies;
use crate::walk::WalkOptions;

/// What a search that must not be slowed may load: about half a millisecond's work, and more than
/// a few saves change.
const SMALL_LOAD: u64 = 512 << 10;
/// Opening a file costs about as much as reading this many bytes.
const BYTES_PER_OPEN: u64 = 8 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Amount {
    Everything,
    /// What nobody asked to have loaded by name: not a network file system under a local tree.
    LocalFiles,
    /// The same, up to [`SMALL_LOAD`] and within the memory that is free.
    Little,
}

/// Whether a search reads hidden or ignored files. What it loads counts as extra, until a search
/// that does not asks for it too.
pub(super) fn is_unrestricted(walk: &WalkOptions) -> bool {
    let ignore = &walk.ignore;
    let obeys_all = ignore.dot && ignore.vcs && ignore.exclude && ignore.parents && ignore.global;
    walk.only.is_none() && (walk.hidden || !obeys_all)
}

pub(super) struct Loader {
    amount: Amount,
    is_unrestricted: bool,
    spent: AtomicU64,
    left_some: AtomicBool,
}

impl Loader {
    pub(super) fn new(amount: Amount, walk: &WalkOptions) -> Loader {
        let is_unrestricted = is_unrestricted(walk);
        Loader { amount, is_unrestricted, spent: 0.into(), left_some: false.into() }
    }

    /// Whether it has passed over files that a load with no hurry would take.
    pub(super) fn has_left_some(&self) -> bool {
        self.left_some.load(SeqCst)
    }

    /// The search has asked for a file that is loaded.
    #[inline]
    pub(super) fn note_use(&self, file: &MirroredFile) {
        if !self.is_unrestricted && file.is_extra.load(Relaxed) {
            file.is_extra.store(false, Relaxed);
        }
    }

    /// Whether it is worth opening a file of this directory.
    #[inline]
    pub(super) fn is_willing(&self, dir: &Node, snapshot: &Snapshot) -> bool {
        let is_mounted_from_afar = dir.tree.is_local && !snapshot.is_local();
        self.amount == Amount::Everything || !is_mounted_from_afar && !self.left_some.load(Relaxed)
    }

    pub(super) fn load(
        &self,
        entry: Entry<'_>,
        bodies: &Bodies,
        roster: &Roster,
    ) -> Option<MirroredFile> {
        let Entry { dir, path, is_local, is_volatile } = entry;
        let allowance = FileAllowance { loader: self, dir, bodies, roster };
        let file = MirroredFile::load(path, is_local, is_volatile, bodies, &allowance)?;
        if matches!(file.contents, Contents::OverBudget) {
            if self.amount == Amount::Little {
                self.left_some.store(true, SeqCst);
                return None;
            }
            dir.tree.lacked_room.store(true, SeqCst);
        } else if self.is_unrestricted && file.held().is_some() {
            file.is_extra.store(true, Relaxed);
            dir.tree.has_extras.store(true, SeqCst);
        }
        Some(file)
    }
}

/// A file that is to be loaded.
pub(super) struct Entry<'a> {
    pub dir: &'a Node,
    pub path: &'a Path,
    pub is_local: bool,
    pub is_volatile: bool,
}

struct FileAllowance<'a> {
    loader: &'a Loader,
    dir: &'a Node,
    bodies: &'a Bodies,
    roster: &'a Roster,
}

impl Allowance for FileAllowance<'_> {
    fn admits(&self, size: u64) -> bool {
        let (loader, cost) = (self.loader, size + BYTES_PER_OPEN);
        if loader.amount == Amount::Little
            && loader.spent.fetch_add(cost, Relaxed) + cost > SMALL_LOAD
        {
            loader.left_some.store(true, SeqCst);
            return false;
        }
        true
    }

    fn make_room(&self, len: usize) -> bool {
        // Freeing a large tree takes tens of milliseconds.
        self.loader.amount != Amount::Little
            && self.roster.make_room(&self.bodies.store, len, self.dir, self.loader.is_unrestricted)
    }
}
