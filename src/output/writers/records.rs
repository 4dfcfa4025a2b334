//! Lines as values.

use std::sync::Arc;

use crate::output::buffer::OutputBuffer;
use crate::output::piece::Record;
use crate::scan::Line;

pub(crate) struct RecordWriter {
    path: Arc<[u8]>,
}

impl RecordWriter {
    pub(crate) fn new(path: Vec<u8>) -> RecordWriter {
        RecordWriter { path: path.into() }
    }

    pub(crate) fn line(&self, line: &Line<'_>, out: &mut OutputBuffer) {
        out.push_record(Record {
            path: self.path.clone(),
            number: line.number,
            offset: line.offset,
            role: line.role,
            text: line.text.to_vec(),
            ranges: line.spans.iter().map(|span| span.range.clone()).collect(),
        });
    }
}
