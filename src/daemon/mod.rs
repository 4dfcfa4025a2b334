//! One mirror, shared over a local socket.
//!
//! | file | its job |
//! |---|---|
//! | `wire` | The requests and replies, and how they are framed. |
//! | `server` | The daemon's end: it checks each client, and runs its request on the mirror. |
//! | `client` | The other end. |
//! | `launch` | Starting a daemon, and choosing the tree for it to hold. |
//!
//! Whether a search goes to the daemon at all is decided in `session`.

mod client;
pub(crate) mod launch;
mod server;
pub(crate) mod wire;

pub(crate) use client::{Connection, DaemonError, Patience, with_retry};
pub(crate) use server::{Lifetime, serve};
