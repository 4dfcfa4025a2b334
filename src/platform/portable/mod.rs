//! The side of `platform` for any Unix. `linux` exports the same names.

mod admission;
mod events;
mod files;

pub(super) use admission::peer_uid;
pub(crate) use admission::{
    ClientCheck, UNVERIFIED_RIGHTS, answer_challenge, check_daemon_is_visible, unverified_rights,
};
pub(crate) use events::Events;
pub(crate) use files::{ProcSelf, is_mount_point};
pub(super) use files::{enlarge_pipe, is_local, list, openat, statat};

/// The machine's memory in bytes.
pub(crate) fn available_memory() -> u64 {
    super::process::physical_memory()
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
pub(crate) fn client_has_more_resources(_: &super::Socket) -> bool {
    false
}
