//! The order in which things happened: when the disk was last seen, and when a search began.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::Instant;

/// Nanoseconds on a clock that only goes forward. The default is before anything happened.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Moment(pub u64);

/// Later than every earlier call's answer, however coarse the system's clock.
pub(super) fn now() -> Moment {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    static LAST: AtomicU64 = AtomicU64::new(0);
    LAST.fetch_max(START.elapsed().as_nanos() as u64, SeqCst);
    Moment(LAST.fetch_add(1, SeqCst) + 1)
}

/// One search's demands: whatever was last seen on the disk before these must be checked again.
#[derive(Clone, Copy)]
pub(super) struct Cutoffs {
    /// For what events keep fresh.
    pub watched: Moment,
    /// For the rest.
    pub unwatched: Moment,
}

impl Cutoffs {
    #[inline]
    pub(super) fn of(self, gets_events: bool) -> Moment {
        if gets_events { self.watched } else { self.unwatched.max(self.watched) }
    }
}
