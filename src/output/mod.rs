//! Lines to text, JSON or values, and from there to the screen.
//!
//! ```text
//! on a worker                                         on the calling thread
//! Line ─▶ FileReport ─▶ a writer ─▶ OutputBuffer ─▶ Piece ─channel─▶ Sink, such as the Printer
//! ```
//!
//! Workers format their own lines. The [`Printer`] only joins the pieces and writes them, so that
//! as little as possible is done on one thread.
//!
//! To add an output format:
//!
//! 1. Add a [`Mode`] in `options`. The compiler then asks for a case in `Mode::shows_lines`, in
//!    [`Format::needs`], and in `Writer::new` in `report`.
//! 2. Add its writer to `writers`, and to `Writer`. Whatever comes before the first file or after
//!    the last, such as a header or the totals, belongs in the [`Printer`].
//! 3. Give it a flag in `flags/table/modes.rs`, following the steps in `flags/mod.rs`. Its defaults
//!    for line numbers and colours go in `flags/to_output.rs`.

mod buffer;
mod first_results;
mod format;
mod hyperlink;
mod label;
mod number;
mod options;
mod palette;
mod piece;
mod printer;
mod progress;
mod report;
mod sanitize;
mod sink;
mod totals;
mod writers;

pub(crate) use buffer::OutputBuffer;
pub(crate) use first_results::FirstResults;
pub(crate) use format::Format;
pub(crate) use hyperlink::LinkFormat;
pub(crate) use number::counted;
pub(crate) use options::*;
pub(crate) use palette::Palette;
pub(crate) use piece::{Deferred, Finding, FindingKind, Piece, Record};
pub(crate) use printer::{Buffering, Printer, PrinterOptions};
pub(crate) use progress::{Bar, ProgressMode};
pub(crate) use report::FileReport;
pub(crate) use sanitize::escaped;
pub(crate) use sink::{Discard, Sink};
pub(crate) use totals::{Progress, Total, Totals};
pub(crate) use writers::list_file;
