//! What a search has to say about a path, apart from its results.

use std::fmt::Display;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Severity {
    /// Something that should have been searched was not.
    Error,
    /// An ignore file could not be read or understood.
    IgnoreFile,
    /// Why a path was skipped.
    Debug,
    /// Something that was asked for failed, and the results are whole all the same.
    Warning,
    /// Explains a result that may surprise. Only a terminal gets it, since some clients take any
    /// output on standard error for a failure.
    Hint,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Notice {
    pub severity: Severity,
    pub path: Vec<u8>,
    pub message: String,
}

impl Notice {
    pub(crate) fn new(severity: Severity, path: &[u8], message: impl Display) -> Notice {
        Notice { severity, path: path.to_vec(), message: message.to_string() }
    }

    pub(crate) fn error(path: &[u8], message: impl Display) -> Notice {
        Notice::new(Severity::Error, path, message)
    }
}
