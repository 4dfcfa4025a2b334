//! What earlier searches have shown of the held files, and what this one adds.

use parking_lot::Mutex;

use crate::source::{FileNumber, FileSet};

/// All the workers of a search share one.
pub(crate) struct Recall {
    /// The files that lack a literal which the search needs.
    pub(super) skippable: FileSet,
    /// Whether to note the files that lack all of `Needed::sought`.
    pub(super) learns: bool,
    learnt: Mutex<FileSet>,
}

impl Recall {
    pub(crate) fn new(skippable: FileSet, learns: bool) -> Recall {
        Recall { skippable, learns, learnt: Mutex::default() }
    }

    /// Takes the files that one worker has noted, so that it locks once for a whole job.
    pub(super) fn collect(&self, noted: &mut Vec<FileNumber>) {
        if !noted.is_empty() {
            let mut learnt = self.learnt.lock();
            noted.drain(..).for_each(|file| learnt.insert(file));
        }
    }

    /// The files that have been found so far to lack all of `Needed::sought`, if it notes them.
    pub(crate) fn take_learnt(&self) -> Option<FileSet> {
        self.learns.then(|| std::mem::take(&mut *self.learnt.lock()))
    }
}
