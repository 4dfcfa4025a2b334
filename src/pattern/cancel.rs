//! A way to stop a matcher in the middle of a text.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// One flag, shared by all clones. The loops over lines and matches look at it, since a slow
/// pattern can take minutes over one file, and the daemon outlives the client that asked.
#[derive(Clone, Debug, Default)]
pub(super) struct Cancel(Arc<AtomicBool>);

impl Cancel {
    pub(super) fn set(&self) {
        self.0.store(true, Relaxed);
    }

    #[inline]
    pub(super) fn is_set(&self) -> bool {
        self.0.load(Relaxed)
    }

    #[inline]
    pub(super) fn check(&self) -> io::Result<()> {
        if self.is_set() { Err(io::Error::other("the search was cancelled")) } else { Ok(()) }
    }
}
