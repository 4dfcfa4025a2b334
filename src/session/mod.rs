//! The one way to run a `Query`, for the command, the editor service and the library alike.
//!
//! ```text
//! Session::run ─▶ the daemon, if it is wanted, is running, and takes the search
//!              └▶ otherwise here: in the workspace's own mirror if there is one, or else from disk
//! ```
//!
//! All three ways end in `pipeline::run`, and give the same output.

mod deferred;
mod disk;
mod dispatch;
mod workspace;

pub(crate) use dispatch::{DaemonMode, ServedBy, Session};
