//! Which files lack the literals of recent searches.
//!
//! A file that lacks `spin_l` also lacks `spin_lock`, so each keystroke need only read the files
//! that had the one before:
//!
//! ```text
//! search      skips                 reads           then lack it
//! spin_l                            a.c b.c c.c     a.c
//! spin_lock   a.c                   b.c c.c         a.c b.c
//! spin_l      a.c                   b.c c.c         a.c
//! ```
//!
//! Nothing is ever invalidated. A fact is about a file *number*, which stands for bytes that never
//! change. A file that is saved gets a new number, of which nothing is known.
//!
//! One lock guards it all, and is held only at the start and the end of a search.

use std::sync::{Arc, Weak};

use parking_lot::Mutex;

use super::numbers::Numbers;
use crate::pattern::{Literal, Needed};
use crate::pipeline::Recall;
use crate::source::FileSet;

#[derive(Default)]
pub(super) struct Remembered(Mutex<State>);

#[derive(Default)]
struct State {
    /// The most literals to keep.
    limit: usize,
    /// The one that was used last is at the end.
    facts: Vec<Fact>,
    /// The searches that may still use or report file numbers.
    searches: Vec<Weak<Recall>>,
}

struct Fact {
    literal: Literal,
    lacked_by: FileSet,
}

impl Fact {
    fn memory(&self) -> usize {
        size_of::<Fact>() + self.literal.len() + self.lacked_by.memory()
    }
}

impl Remembered {
    pub(super) fn set_limit(&self, limit: usize) {
        let mut state = self.0.lock();
        state.limit = limit;
        state.evict(usize::MAX);
    }

    pub(super) fn limit(&self) -> usize {
        self.0.lock().limit
    }

    /// How many literals are kept, and the bytes that they take.
    pub(super) fn usage(&self) -> (usize, usize) {
        let state = self.0.lock();
        (state.facts.len(), state.facts.iter().map(Fact::memory).sum())
    }

    /// What a search with these needs can skip. `None` if remembering is off.
    pub(super) fn recall(&self, needed: &Needed) -> Option<Arc<Recall>> {
        let mut state = self.0.lock();
        if state.limit == 0 {
            return None;
        }
        let mut skippable = FileSet::default();
        for list in &needed.lists {
            skippable.add_all(&state.lacking_all(list));
        }
        if !needed.escapes.is_empty() {
            skippable.intersect(&state.lacking_all(&needed.escapes));
        }
        let learns = (1..=state.limit).contains(&needed.sought.len());
        let recall = Arc::new(Recall::new(skippable, learns));
        state.searches.retain(|search| search.strong_count() > 0);
        state.searches.push(Arc::downgrade(&recall));
        Some(recall)
    }

    /// Keeps what a search has found, whether or not it ran to its end, within `budget` bytes.
    pub(super) fn learn(&self, needed: &Needed, recall: &Recall, budget: usize) {
        let Some(learnt) = recall.take_learnt() else { return };
        let mut state = self.0.lock();
        for literal in &needed.sought {
            // With what shorter literals imply, so that this fact outlives them.
            let mut lacked_by = state.lacking(literal);
            lacked_by.add_all(&learnt);
            state.facts.retain(|fact| fact.literal != *literal);
            if !lacked_by.is_empty() {
                state.facts.push(Fact { literal: literal.clone(), lacked_by });
            }
        }
        state.evict(budget);
    }

    /// Forgets the files that are gone, and whatever is over `budget` bytes.
    pub(super) fn tidy(&self, numbers: &Numbers, budget: usize) {
        let mut state = self.0.lock();
        state.evict(budget);
        // A running search has sets of its own, in which a number would keep its old meaning.
        if state.searches.iter().all(|search| search.strong_count() == 0) {
            numbers.free_retired(|retired| {
                state.facts.iter_mut().for_each(|fact| fact.lacked_by.remove_all(retired));
            });
        }
    }
}

impl State {
    /// The files that are known to lack `literal`. The facts that show it count as used.
    fn lacking(&mut self, literal: &Literal) -> FileSet {
        let used: Vec<_> =
            self.facts.extract_if(.., |fact| literal.includes(&fact.literal)).collect();
        let mut files = FileSet::default();
        used.iter().for_each(|fact| files.add_all(&fact.lacked_by));
        self.facts.extend(used);
        files
    }

    fn lacking_all(&mut self, literals: &[Literal]) -> FileSet {
        let Some((first, others)) = literals.split_first() else { return FileSet::default() };
        let mut files = self.lacking(first);
        for literal in others {
            if files.is_empty() {
                break;
            }
            files.intersect(&self.lacking(literal));
        }
        files
    }

    /// Drops the facts that have gone unused the longest, until the rest are within both limits.
    fn evict(&mut self, budget: usize) {
        let (mut kept, mut memory) = (0, 0);
        for fact in self.facts.iter().rev().take(self.limit) {
            memory += fact.memory();
            if memory > budget {
                break;
            }
            kept += 1;
        }
        self.facts.drain(..self.facts.len() - kept);
    }
}
