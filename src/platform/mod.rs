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
mod signals;
mod socket;
mod stat;
mod terminal;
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
    raise_open_file_limit,
};
pub(crate) use side::{
    ClientCheck, Events, ProcSelf, UNVERIFIED_RIGHTS, answer_challenge, available_memory,
    check_daemon_is_visible, is_mount_point, prefer_huge_pages, release_free_memory,
    unverified_rights,
};
pub(crate) use signals::{erase_bar_on_interrupt, reset_colours_on_interrupt};
pub(crate) use socket::{Listener, Socket, SocketFile, socket_path};
pub(crate) use stat::{FileId, Kind, Stat};
pub(crate) use terminal::{
    Destination, ERASE_ROW, RESET_COLOURS, StandardOutput, is_in_foreground, terminal_is_capable,
    terminal_width,
};
