//! Why a search ended before it was complete.

use std::{fmt, io};

/// Travels up from whoever takes the results, through the pipeline, to whoever started the search.
#[derive(Debug)]
pub(crate) enum Halt {
    /// Nobody wants more results: the reader has gone, has enough, or has cancelled. It is not
    /// an error, and nothing is reported.
    Stopped,
    Failed(io::Error),
}

impl Halt {
    /// For a failed write of results. A closed pipe or socket means that the reader has gone.
    pub(crate) fn of_write_error(error: io::Error) -> Halt {
        if error.kind() == io::ErrorKind::BrokenPipe { Halt::Stopped } else { Halt::Failed(error) }
    }
}

impl From<io::Error> for Halt {
    fn from(error: io::Error) -> Halt {
        Halt::Failed(error)
    }
}

impl fmt::Display for Halt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Halt::Stopped => f.write_str("the search was stopped"),
            Halt::Failed(error) => error.fmt(f),
        }
    }
}
