//! The sink of an editor's request: batches, progress, the limit, and the final response.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use serde::Serialize;
use serde_json::{Value, json};

use super::framing::notify;
use super::lines::{EditorLine, PathName, Units, lines};
use crate::halt::Halt;
use crate::output::{Piece, Progress, Record, Sink};
use crate::pattern::Ending;
use crate::pipeline::Query;
use crate::scan::Role;
use crate::source::Severity;

const BATCH: usize = 500;
const PROGRESS_AFTER: Duration = Duration::from_millis(200);
const PROGRESS_EVERY: Duration = Duration::from_millis(100);
pub(super) const MAX_ERRORS: usize = 1000;

#[derive(Serialize)]
pub(super) struct FileError {
    #[serde(flatten)]
    pub name: PathName,
    pub message: String,
}

pub(super) struct Results<'a> {
    id: &'a Value,
    cancelled: &'a AtomicBool,
    limit: u64,
    units: Units,
    lists_files: bool,
    ending: Ending,
    /// The lines of context after each match.
    after: u64,
    batch: Vec<EditorLine>,
    /// The file and number of the last matching line.
    last: Option<(Arc<[u8]>, u64)>,
    matches: u64,
    files: u64,
    names: Vec<PathName>,
    errors: Vec<FileError>,
    truncated: bool,
    next_progress: Instant,
}

impl<'a> Results<'a> {
    pub(super) fn new(
        id: &'a Value,
        cancelled: &'a AtomicBool,
        query: &Query,
        limit: Option<u64>,
        units: Units,
    ) -> Results<'a> {
        Results {
            id,
            cancelled,
            limit: limit.unwrap_or(u64::MAX),
            units,
            lists_files: query.output.mode.lists_files(),
            ending: query.pattern.ending,
            after: query.scan.context.after() as u64,
            batch: Vec::new(),
            last: None,
            matches: 0,
            files: 0,
            names: Vec::new(),
            errors: Vec::new(),
            truncated: false,
            next_progress: Instant::now() + PROGRESS_AFTER,
        }
    }

    fn check_wanted(&self) -> Result<(), Halt> {
        if self.cancelled.load(Relaxed) { Err(Halt::Stopped) } else { Ok(()) }
    }

    /// Counts one more result, or stops the search if that is one too many.
    fn count(&mut self) -> Result<(), Halt> {
        if self.matches == self.limit {
            self.truncated = true;
            return Err(Halt::Stopped);
        }
        self.matches += 1;
        Ok(())
    }

    fn record(&mut self, record: &Record) -> Result<(), Halt> {
        for (line, number) in lines(record, self.ending, self.units).zip(record.number..) {
            let last = self.last.as_ref().filter(|last| last.0 == record.path).map(|last| last.1);
            if record.role == Role::Match {
                self.count()?;
                self.files += u64::from(last.is_none_or(|last| last >= number));
                self.last = Some((record.path.clone(), number));
            } else if self.matches == self.limit
                && last
                    .is_none_or(|last| number <= last || number > last.saturating_add(self.after))
            {
                // It leads up to a match that will not be sent.
                continue;
            }
            self.batch.push(line);
            if self.batch.len() == BATCH {
                self.flush()?;
            }
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<(), Halt> {
        #[derive(Serialize)]
        struct MatchesParams<'a> {
            id: &'a Value,
            matches: Vec<EditorLine>,
        }
        self.check_wanted()?;
        let matches = std::mem::take(&mut self.batch);
        if !matches.is_empty() {
            notify("search/matches", MatchesParams { id: self.id, matches })?;
        }
        Ok(())
    }

    /// Sends the last batch, and gives the response.
    pub(super) fn finish(mut self) -> Result<Value, Halt> {
        self.flush()?;
        let Results { matches, files, truncated, errors, names, .. } = self;
        if !self.lists_files {
            return Ok(
                json!({"matches": matches, "files": files, "truncated": truncated, "errors": errors}),
            );
        }
        let exact = names
            .iter()
            .enumerate()
            .filter_map(|(index, name)| Some((index, name.path_bytes.as_ref()?)));
        let (paths, exact): (Vec<_>, BTreeMap<_, _>) =
            (names.iter().map(|name| &name.path).collect(), exact.collect());
        Ok(json!({"files": paths, "pathBytes": exact, "truncated": truncated, "errors": errors}))
    }
}

impl Sink for Results<'_> {
    fn accept(&mut self, piece: Piece) -> Result<(), Halt> {
        self.check_wanted()?;
        match piece {
            Piece::Records(records) => records.iter().try_for_each(|record| self.record(record))?,
            Piece::FileNames(paths) => {
                for path in &paths {
                    self.count()?;
                    self.names.push(PathName::new(path));
                }
            }
            Piece::Notice(notice)
                if notice.severity == Severity::Error && self.errors.len() < MAX_ERRORS =>
            {
                self.errors
                    .push(FileError { name: PathName::new(&notice.path), message: notice.message });
            }
            Piece::Notice(_) | Piece::Output { .. } | Piece::Deferred(_) | Piece::Findings(_) => {}
        }
        Ok(())
    }

    fn idle(&mut self, progress: &Progress) -> Result<(), Halt> {
        self.flush()?;
        if self.lists_files || Instant::now() < self.next_progress {
            return Ok(());
        }
        self.next_progress = Instant::now() + PROGRESS_EVERY;
        let (Progress { files, bytes, .. }, percent) = (progress, progress.percent());
        let params = json!({"id": self.id, "files": files, "bytes": bytes, "matches": self.matches, "percent": percent});
        Ok(notify("search/progress", params)?)
    }

    fn wants_total(&self) -> bool {
        !self.lists_files
    }
}
