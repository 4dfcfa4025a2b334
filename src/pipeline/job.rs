//! Units of work. Each is a range of things, from which workers break off the first few.

use std::ops::Range;
use std::sync::Arc;

use super::chunks::Split;
use super::sort::Found;
use crate::walk::Visit;

pub(super) struct Job {
    pub of: Things,
    pub range: Range<usize>,
}

#[derive(Clone)]
pub(super) enum Things {
    /// The plan's roots.
    Roots,
    /// A directory's chosen entries.
    Entries(Arc<Visit>),
    Sorted(Arc<[Found]>),
    Chunks(Arc<Split>),
}

impl Job {
    /// `None` if there is nothing to do.
    pub(super) fn new(of: Things, range: Range<usize>) -> Option<Job> {
        (!range.is_empty()).then_some(Job { of, range })
    }

    /// The first directory, chunk, or run of up to `batch` files, and then the rest.
    pub(super) fn split(self, batch: usize) -> (Job, Option<Job>) {
        let Range { start, end } = self.range;
        let len = match &self.of {
            // A root may be a pipe that keeps its worker waiting.
            Things::Roots => (end - start) / 8,
            Things::Entries(visit) => visit.chosen[start..end]
                .iter()
                .take(batch)
                .take_while(|entry| !entry.is_dir)
                .count(),
            Things::Sorted(_) => batch,
            Things::Chunks(split) if split.is_finished() => return (self, None),
            Things::Chunks(_) => 1,
        };
        let cut = (start + len.clamp(1, batch)).min(end);
        let rest = (cut < end).then(|| Job { of: self.of.clone(), range: cut..end });
        (Job { of: self.of, range: start..cut }, rest)
    }
}
