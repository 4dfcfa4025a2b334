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
                Piece::Deferred(files) => files.iter().map(|file| file.path.len()).sum(),
            }
    }
}

/// One worker's output since it last sent any, in order.
#[derive(Default)]
pub(crate) struct Outbox {
    pub(super) bytes: Vec<u8>,
    pub(super) opens_file: bool,
    pub(super) records: Vec<Record>,
    pub(super) records_weight: usize,
    pieces: Vec<Piece>,
}

impl Outbox {
    /// Output is sent on once there is this much, so that no file's output is held whole.
    const FULL: usize = 256 << 10;

    #[inline]
    pub(crate) fn is_full(&self) -> bool {
        self.bytes.len() + self.records_weight >= Outbox::FULL
    }

    pub(crate) fn push(&mut self, piece: Piece) {
        self.seal();
        match (self.pieces.last_mut(), piece) {
            (Some(Piece::Deferred(earlier)), Piece::Deferred(files)) => earlier.extend(files),
            (_, piece) => self.pieces.push(piece),
        }
    }

    pub(crate) fn take(&mut self) -> Vec<Piece> {
        self.seal();
        std::mem::take(&mut self.pieces)
    }

    fn seal(&mut self) {
        if !self.bytes.is_empty() {
            // A copy of the right size costs less than growing a new buffer for each piece.
            let huge = self.bytes.len() > 4 * Outbox::FULL;
            let bytes = if huge { std::mem::take(&mut self.bytes) } else { self.bytes.clone() };
            self.bytes.clear();
            self.pieces
                .push(Piece::Output { bytes, opens_file: std::mem::take(&mut self.opens_file) });
        }
        if !self.records.is_empty() {
            self.records_weight = 0;
            self.pieces.push(Piece::Records(std::mem::take(&mut self.records)));
        }
    }
}
