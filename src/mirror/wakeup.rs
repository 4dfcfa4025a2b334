//! A signal that wakes one sleeping thread, and is not lost if it comes early.

use std::time::Instant;

use parking_lot::{Condvar, Mutex};

#[derive(Default)]
pub(super) struct Wakeup {
    is_due: Mutex<bool>,
    changed: Condvar,
}

impl Wakeup {
    pub(super) fn signal(&self) {
        *self.is_due.lock() = true;
        self.changed.notify_one();
    }

    /// Returns true at the next signal, or false at `deadline`.
    pub(super) fn wait(&self, deadline: Instant) -> bool {
        let mut is_due = self.is_due.lock();
        self.changed.wait_while_until(&mut is_due, |due| !*due, deadline);
        std::mem::take(&mut *is_due)
    }
}
