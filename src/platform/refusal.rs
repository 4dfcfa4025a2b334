//! Why the daemon must not read files for a client.

use std::io;

#[derive(Debug)]
pub(crate) struct Refusal {
    /// In words for the client.
    pub why: String,
    pub freer: Freer,
}

/// Which of the two processes is less confined. Two that judge each other agree on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(platform = "linux"), allow(dead_code, reason = "only that side compares rights"))]
pub(crate) enum Freer {
    Daemon,
    Client,
    /// They only differ, as in their groups.
    Neither,
}

/// A check that broke off says nothing against the daemon.
impl From<io::Error> for Refusal {
    fn from(error: io::Error) -> Refusal {
        Refusal { why: error.to_string(), freer: Freer::Daemon }
    }
}
