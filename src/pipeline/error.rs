//! Why a search gave no complete answer. A file that cannot be read is only a notice, not this.

use std::time::Duration;
use std::{fmt, io};

use crate::halt::Halt;
use crate::pattern::PatternError;

#[derive(Debug)]
pub(crate) enum QueryError {
    Pattern(PatternError),
    /// A glob, a file type or a revision is invalid, or there is no repository to ask.
    Other(String),
}

#[derive(Debug)]
pub(crate) enum SearchError {
    /// Nothing was searched.
    Invalid(QueryError),
    Halted(Halt),
    /// The sink has had the first results, and no more.
    TimedOut(Duration),
}

impl SearchError {
    pub(crate) fn failed(why: impl Into<String>) -> SearchError {
        io::Error::other(why.into()).into()
    }
}

impl fmt::Display for QueryError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            QueryError::Pattern(error) => error.fmt(f),
            QueryError::Other(message) => f.write_str(message),
        }
    }
}

impl std::error::Error for QueryError {}

impl fmt::Display for SearchError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            SearchError::Invalid(error) => error.fmt(f),
            SearchError::Halted(halt) => halt.fmt(f),
            SearchError::TimedOut(limit) => write!(
                f,
                "the results are incomplete: the search timed out after {}",
                humantime::format_duration(*limit)
            ),
        }
    }
}

impl From<QueryError> for SearchError {
    fn from(error: QueryError) -> SearchError {
        SearchError::Invalid(error)
    }
}

/// Only Git can tell that a revision is invalid, so that [`QueryError`] comes inside a [`Halt`].
impl From<Halt> for SearchError {
    fn from(halt: Halt) -> SearchError {
        match halt {
            Halt::Failed(error) => match error.downcast::<QueryError>() {
                Ok(invalid) => SearchError::Invalid(invalid),
                Err(error) => SearchError::Halted(Halt::Failed(error)),
            },
            Halt::Stopped => SearchError::Halted(Halt::Stopped),
        }
    }
}

impl From<io::Error> for SearchError {
    fn from(error: io::Error) -> SearchError {
        SearchError::Halted(error.into())
    }
}
