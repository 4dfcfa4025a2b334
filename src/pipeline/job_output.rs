//! What a job has produced, and where it sends that.

use crate::halt::Halt;
use crate::output::{OutputBuffer, Piece, Totals};
use crate::source::Notice;

/// Some of a job's output, with what it adds to the totals.
#[derive(Default)]
pub(super) struct Batch {
    pub pieces: Vec<Piece>,
    pub totals: Totals,
}

/// Where a job sends its output while it is still running: the window, or straight to the sink.
pub(super) trait Downstream {
    /// It may wait for the reader to catch up.
    fn send(&mut self, batch: Batch);

    /// False once nobody wants the rest of this job's output.
    fn is_wanted(&self) -> bool;
}

pub(super) struct JobOutput<'a> {
    pub buffer: &'a mut OutputBuffer,
    /// Only what has been added since the last batch.
    pub totals: Totals,
    pub downstream: &'a mut dyn Downstream,
}

impl JobOutput<'_> {
    pub(super) fn take(&mut self) -> Batch {
        Batch { pieces: self.buffer.take(), totals: std::mem::take(&mut self.totals) }
    }

    pub(super) fn flush(&mut self) -> Result<(), Halt> {
        let batch = self.take();
        self.downstream.send(batch);
        if self.downstream.is_wanted() { Ok(()) } else { Err(Halt::Stopped) }
    }

    pub(super) fn notice(&mut self, notice: Notice) {
        self.buffer.push(Piece::Notice(notice));
    }

    /// Reports why the search of one file ended early, unless it was only told to stop.
    pub(super) fn file_halted(&mut self, path: &[u8], halt: Halt) {
        if let Halt::Failed(error) = halt {
            self.notice(Notice::error(path, error));
        }
    }
}
