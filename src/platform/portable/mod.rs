//! The side of `platform` for macOS, FreeBSD and any other Unix. `linux` exports the same names.

mod admission;
mod files;
mod system;

pub(crate) use admission::{
    ClientCheck, UNVERIFIED_RIGHTS, answer_challenge, check_daemon_is_visible, unverified_rights,
};
pub(super) use files::{enlarge_pipe, list, open_without_links, openat, statat};
pub(super) use system::{inherited_descriptors, is_local, peer_uid, runtime_directory};

pub(crate) use super::lacking::{
    Events, ProcSelf, client_has_more_resources, is_mount_point, offer_to_be_killed_first,
    prefer_huge_pages, release_free_memory, spare_memory,
};

/// The machine's memory in bytes.
pub(crate) fn available_memory() -> u64 {
    super::unix::process::physical_memory()
}
