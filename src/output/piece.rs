//! What workers send to the printer.

use std::ffi::OsString;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::scan::{Outcome, OwnedLine, Role};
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
    /// In place of any of the above results, if they are to be formatted later.
    Findings(Vec<Finding>),
}

/// All that a writer would have been told. It lets a sink cut the results at any line.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Finding {
    pub path: Arc<[u8]>,
    pub kind: FindingKind,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum FindingKind {
    Line(OwnedLine),
    /// The end of a file that has something to report, and how long its search took.
    End(Outcome, Duration),
    /// The file is only listed.
    Listed,
}

impl Finding {
    pub(super) fn weight(&self) -> usize {
        size_of::<Finding>()
            + match &self.kind {
                FindingKind::Line(line) => line.text.len() + size_of_val(&line.spans[..]),
                FindingKind::End(..) | FindingKind::Listed => self.path.len(),
            }
    }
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
    pub role: Role,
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
                Piece::Findings(findings) => findings.iter().map(Finding::weight).sum(),
                Piece::Notice(notice) => notice.path.len() + notice.message.len(),
                Piece::FileNames(paths) => paths.iter().map(Vec::len).sum(),
                Piece::Deferred(files) => files.iter().map(|file| file.path.len()).sum(),
            }
    }
}
