//! Trees in memory, kept true to the disk. It is a `Source`, and knows nothing of sockets.
//!
//! It holds directory listings and the bytes of files, loaded as searches ask for them. There is no
//! index. Only two things are derived from what it holds: what kind of text each file is, and which
//! entries of a listing passed the filters of recent walks.
//!
//! A search sees every change that raised an event before it began. Where there are no events to
//! rely on, it checks metadata first. A few rare changes raise no event and can go unseen for a
//! time: `docs/daemon.md` lists them.
//!
//! Each file imports only from earlier rows, and from those before it in its own row:
//!
//! | files | their job |
//! |---|---|
//! | `clock`, `limits`, `request`, `wakeup` | Small shared types. |
//! | `store`, `file` | Memory for contents, and one file with its metadata. |
//! | `watches`, `node` | Which directories are watched, and one directory. |
//! | `aliases`, `watcher` | What events mean. |
//! | `view`, `upkeep`, `status` | The mirror as a search, a sweep and `bmgd status` see it. |
//! | `trees`, `housekeeping` | [`Mirror`] itself, and its background threads. |

mod aliases;
mod clock;
mod file;
mod housekeeping;
mod limits;
mod node;
mod request;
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

pub(crate) use housekeeping::start;
pub(crate) use limits::{Limits, parse_duration};
pub(crate) use request::{EditorSearch, MirrorSearch, Trust, UnsavedBuffer};
pub(crate) use status::Status;
pub(crate) use trees::{Mirror, NotATree};
