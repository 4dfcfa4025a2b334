//! What workers send to the printer.

use std::ffi::OsString;
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::source::Notice;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Piece {
    /// Bytes for standard output. If `opens_file`, the file separator belongs before them, unless
    /// they are the first.
    Output {
        bytes: Vec<u8>,
        opens_file: bool,
    },
    Records(Vec<Record>),
    Notice(Notice),
    /// Files that need a program run on them, which the source does not allow.
    Deferred(Vec<Deferred>),
    /// The paths of listed files, as values.
    FileNames(Vec<Vec<u8>>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Deferred {
    pub path: OsString,
    /// It was named by the user, not found by the walk.
    pub named: bool,
}

/// A reported line as a value.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Record {
    pub path: Arc<[u8]>,
    pub number: u64,
    pub offset: u64,
    pub is_context: bool,
    /// With its line ending. Several lines, if a match spans them.
    pub text: Vec<u8>,
    pub ranges: Vec<Range<usize>>,
}

impl Record {
    pub(super) fn weight(&self) -> usize {
        size_of::<Record>() + self.text.len() + size_of_val(&self.ranges[..])
    }
}

impl Piece {
    /// Roughly the memory that it takes.
    pub(crate) fn weight(&self) -> usize {
        size_of::<Piece>()
            + match self {
                Piece::Output { bytes, .. } => bytes.capacity(),
                Piece::Records(records) => records.iter().map(Record::weight).sum(),
                Piece::Notice(notice) => notice.path.len() + notice.message.len(),
                Piece::FileNames(paths) => paths.iter().map(Vec::len).sum(),
                Piece::Deferred(files) => files.iter().map(|file| file.path.len()).sum(),
            }
    }
}
