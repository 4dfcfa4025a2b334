//! Every difference between operating systems, and every system call that the standard library
//! does not make for us, behind safe types.
//!
//! No other folder uses `libc`, `rustix`, `std::os` or `target_os`. The files at this level work
//! on any Unix. What does not has two *sides*, which export the same names:
//!
//! | | `linux` | `portable` |
//! |---|---|---|
//! | listing a directory | `getdents`, with no allocation per entry | `walkdir` |
//! | file events | inotify | none, so the mirror checks metadata |
//! | checking the daemon's clients | all their rights, through `/proc` | their user id |
//! | how much memory is spare | known | not known |
//! | hints for memory and pipes | given | left out |
//!
//! `build.rs` picks the side. `cargo test --features portable` runs the portable one on Linux.
//!
//! To add a Unix system, start with `portable`, and give it a side of its own beside `linux` where
//! that pays: add it to `build.rs`, and as `side` below. The portable side needs `getpeereid`. Tests of
//! what only Linux has are marked `cfg(platform = "linux")`. A system that is not a Unix also needs
//! its own version of the files at this level.

#[cfg(not(unix))]
compile_error!("bmgrep needs a Unix system");

mod dir;
mod event;
#[cfg(any(test, fuzzing))]
mod guarded;
#[cfg(platform = "linux")]
mod linux;
mod path;
#[cfg(platform = "portable")]
mod portable;
mod process;
mod refusal;
mod signals;
mod socket;
mod stat;
mod terminal;
mod typing;
mod user_files;
#[cfg(any(test, platform = "portable"))]
mod walkdir_list;

#[cfg(platform = "linux")]
use linux as side;
#[cfg(platform = "portable")]
use portable as side;

pub(crate) use dir::{Dir, Links, open_file, read_at, standard_input};
pub(crate) use event::{Change, Event, Unwatched, WatchId};
#[cfg(any(test, fuzzing))]
pub(crate) use guarded::Guarded;
pub(crate) use path::{PathBytes, as_path, is_home_or_above, is_per_process, os_string};
pub(crate) use process::{
    blocks_read, close_standard_error, detach, host_name, in_own_process_group, open_file_limit,
    raise_open_file_limit, replace_program,
};
pub(crate) use refusal::{Freer, Refusal};
pub(crate) use side::{
    ClientCheck, Events, ProcSelf, UNVERIFIED_RIGHTS, answer_challenge, available_memory,
    check_daemon_is_visible, client_has_more_resources, is_mount_point, offer_to_be_killed_first,
    prefer_huge_pages, release_free_memory, spare_memory, unverified_rights,
};
pub(crate) use signals::{MutedEcho, erase_bar_on_interrupt, reset_colours_on_interrupt};
pub(crate) use socket::{Listener, Socket, SocketFile, socket_path};
pub(crate) use stat::{FileId, Kind, Stat};
pub(crate) use terminal::{
    CURSOR_UP, Destination, ERASE_ROW, RESET_COLOURS, StandardOutput, is_in_foreground,
    terminal_is_capable, terminal_width,
};
pub(crate) use typing::echoed_input;
pub(crate) use user_files::{
    beside_socket, cache_directory, config_directory, create_private, open_private,
    replace_contents,
};
