//! The mirror's background work: reading events, reclaiming space, sweeping, and letting go.
//!
//! None of it is needed for a right answer to a change that raises an event. With no events and
//! no searches, both threads sleep.

use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

use super::file::Contents;
use super::node::{Demand, Node, Slot};
use super::view::Opened;
use super::{Mirror, now};
use crate::daemon::system;
use crate::source::{Directory, Opener};

/// A tree is swept for this long after its last search.
pub(super) const IN_USE: Duration = Duration::from_secs(300);
pub(super) const SWEEP_EVERY: Range<Duration> = Duration::from_secs(2)..Duration::from_secs(30);
/// Within those bounds, sweeping takes one part in this many of a core.
const SWEEP_SHARE: u32 = 100;
/// Events gather for this long between reads. The kernel's default queue lasts several times that
/// under one busy writer.
const EVENT_PAUSE: Duration = Duration::from_millis(10);
const TIDY_PAUSE: Duration = Duration::from_millis(200);
/// Dropping a tree recurses once for each level of it.
const STACK: usize = 8 << 20;

/// Wakes the keeper.
#[derive(Default)]
pub(super) struct Bell {
    rung: Mutex<bool>,
    changed: Condvar,
}

impl Bell {
    pub(super) fn ring(&self) {
        *self.rung.lock() = true;
        self.changed.notify_one();
    }

    fn wait(&self, until: Option<Instant>) {
        let mut rung = self.rung.lock();
        match until {
            Some(until) => _ = self.changed.wait_while_until(&mut rung, |rung| !*rung, until),
            None => self.changed.wait_while(&mut rung, |rung| !*rung),
        }
        *rung = false;
    }
}

pub(super) fn start(mirror: &Arc<Mirror>, on_empty: impl Fn() + Send + 'static) -> io::Result<()> {
    let (listener, keeper) = (mirror.clone(), mirror.clone());
    thread::Builder::new().stack_size(STACK).spawn(move || {
        while listener.shared.watcher.wait() {
            listener.shared.watcher.drain();
            listener.bell.ring();
            thread::sleep(EVENT_PAUSE);
        }
    })?;
    thread::Builder::new().stack_size(STACK).spawn(move || {
        loop {
            thread::sleep(TIDY_PAUSE);
            keeper.bell.wait(keeper.next_duty());
            keeper.release_idle_trees();
            keeper.sweep_due_trees();
            keeper.tidy();
            if keeper.is_empty() {
                on_empty();
            }
        }
    })?;
    Ok(())
}

impl Mirror {
    /// Has the keeper look at the mirror soon.
    pub(in crate::daemon) fn wake_keeper(&self) {
        self.bell.ring();
    }

    fn next_duty(&self) -> Option<Instant> {
        let (trees, idle) = (self.trees.lock(), *self.idle.lock());
        let duties = trees.iter().flat_map(|tree| {
            [tree.used.checked_add(idle), (tree.used.elapsed() < IN_USE).then_some(tree.next_sweep)]
        });
        duties.flatten().min()
    }

    fn release_idle_trees(&self) {
        let idle = *self.idle.lock();
        self.trees.lock().retain(|tree| tree.used.elapsed() < idle);
    }

    fn sweep_due_trees(&self) {
        let trees = self.trees.lock().clone();
        for tree in trees
            .iter()
            .filter(|tree| tree.used.elapsed() < IN_USE && tree.next_sweep <= Instant::now())
        {
            let started = Instant::now();
            self.sweep(&tree.root);
            let pause = (started.elapsed() * SWEEP_SHARE).clamp(SWEEP_EVERY.start, SWEEP_EVERY.end);
            let mut trees = self.trees.lock();
            let same = trees.iter_mut().filter(|held| held.root.path == tree.root.path);
            same.for_each(|held| held.next_sweep = Instant::now() + pause);
        }
    }

    /// Checks everything under `root` against the disk, for changes that raised no event.
    pub(super) fn sweep(&self, root: &Arc<Node>) {
        let (started, mut opener) = (now(), Opener::default());
        let mut room = self.shared.store.budget().saturating_sub(self.shared.store.live()) as u64;
        root.each(|node| {
            let demand = Demand { watched: started, unwatched: started };
            let Ok(dir) = Opened::new(&self.shared, node, demand, &mut opener) else {
                return node.doubt();
            };
            for (index, _) in dir.snapshot.filled().filter(|slot| matches!(slot.1, Slot::File(_))) {
                if let Some(file) = dir.fresh(index, &mut opener)
                    && matches!(file.contents, Contents::CrowdedOut)
                    && file.stat.size <= room
                {
                    // The next search loads it.
                    room -= file.stat.size;
                    node.mark(dir.listing().name(index), false);
                }
            }
        });
        root.note_tree_listed(started);
    }

    /// Lets go of the files that have changed, and empties the slabs that are mostly dead.
    pub(super) fn tidy(&self) {
        let _alone = self.tidying.lock();
        let roots: Vec<_> = self.trees.lock().iter().map(|tree| tree.root.clone()).collect();
        let store = &self.shared.store;
        loop {
            roots.iter().for_each(|root| root.each(|node| node.tidy(|file| file.moved(store))));
            if !store.condemn() {
                return system::release_free_memory();
            }
        }
    }
}
