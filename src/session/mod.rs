//! The one way to run a `Query`, for the command, the editor service and the library alike.
//!
//! ```text
//! Session::run ─▶ the daemon, if it is wanted, is running, and takes the search
//!              └▶ otherwise here: in the workspace's own mirror if there is one, or else from disk
//! ```
//!
//! All three ways end in `pipeline::run`, and give the same output. A search that runs here may
//! also have its tree loaded for next time: see `autostart`.
//!
//! What must be the same whoever serves is done around that choice: asking Git which files to search,
//! counting results over all files, and the time limit.

mod autostart;
mod deadline;
mod deferred;
mod disk;
mod dispatch;
mod git;
mod git_files;
mod mode;
mod workspace;

pub(crate) use autostart::would_help;
pub(crate) use dispatch::{ServedBy, Session};
pub(crate) use mode::DaemonMode;
