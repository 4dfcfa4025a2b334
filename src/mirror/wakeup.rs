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

    /// Returns at the next signal, or at `deadline`.
    pub(super) fn wait(&self, deadline: Option<Instant>) {
        let mut is_due = self.is_due.lock();
        match deadline {
            Some(deadline) => _ = self.changed.wait_while_until(&mut is_due, |due| !*due, deadline),
            None => self.changed.wait_while(&mut is_due, |due| !*due),
        }
        *is_due = false;
    }
}
