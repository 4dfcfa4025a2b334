//! What only Linux offers, as the other sides have it: no file events, no `/proc`, and no hints.

use std::fs::File;
use std::path::{Path, PathBuf};

use super::Socket;
use super::event::{Event, Unwatched, WatchId};

/// With no events, the mirror checks metadata before each search.
///
/// It has no values, so no method but `new` can ever be called.
pub(crate) enum Events {}

impl Events {
    pub(crate) fn new() -> Option<Events> {
        None
    }

    pub(crate) fn add(&self, _: &Path) -> Result<WatchId, Unwatched> {
        match *self {}
    }

    pub(crate) fn remove(&self, _: WatchId) {
        match *self {}
    }

    pub(crate) fn wait(&self) {
        match *self {}
    }

    pub(crate) fn drain(&self, _: impl FnMut(Event<'_>)) {
        match *self {}
    }
}

/// What `/proc/self` means to a thread. Here the daemon does not know its client's process, so
/// that is always the thread's own.
#[derive(Clone, Copy)]
pub(crate) struct ProcSelf;

impl ProcSelf {
    pub(crate) fn current() -> ProcSelf {
        ProcSelf
    }

    pub(crate) fn adopt(self) {}

    pub(crate) fn redirect(_: &Path) -> Option<PathBuf> {
        None
    }
}

/// It matters only where there are events to miss.
pub(crate) fn is_mount_point(_: &File) -> bool {
    false
}

/// A hint that has no portable form.
pub(crate) fn prefer_huge_pages(_: &mut [u8]) {}

/// A hint that has no portable form.
pub(crate) fn release_free_memory() {}

/// There is no portable way to ask.
pub(crate) fn spare_memory() -> Option<u64> {
    None
}

/// A hint that has no portable form.
pub(crate) fn offer_to_be_killed_first() {}

/// There is no portable way to ask.
pub(crate) fn client_has_more_resources(_: &Socket) -> bool {
    false
}
