//! Whoever takes a search's output: the printer, a socket, an editor or the library's caller.

use super::piece::Piece;
use super::totals::Progress;
use crate::halt::Halt;

/// Takes a search's output, in order, on the thread that started it. Either method can end it.
pub(crate) trait Sink {
    fn accept(&mut self, piece: Piece) -> Result<(), Halt>;

    /// Called whenever nothing more is ready, and in any case at short intervals.
    fn idle(&mut self, _progress: &Progress) -> Result<(), Halt> {
        Ok(())
    }

    /// Whether it is worth a second walk to learn how much there is to do.
    fn wants_total(&self) -> bool {
        false
    }
}

/// For a search that is run only for its effect on the source.
pub(crate) struct Discard;

impl Sink for Discard {
    fn accept(&mut self, _: Piece) -> Result<(), Halt> {
        Ok(())
    }
}
