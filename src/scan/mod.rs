//! A matcher and bytes to matching and context lines.
//!
//! A file is taken a [`Block`] of whole lines at a time, in three steps:
//!
//! 1. [`Scanner::find_hits`] finds the matching lines. It needs nothing from other blocks.
//! 2. [`Selector::advance`] picks the lines to report, with their numbers and context. It must see
//!    the blocks in order.
//! 3. [`deliver()`] works out where the matches are in those lines, and hands them to a
//!    [`LineSink`]. It needs nothing from other blocks either.
//!
//! A [`FileScan`] runs the three steps over a whole file or a stream. The pipeline runs them itself
//! for the chunks of a large file. Only a line that is too long to hold goes another way, in
//! `long_line`. `skim` is the cheaper test of whether a file needs a scan at all, and `legacy`
//! finds the pattern in lines that are saved in a legacy code page.

mod block;
mod deliver;
mod file_scan;
mod legacy;
mod line;
mod long_line;
mod options;
mod owned_line;
mod scanner;
mod scratch;
mod select;
mod skim;
mod stream;
mod streaming;

pub(crate) use block::Block;
pub(crate) use deliver::deliver;
pub(crate) use file_scan::FileScan;
pub(crate) use legacy::{CODE_PAGES, Guess, TELLING_MATCH, is_utf8};
pub(crate) use line::{Line, LineSink, Offsets, Outcome, Role};
pub(crate) use options::*;
pub(crate) use owned_line::OwnedLine;
pub(crate) use scanner::Scanner;
pub(crate) use scratch::ScanScratch;
pub(crate) use select::{Guessing, NulCheck, Selector};
pub(crate) use skim::{Skimmed, has_match, skim};
pub(crate) use stream::{Pace, SEGMENT, Stream};
pub(crate) use streaming::{resume_stream, scan_stream};
