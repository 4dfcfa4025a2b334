//! What every Unix has. `windows` exports the same names.

pub(super) mod attributes;
pub(super) mod dir;
#[cfg(target_os = "linux")]
pub(super) mod linux_file_systems;
pub(super) mod path;
pub(super) mod process;
pub(super) mod signals;
pub(super) mod socket;
mod stat;
pub(super) mod terminal;
mod typing;
pub(super) mod user_files;

pub(crate) use typing::echoed_input;

/// `None` where there is a shared daemon.
pub(crate) const WHY_NO_DAEMON: Option<&str> = None;
/// Whether a local directory's change time moves with every change to its listing.
pub(crate) const NAMES_CHANGE_DIRECTORY_TIME: bool = true;
pub(crate) const DEFAULT_PATH_COLOUR: &str = "path:fg:magenta";
pub(crate) const DEFAULT_LINK_FORMAT: &str = "file://{host}{path}";
