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
pub(super) use proc_self::{open_without_links, openat, statat};
pub(crate) use resources::client_has_more_resources;

pub(super) use super::unix::linux_file_systems::is_local;

/// Where `XDG_RUNTIME_DIR` would point. Some agents clear the environment of the servers they start.
pub(super) fn runtime_directory() -> Option<std::path::PathBuf> {
    use std::os::unix::fs::MetadataExt;
    let user = rustix::process::geteuid().as_raw();
    let dir = std::path::PathBuf::from(format!("/run/user/{user}"));
    dir.metadata().is_ok_and(|found| found.is_dir() && found.uid() == user).then_some(dir)
}
