//! File metadata, in types that are the same on every system.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

/// A file's times come from a clock that moves in steps of up to 10 ms.
const FINE_GRAIN: Duration = Duration::from_millis(30);
/// Some file systems round to 2 s, and a server's clock may lag.
const COARSE_GRAIN: Duration = Duration::from_secs(3);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    File,
    Dir,
    Link,
    /// A FIFO, socket or device.
    Special,
}

/// An entry of a directory, as listing it tells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Listed {
    pub kind: Kind,
    /// Only Windows has this attribute. A name that starts with a dot is hidden everywhere.
    pub is_marked_hidden: bool,
}

impl From<Kind> for Listed {
    fn from(kind: Kind) -> Listed {
        Listed { kind, is_marked_hidden: false }
    }
}

/// What to do if any component of a path is a symbolic link.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Links {
    #[default]
    Follow,
    /// It holds even if the link appears while the path is being opened.
    Refuse,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct FileId {
    pub device: u64,
    pub inode: u64,
}

/// Times are in nanoseconds since 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stat {
    pub id: FileId,
    pub kind: Kind,
    pub size: u64,
    pub modified: i64,
    /// When the contents or the metadata last changed. No program can set it back.
    pub changed: i64,
    pub has_other_links: bool,
}

impl Stat {
    /// Whether a write from now on would get a later time than this one has.
    pub(crate) fn is_settled(&self, is_local: bool) -> bool {
        let grain =
            if is_local && self.changed % 1_000_000_000 != 0 { FINE_GRAIN } else { COARSE_GRAIN };
        let past = (SystemTime::now() - grain).duration_since(UNIX_EPOCH).unwrap_or_default();
        i128::from(self.changed) < past.as_nanos() as i128
    }
}
