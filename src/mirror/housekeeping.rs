//! The mirror's two background threads. One reads events, and the other does the slow chores.
//!
//! Neither is needed for a right answer to a change that raises an event, since each search reads
//! the events itself. With no events and no searches, both sleep.

use std::io;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use super::limits::Limits;
use super::trees::Mirror;

/// Events gather for this long between reads. The kernel's default queue lasts several times that
/// under one busy writer.
const EVENT_PAUSE: Duration = Duration::from_millis(10);
const CHORE_PAUSE: Duration = Duration::from_millis(200);
/// Dropping a tree recurses once for each level of it.
const STACK: usize = 8 << 20;

/// A new mirror with its threads. `on_empty` is called now and then while it has no tree.
pub(crate) fn start(
    limits: Limits,
    on_empty: impl Fn() + Send + 'static,
) -> io::Result<Arc<Mirror>> {
    let mirror = Arc::new(Mirror::new(limits));
    let (for_events, for_chores) = (mirror.clone(), mirror.clone());
    thread::Builder::new().stack_size(STACK).spawn(move || read_events(&for_events))?;
    thread::Builder::new().stack_size(STACK).spawn(move || do_chores(&for_chores, on_empty))?;
    Ok(mirror)
}

/// Keeps the kernel's queue from overflowing between searches.
fn read_events(mirror: &Mirror) {
    let watcher = &mirror.shared.watcher;
    let Some(events) = &watcher.watches.events else { return };
    loop {
        events.wait();
        watcher.drain();
        mirror.request_housekeeping();
        thread::sleep(EVENT_PAUSE);
    }
}

fn do_chores(mirror: &Mirror, on_empty: impl Fn()) {
    loop {
        thread::sleep(CHORE_PAUSE);
        mirror.wait_for_chores();
        mirror.release_idle_trees();
        mirror.sweep_due_trees();
        mirror.reclaim_memory();
        if mirror.is_empty() {
            on_empty();
        }
    }
}
