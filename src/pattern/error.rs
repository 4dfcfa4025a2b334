//! Why a pattern could not be compiled or run.

use std::fmt;

#[derive(Clone, Debug)]
pub(crate) struct PatternError {
    pub message: String,
    /// The pattern at fault and the byte offset in it, where they are known.
    pub position: Option<(String, usize)>,
}

impl PatternError {
    pub(super) fn new(message: impl Into<String>) -> PatternError {
        PatternError { message: message.into(), position: None }
    }
}

impl fmt::Display for PatternError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}
