//! The memory that one worker's scans use again and again.

use super::block::Hits;
use super::select::SelectedLine;
use crate::pattern::Span;

#[derive(Default)]
pub(crate) struct ScanScratch {
    pub found: Hits,
    pub picks: Vec<SelectedLine>,
    pub(super) spans: Vec<Span>,
    pub(super) replacements: Vec<Vec<u8>>,
}
