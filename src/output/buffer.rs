//! Where a worker collects its output between sending it on.

use std::mem::take;

use super::piece::{Finding, Piece, Record};

/// Output is sent on once there is this much, so that no file's output is held whole.
const FULL: usize = 256 << 10;

/// A search uses only one of `bytes`, `records`, `file_names` and `findings`, depending on its mode.
#[derive(Default)]
pub(crate) struct OutputBuffer {
    pub(super) bytes: Vec<u8>,
    /// Whether `bytes` starts with the first line of a file.
    pub(super) opens_file: bool,
    records: Vec<Record>,
    file_names: Vec<Vec<u8>>,
    findings: Vec<Finding>,
    /// Roughly the memory that the last three take.
    values_weight: usize,
    /// What came before all those, in order.
    pieces: Vec<Piece>,
}

impl OutputBuffer {
    #[inline]
    pub(crate) fn is_full(&self) -> bool {
        self.bytes.len() + self.values_weight >= FULL
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.bytes.len() + self.values_weight + self.pieces.len() == 0
    }

    pub(super) fn push_finding(&mut self, finding: Finding) {
        self.values_weight += finding.weight();
        self.findings.push(finding);
    }

    pub(super) fn push_record(&mut self, record: Record) {
        self.values_weight += record.weight();
        self.records.push(record);
    }

    pub(super) fn push_file_name(&mut self, path: Vec<u8>) {
        self.values_weight += path.len();
        self.file_names.push(path);
    }

    pub(crate) fn push(&mut self, piece: Piece) {
        self.end_piece();
        match (self.pieces.last_mut(), piece) {
            (Some(Piece::Deferred(earlier)), Piece::Deferred(files)) => earlier.extend(files),
            (_, piece) => self.pieces.push(piece),
        }
    }

    pub(crate) fn take(&mut self) -> Vec<Piece> {
        self.end_piece();
        take(&mut self.pieces)
    }

    fn end_piece(&mut self) {
        if !self.bytes.is_empty() {
            // A copy of the right size costs less than growing a new buffer for each piece.
            let is_huge = self.bytes.len() > 4 * FULL;
            let bytes = if is_huge { take(&mut self.bytes) } else { self.bytes.clone() };
            self.bytes.clear();
            self.pieces.push(Piece::Output { bytes, opens_file: take(&mut self.opens_file) });
        }
        if !self.records.is_empty() {
            self.pieces.push(Piece::Records(take(&mut self.records)));
        }
        if !self.file_names.is_empty() {
            self.pieces.push(Piece::FileNames(take(&mut self.file_names)));
        }
        if !self.findings.is_empty() {
            self.pieces.push(Piece::Findings(take(&mut self.findings)));
        }
        self.values_weight = 0;
    }
}
