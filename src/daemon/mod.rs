//! One mirror, shared over a local socket.
//!
//! | file | its job |
//! |---|---|
//! | `version`, `handover`, `wire` | What two processes must agree on: builds, what a daemon leaves for the next, and the requests and replies. |
//! | `journal`, `busy` | The log, and the sign that a search is running. |
//! | `launch`, `client`, `succession` | The client's end: running `bmgd`, asking it, and replacing it. |
//! | `state`, `relay`, `answer`, `server` | The daemon's end: it checks each client, and runs its request on the mirror. |
//!
//! Whether a search goes to the daemon at all, or starts one, is decided in `session`.

mod answer;
mod busy;
mod client;
mod handover;
mod journal;
pub(crate) mod launch;
mod relay;
mod server;
mod state;
pub(crate) mod succession;
mod version;
pub(crate) mod wire;

pub(crate) use busy::Busy;
pub(crate) use client::{Connection, DaemonError, Patience, status_text, with_retry};
pub(crate) use handover::Handover;
pub(crate) use server::{ServeOptions, serve};
pub(crate) use state::Lifetime;
