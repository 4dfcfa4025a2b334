//! Every difference between operating systems, and every system call that the standard library
//! does not make for us, behind safe types.
//!
//! No other folder uses `libc`, `rustix`, `windows_sys`, `std::os` or `target_os`. The files at this
//! level hold the types and rules that all systems share. The rest is chosen twice. There are two
//! *families*, `unix` and `windows`, which export the same names. And there are three *sides*, for
//! what only Linux does well:
//!
//! | | `linux` | `portable` (macOS, FreeBSD) | `windows` |
//! |---|---|---|---|
//! | listing a directory | `getdents`, with no allocation per entry | `walkdir` | `walkdir` |
//! | file events | inotify | none, so the mirror checks metadata | the same |
//! | checking the daemon's clients | all their rights, through `/proc` | their user id | there is no daemon |
//! | how much memory is spare | known | not known | not known |
//! | hints for memory and pipes | given | left out | left out |
//!
//! `build.rs` picks the side. `cargo test --features portable` runs the portable one on Linux.
//!
//! To add a Unix system, start with `portable`, whose `system` file has what differs there. Give it a
//! side of its own beside `linux` where that pays: add it to `build.rs`, and as `side` below. Tests of
//! what only Linux has are marked `cfg(platform = "linux")`.

#[cfg(not(any(unix, windows)))]
compile_error!("bmgrep needs a Unix system or Windows");

mod event;
#[cfg(any(test, fuzzing))]
mod guarded;
#[cfg(not(platform = "linux"))]
mod lacking;
#[cfg(platform = "linux")]
mod linux;
mod path;
#[cfg(platform = "portable")]
mod portable;
mod refusal;
mod replace;
mod stat;
mod terminal;
#[cfg(unix)]
mod unix;
#[cfg(any(test, not(platform = "linux")))]
mod walkdir_list;
#[cfg(windows)]
mod windows;

#[cfg(unix)]
use unix as family;
#[cfg(windows)]
use windows as family;

#[cfg(platform = "linux")]
use linux as side;
#[cfg(platform = "portable")]
use portable as side;
#[cfg(platform = "windows")]
use windows as side;

pub(crate) use event::{Change, Event, Unwatched, WatchId};
pub(crate) use family::attributes::{copy_attributes, create_successor, is_writable};
pub(crate) use family::dir::{Dir, open_file, read_at, standard_input};
pub(crate) use family::path::{
    as_path, is_home_or_above, is_per_process, is_rooted, os_string, printable_path, real_path,
    url_path, with_slashes,
};
pub(crate) use family::process::{
    blocks_read, close_standard_error, detach, end_process, host_name, in_own_process_group,
    open_file_limit, raise_open_file_limit, replace_program,
};
pub(crate) use family::signals::{
    DeferredInterrupts, MutedEcho, erase_bar_on_interrupt, reset_colours_on_interrupt,
};
pub(crate) use family::socket::{Listener, Socket, SocketFile, socket_path};
pub(crate) use family::terminal::{
    StandardOutput, is_in_foreground, terminal_is_capable, terminal_width,
};
pub(crate) use family::user_files::{
    cache_directory, config_directory, create_private, git_home, git_system_config, open_private,
};
pub(crate) use family::{
    DEFAULT_LINK_FORMAT, DEFAULT_PATH_COLOUR, NAMES_CHANGE_DIRECTORY_TIME, WHY_NO_DAEMON,
    echoed_input,
};
#[cfg(any(test, fuzzing))]
pub(crate) use guarded::Guarded;
pub(crate) use path::{
    GIT_CAN_PRECOMPOSE, PathBytes, SEPARATOR, beside_socket, is_program_named, is_separator,
};
pub(crate) use refusal::{Freer, Refusal};
pub(crate) use replace::replace_contents;
pub(crate) use side::{
    ClientCheck, Events, ProcSelf, UNVERIFIED_RIGHTS, answer_challenge, available_memory,
    check_daemon_is_visible, client_has_more_resources, is_mount_point, offer_to_be_killed_first,
    prefer_huge_pages, release_free_memory, spare_memory, unverified_rights,
};
pub(crate) use stat::{FileId, Kind, Links, Listed, Stat};
pub(crate) use terminal::{CURSOR_UP, Destination, ERASE_ROW, RESET_COLOURS};
