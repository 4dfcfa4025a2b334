//! The files that need `-z` or `--pre`, when the daemon serves the rest.
//!
//! The daemon runs no programs. It sends the names of such files in their places in the output, and
//! the client searches them there.

use std::io;

use super::disk::search_disk;
use crate::halt::Halt;
use crate::output::{Piece, Progress, Sink, Totals};
use crate::pipeline::{Plan, Query};

/// Stands between the daemon and the real sink.
pub(super) struct DeferredSearches<'a> {
    query: &'a Query,
    /// Compiled when the first such file comes.
    plan: Option<Plan>,
    totals: Totals,
    sink: &'a mut dyn Sink,
}

impl<'a> DeferredSearches<'a> {
    pub(super) fn new(query: &'a Query, sink: &'a mut dyn Sink) -> DeferredSearches<'a> {
        DeferredSearches { query, plan: None, totals: Totals::default(), sink }
    }

    /// What to add to the daemon's totals, in which these files count as seen already.
    pub(super) fn totals(&self) -> Totals {
        Totals { files_seen: 0, ..self.totals }
    }
}

impl Sink for DeferredSearches<'_> {
    fn accept(&mut self, piece: Piece) -> Result<(), Halt> {
        let Piece::Deferred(files) = piece else { return self.sink.accept(piece) };
        let plan = match &mut self.plan {
            Some(plan) => plan,
            none => none.insert(
                Plan::new(self.query).map_err(|error| io::Error::other(error.to_string()))?,
            ),
        };
        let is_settled = plan.stops_at_success() && self.totals.successes > 0;
        if !is_settled {
            self.totals += search_disk(plan.for_deferred(files), self.sink)?;
        }
        Ok(())
    }

    fn idle(&mut self, progress: &Progress) -> Result<(), Halt> {
        self.sink.idle(progress)
    }

    fn wants_total(&self) -> bool {
        self.sink.wants_total()
    }
}
