//! One mirror, shared over a local socket.
//!
//! | file | its job |
//! |---|---|
//! | `version`, `handover`, `wire` | What two processes must agree on: builds, what a daemon leaves for the next, and the requests and replies. |
//! | `log`, `busy`, `lock_file` | The log, the sign that a search is running, and the locks beside the socket. |
//! | `launch`, `client`, `upgrade` | The client's end: running `bmgd`, asking it, and replacing it. |
//! | `state`, `relay`, `answer`, `server` | The daemon's end: it checks each client, and runs its request on the mirror. |
//!
//! Whether a search goes to the daemon at all, or starts one, is decided in `session`.

mod answer;
mod busy;
mod client;
mod handover;
pub(crate) mod launch;
mod lock_file;
mod log;
mod relay;
mod server;
mod state;
pub(crate) mod upgrade;
mod version;
pub(crate) mod wire;

pub(crate) use busy::Busy;
pub(crate) use client::{Connection, DaemonError, Patience, with_retry};
pub(crate) use handover::Handover;
pub(crate) use lock_file::LockFile;
pub(crate) use server::{ServeOptions, serve};
pub(crate) use state::Lifetime;
