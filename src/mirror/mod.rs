//! Trees in memory, kept true to the disk. It is a `Source`, and knows nothing of sockets.
//!
//! It holds directory listings and the bytes of files, loaded as searches ask for them. There is no
//! index. It keeps only what searches have found out on their way: what kind of text each file is,
//! which entries of a listing passed the filters, and which files lack a literal.
//!
//! A search sees every change that raised an event before it began. Where there are no events to
//! rely on, it checks metadata first. A few rare changes raise no event and can go unseen for a
//! time: `docs/daemon.md` lists them.
//!
//! Each file imports only from earlier rows, and from those before it in its own row:
//!
//! | files | their job |
//! |---|---|
//! | `clock`, `limits`, `request`, `wakeup`, `backlog` | Small shared types, and the queue of background loads. |
//! | `numbers`, `store`, `sharing`, `file` | Numbers and memory for contents, equal contents kept once, and one file with its metadata. |
//! | `remembered`, `selection` | What lets a search skip files, and subtrees. |
//! | `watches`, `node` | Which directories are watched, and one directory. |
//! | `aliases`, `watcher` | What events mean. |
//! | `roster`, `loader` | Which trees are held, and what a search may load and displace. |
//! | `view`, `upkeep`, `status` | The mirror as a search, a sweep and `bmgd status` see it. |
//! | `trees`, `housekeeping` | [`Mirror`] itself, and its background threads. |

mod aliases;
mod backlog;
mod clock;
mod file;
mod housekeeping;
mod limits;
mod loader;
mod node;
mod numbers;
#[cfg(test)]
mod remember_model;
mod remembered;
mod request;
mod roster;
mod selection;
mod sharing;
mod status;
mod store;
// They are about events.
#[cfg(all(test, platform = "linux"))]
mod tests;
mod trees;
mod upkeep;
mod view;
mod wakeup;
mod watcher;
mod watches;

pub(crate) use housekeeping::{Hooks, start};
pub(crate) use limits::{Limits, default_memory, parse_duration};
pub(crate) use request::{EditorSearch, Loading, MirrorSearch, Trust, UnsavedBuffer};
pub(crate) use roster::NotATree;
pub(crate) use status::{Status, TurnedAway};
pub(crate) use trees::Mirror;
