//! `bmgd stdio`: searches for an editor, over JSON-RPC. `docs/protocol.md` has the protocol.
//!
//! | file | its job |
//! |---|---|
//! | `framing` | Reading and writing messages. |
//! | `params` | A request's parameters to a query. |
//! | `lines`, `results` | A search's output to notifications and a response. |
//! | `edits` | A search's output to a `WorkspaceEdit`. |
//! | `methods` | `search`, `files`, `replace` and `status`. |
//! | `server` | Which requests are running, cancelling them, and shutting down. |

mod edits;
pub(super) mod framing;
mod lines;
mod methods;
pub(super) mod params;
mod results;
mod server;

pub(crate) use server::serve;
