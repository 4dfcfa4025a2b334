//! Results that are left for a sink to format.

use std::sync::Arc;

use crate::output::buffer::OutputBuffer;
use crate::output::piece::{Finding, FindingKind};

pub(crate) struct FindingWriter {
    path: Arc<[u8]>,
}

impl FindingWriter {
    pub(crate) fn new(path: Vec<u8>) -> FindingWriter {
        FindingWriter { path: path.into() }
    }

    pub(crate) fn write(&self, kind: FindingKind, out: &mut OutputBuffer) {
        out.push_finding(Finding { path: self.path.clone(), kind });
    }
}
