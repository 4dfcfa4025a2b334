//! A delivered line that outlives its block, and can be sent to another process.

use encoding_rs::Encoding;
use serde::{Deserialize, Serialize};

use super::line::{Line, Role};
use crate::pattern::Span;

/// The members are those of [`Line`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct OwnedLine {
    pub role: Role,
    pub after_gap: bool,
    pub number: u64,
    pub offset: u64,
    pub skipped: u64,
    pub text: Vec<u8>,
    code_page: Option<String>,
    pub spans: Vec<Span>,
    pub replacements: Vec<Vec<u8>>,
}

impl OwnedLine {
    pub(crate) fn new(line: &Line<'_>) -> OwnedLine {
        OwnedLine {
            role: line.role,
            after_gap: line.after_gap,
            number: line.number,
            offset: line.offset,
            skipped: line.skipped,
            text: line.text.to_vec(),
            code_page: line.code_page.map(|page| page.name().to_owned()),
            spans: line.spans.to_vec(),
            replacements: line.replacements.to_vec(),
        }
    }

    pub(crate) fn borrowed(&self) -> Line<'_> {
        Line {
            role: self.role,
            after_gap: self.after_gap,
            number: self.number,
            offset: self.offset,
            skipped: self.skipped,
            text: &self.text,
            code_page: self
                .code_page
                .as_ref()
                .and_then(|name| Encoding::for_label(name.as_bytes())),
            spans: &self.spans,
            replacements: &self.replacements,
        }
    }

    /// Keeps the first `len` bytes, and the matches that start in them.
    pub(crate) fn truncate(&mut self, len: usize) {
        self.text.truncate(len);
        self.spans.retain(|span| span.range.start < len);
        self.spans.iter_mut().for_each(|span| span.range.end = span.range.end.min(len));
        self.replacements.truncate(self.spans.len());
    }

    /// Gives it a role in which no match is shown.
    pub(crate) fn recast(&mut self, role: Role) {
        (self.role, self.spans, self.replacements) = (role, Vec::new(), Vec::new());
    }
}
