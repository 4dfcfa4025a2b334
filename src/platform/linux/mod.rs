//! The Linux side of `platform`. `portable` exports the same names.

mod admission;
mod events;
mod files;
mod memory;
mod peer;
mod proc_self;
mod profile;
mod resources;

pub(crate) use admission::{
    ClientCheck, UNVERIFIED_RIGHTS, answer_challenge, check_daemon_is_visible, unverified_rights,
};
pub(crate) use events::Events;
pub(crate) use files::is_mount_point;
pub(super) use files::{enlarge_pipe, inherited_descriptors, list};
pub(crate) use memory::{
    available_memory, offer_to_be_killed_first, prefer_huge_pages, release_free_memory,
    spare_memory,
};
pub(super) use peer::peer_uid;
pub(crate) use proc_self::ProcSelf;
pub(super) use proc_self::{openat, statat};
pub(crate) use resources::client_has_more_resources;

pub(super) use super::unix::linux_file_systems::is_local;

/// Linux names it in `XDG_RUNTIME_DIR` or not at all.
pub(super) fn runtime_directory() -> Option<std::path::PathBuf> {
    None
}
