//! A file's lines as text: its heading, the separators, and the note on a binary file.

use std::io::Write;
use std::ops::Range;

use super::text_line::{LineWriter, Rewritten};
use crate::output::buffer::OutputBuffer;
use crate::output::format::Format;
use crate::output::label::Label;
use crate::output::options::PathStyle;
use crate::output::totals::Totals;
use crate::scan::{Line, Offsets, Outcome, Role};

pub(crate) struct TextWriter<'a> {
    format: &'a Format,
    label: Label,
    rewritten: Rewritten,
    offsets: Offsets,
    /// The last line written has no ending, since a replacement took that away.
    is_mid_line: bool,
}

impl<'a> TextWriter<'a> {
    pub(crate) fn new(format: &'a Format, path: Vec<u8>) -> TextWriter<'a> {
        TextWriter {
            format,
            label: Label::new(format, path),
            rewritten: Rewritten::default(),
            offsets: Offsets::default(),
            is_mid_line: false,
        }
    }

    pub(crate) fn begin(&self, out: &mut OutputBuffer) {
        let format = self.format;
        if out.bytes.is_empty() {
            // Only the printer knows whether any file came before this one.
            out.opens_file = true;
        } else {
            out.bytes.extend_from_slice(&format.file_separator);
        }
        if format.options.paths == PathStyle::Heading {
            self.label.write_then(format.ending.written(), format, &mut out.bytes);
        }
    }

    /// If lines are repeated for each match, it writes only the copies for the spans at `copies`.
    #[inline]
    pub(crate) fn line(&mut self, line: &Line<'_>, copies: Range<usize>, out: &mut Vec<u8>) {
        let TextWriter { format, label, rewritten, offsets, is_mid_line } = self;
        if line.after_gap
            && copies.start == 0
            && let Some(separator) = &format.options.group_separator
        {
            out.extend_from_slice(separator);
            out.extend_from_slice(format.ending.written());
        }
        if line.role != Role::Withheld {
            LineWriter { format, label, line, offsets, out, is_mid_line }.write(copies, rewritten);
        }
    }

    pub(crate) fn finish(&self, outcome: &Outcome, file: &mut Totals, out: &mut Vec<u8>) {
        let format = self.format;
        if self.is_mid_line {
            out.extend_from_slice(format.ending.written());
        }
        if outcome.hits > 0
            && let Some(nul) = outcome.nul
        {
            let start = out.len();
            if format.options.paths != PathStyle::Omitted {
                self.label.write(format, out);
                out.extend_from_slice(b": ");
            }
            let what = if outcome.cut_short {
                "WARNING: stopped searching binary file after match"
            } else {
                "binary file matches"
            };
            let _ = writeln!(out, "{what} (found \"\\0\" byte around offset {nul})");
            file.bytes_printed += format.printed(&out[start..]);
        }
    }
}
