//! What one daemon leaves for the next: its trees, and the limits that it was given.
//!
//! It is a JSON file beside the socket, which the next daemon takes when it starts. It is left when
//! a daemon is replaced, and when a background one ends with trees that are to come back. Every
//! version must read every other's: members may be added, and none may change its meaning.

use std::ffi::OsString;
use std::io::{self, BufReader};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::mirror::Limits;
use crate::platform;

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Handover {
    /// The trees to load, the least recently used first.
    pub held: Vec<OsString>,
    /// The trees to load when they are searched.
    pub released: Vec<OsString>,
    /// Those that were given as flags. The settings file is read afresh.
    pub limits: Limits,
    /// Whether the daemon was replaced, and did not end by itself.
    pub is_replacement: bool,
}

fn path() -> PathBuf {
    platform::beside_socket("trees")
}

impl Handover {
    pub(super) fn leave(&self) -> io::Result<()> {
        platform::replace_contents(&path(), &serde_json::to_vec(self)?)
    }

    /// One that cannot be read counts as none, since all that it saves is a `bmgd start`.
    pub(super) fn read() -> Option<Handover> {
        serde_json::from_reader(BufReader::new(platform::open_private(&path()).ok()?)).ok()
    }

    pub(crate) fn take() -> Handover {
        let left = Handover::read().unwrap_or_default();
        let _ = std::fs::remove_file(path());
        left
    }

    /// The trees that are to come back although no daemon is running.
    pub(crate) fn waiting_trees() -> Vec<PathBuf> {
        let left = Handover::read().unwrap_or_default();
        left.released.into_iter().chain(left.held).map(PathBuf::from).collect()
    }

    /// Takes one of those off the list.
    pub(crate) fn forget(tree: &Path) -> io::Result<()> {
        let mut left = Handover::read().unwrap_or_default();
        for trees in [&mut left.held, &mut left.released] {
            trees.retain(|known| known != tree);
        }
        left.leave()
    }
}
