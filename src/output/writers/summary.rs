//! At most one line for a file: its count, or just its path.

use crate::output::format::Format;
use crate::output::label::Label;
use crate::output::number::write_number;
use crate::output::options::{Mode, PathStyle};
use crate::output::totals::Totals;
use crate::scan::Outcome;

pub(crate) struct SummaryWriter<'a> {
    format: &'a Format,
    label: Label,
}

impl<'a> SummaryWriter<'a> {
    pub(crate) fn new(format: &'a Format, path: Vec<u8>) -> SummaryWriter<'a> {
        SummaryWriter { format, label: Label::new(format, path) }
    }

    pub(crate) fn finish(&self, outcome: &Outcome, file: &Totals, out: &mut Vec<u8>) {
        let (format, options) = (self.format, &self.format.options);
        let ending = format.ending.written();
        if matches!(options.mode, Mode::Count | Mode::CountMatches) {
            if options.paths != PathStyle::Omitted {
                self.label.write_then(b":", format, out);
            }
            let counts_matches = options.mode == Mode::CountMatches || format.spans_lines;
            write_number(out, if counts_matches { outcome.matches } else { outcome.hits });
            out.extend_from_slice(ending);
        } else if file.successes > 0 {
            self.label.write_then(ending, format, out);
        }
    }
}
