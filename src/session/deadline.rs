//! `--timeout`: a sink that stops the search when its time is up.

use std::time::{Duration, Instant};

use crate::halt::Halt;
use crate::output::{Piece, Progress, Sink};

pub(super) struct Deadline<'a> {
    /// `None` for no limit.
    end: Option<Instant>,
    pub has_passed: bool,
    sink: &'a mut dyn Sink,
}

impl<'a> Deadline<'a> {
    pub(super) fn new(timeout: Option<Duration>, sink: &'a mut dyn Sink) -> Deadline<'a> {
        let end = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        Deadline { end, has_passed: false, sink }
    }

    fn check(&mut self) -> Result<(), Halt> {
        self.has_passed = self.end.is_some_and(|end| Instant::now() >= end);
        if self.has_passed { Err(Halt::Stopped) } else { Ok(()) }
    }
}

impl Sink for Deadline<'_> {
    fn accept(&mut self, piece: Piece) -> Result<(), Halt> {
        self.sink.accept(piece)?;
        self.check()
    }

    fn idle(&mut self, progress: &Progress) -> Result<(), Halt> {
        self.sink.idle(progress)?;
        self.check()
    }

    fn wants_total(&self) -> bool {
        self.sink.wants_total()
    }
}
