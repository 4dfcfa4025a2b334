//! The two slow chores: checking a tree against the disk, and reclaiming memory.

use std::sync::Arc;

use super::clock::{Cutoffs, now};
use super::file::Contents;
use super::loader::{Amount, Loader};
use super::node::Node;
use super::sharing::Bodies;
use super::view::{OpenDir, Shared};
use crate::platform;
use crate::source::{Directory, Opener};
use crate::walk::WalkOptions;

/// Checks everything under `root` against the disk, for changes that raised no event.
pub(super) fn sweep(shared: &Arc<Shared>, root: &Arc<Node>) {
    let (started, mut opener) = (now(), Opener::default());
    let cutoffs = Cutoffs { watched: started, unwatched: started };
    let store = &shared.bodies.store;
    let mut room = store.budget().saturating_sub(store.live()) as u64;
    let loader = Arc::new(Loader::new(Amount::Little, &WalkOptions::default()));
    root.each(|node| {
        let Ok(dir) = OpenDir::new(shared, &loader, node, cutoffs, &mut opener) else {
            return node.verify_metadata();
        };
        for (index, _) in dir.snapshot.filled() {
            if let Some(file) = dir.fresh(index, &mut opener)
                && matches!(file.contents, Contents::OverBudget)
                && file.stat.size <= room
            {
                // There is room for it now, so the next search loads it.
                room -= file.stat.size;
                node.mark(dir.listing().name(index), false);
            }
        }
    });
    root.note_tree_listed(started);
}

/// Lets go of the files that have changed, and empties the slabs that are mostly dead.
pub(super) fn reclaim_memory(bodies: &Bodies, roots: &[Arc<Node>]) {
    loop {
        for root in roots {
            root.each(|node| node.tidy(|file| file.moved(bodies)));
        }
        if !bodies.store.choose_slab_to_empty() {
            return platform::release_free_memory();
        }
    }
}

/// Brings what is remembered within its limits, which fall when a tree is let go.
pub(super) fn trim_remembered(shared: &Shared, roots: &[Arc<Node>]) {
    let budget = if shared.remembered.limit() == 0 { 0 } else { shared.remembering_budget() };
    shared.remembered.tidy(&shared.bodies.store.numbers, budget);
    if shared.selection_memory.used() > budget {
        roots.iter().for_each(|root| root.each(|node| node.drop_selections()));
    }
}
