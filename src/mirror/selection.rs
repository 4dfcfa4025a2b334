//! What a walk chose in one directory, in a form that lets a later search skip whole subtrees.
//!
//! Once most files are remembered to lack a literal, walking to each of them is nearly all of a
//! search's time. A [`Selection`] lists a directory's chosen files by number, and its chosen
//! subdirectories. A subtree can be skipped if each of its directories has one that still stands,
//! and all those numbers are skippable.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::clock::Moment;
use crate::source::{FileNumber, RuleKeys, Subtree};

/// `Dir` is the mirror's type for a directory.
pub(super) struct Selection<Dir> {
    pub keys: RuleKeys,
    pub files: Box<[FileNumber]>,
    pub subdirectories: Box<[Arc<Dir>]>,
    /// Of `files`.
    pub sums: Subtree,
    /// Those files, and the directory's ignore files, all agreed with the disk at or after this.
    pub checked: Moment,
    pub _charge: Charge,
}

/// The memory that all selections take.
#[derive(Default)]
pub(super) struct SelectionMemory(Arc<AtomicUsize>);

/// Counts one selection's memory for as long as it exists.
pub(super) struct Charge {
    total: Arc<AtomicUsize>,
    bytes: usize,
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.total.fetch_sub(self.bytes, Relaxed);
    }
}

impl SelectionMemory {
    pub(super) fn used(&self) -> usize {
        self.0.load(Relaxed)
    }

    /// Room for a selection of so many entries, unless the total would pass `budget`.
    pub(super) fn charge(&self, files: usize, directories: usize, budget: usize) -> Option<Charge> {
        let bytes = size_of::<Selection<()>>()
            + files * size_of::<FileNumber>()
            + directories * size_of::<Arc<()>>();
        let within = |used: usize| Some(used + bytes).filter(|&used| used <= budget);
        self.0.fetch_update(Relaxed, Relaxed, within).ok()?;
        Some(Charge { total: self.0.clone(), bytes })
    }
}
