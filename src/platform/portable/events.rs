//! There are no portable file events, so the mirror checks metadata before each search.

use std::path::Path;

use crate::platform::event::{Event, Unwatched, WatchId};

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
