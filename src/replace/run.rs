//! A replacement from start to end.
//!
//! Each file that the search finds goes at once to a pool of its own, so that waiting for the disk
//! overlaps with searching. The workers' reports are taken in the search's order. They share only
//! counters and a request to stop.

use std::collections::{HashSet, VecDeque};
use std::ffi::OsString;
use std::io;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError};

use super::diff::DiffStyle;
use super::edits::scanner_for;
use super::file::{Action, Candidate, Changed, change, is_in_git_directory};
use super::successor::is_temporary;
use crate::halt::Halt;
use crate::output::{Finding, FindingKind, Mode, Piece, Progress, Sink, Total};
use crate::pipeline::{Query, QueryError, Root, SearchError};
use crate::platform::{FileId, PathBytes, Stat, as_path, is_per_process, real_path, with_slashes};
use crate::scan::{Context, Scanner};
use crate::session::Session;
use crate::source::{Notice, Severity};
use crate::walk::Glob;

/// They mostly wait for their files to be synced, and the disk takes several of those at once.
const WORKERS: usize = 8;
/// The most reports that may wait for an earlier one, each perhaps with a diff.
const QUEUE: usize = 64;
const TICK: Duration = Duration::from_millis(5);
const USUAL_CONTEXT: usize = 3;

#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    pub replacements: u64,
    pub files: u64,
}

struct Shared {
    scanner: Scanner,
    diff_style: Option<DiffStyle>,
    is_stopped: AtomicBool,
    bytes_done: AtomicU64,
}

/// A file that is with a worker, by its path as it is shown.
type Pending = (Arc<[u8]>, Receiver<Result<Option<Changed>, Halt>>);

struct Replacing<'a> {
    query: &'a Query,
    /// The real path of the working directory, if it has one.
    cwd: &'a Path,
    shared: Arc<Shared>,
    pool: rayon::ThreadPool,
    /// Each file so far, as its directory and its name. Its own id changes when it is written.
    seen: HashSet<(FileId, OsString)>,
    pending: VecDeque<Pending>,
    bytes_found: u64,
    tally: Tally,
    is_interrupted: &'a dyn Fn() -> bool,
    sink: &'a mut dyn Sink,
}

/// Gives `sink` the diffs and the errors. The tally is of what was done, even if the search failed.
/// When it returns, no worker is left and no temporary file.
pub(crate) fn run(
    session: &Session,
    query: &Query,
    action: Action,
    is_interrupted: &dyn Fn() -> bool,
    sink: &mut dyn Sink,
) -> (Tally, Result<(), SearchError>) {
    let named_cwd = Path::new(&query.walk.cwd);
    let cwd = real_path(named_cwd).unwrap_or_else(|_| named_cwd.to_owned());
    let mut replacing = match Replacing::new(query, &cwd, action, is_interrupted, sink) {
        Ok(replacing) => replacing,
        Err(error) => return (Tally::default(), Err(error)),
    };
    let searched = replacing.search(session);
    let mut finished = Ok(());
    if !matches!(searched, Err(SearchError::Halted(Halt::Stopped))) {
        finished = replacing.report_until(0).map_err(SearchError::from);
    }
    replacing.stop();
    (replacing.tally, searched.and(finished))
}

impl<'a> Replacing<'a> {
    fn new(
        query: &'a Query,
        cwd: &'a Path,
        action: Action,
        is_interrupted: &'a dyn Fn() -> bool,
        sink: &'a mut dyn Sink,
    ) -> Result<Replacing<'a>, SearchError> {
        let scanner = scanner_for(&query.pattern, &query.scan).map_err(QueryError::Pattern)?;
        let asked_context = query.scan.context.before().max(query.scan.context.after());
        let diff_style = (action == Action::Diff).then_some(DiffStyle {
            context: if asked_context > 0 { asked_context } else { USUAL_CONTEXT },
            is_coloured: query.output.palette.is_some(),
            escapes: query.output.escape,
        });
        let shared = Arc::new(Shared {
            scanner,
            diff_style,
            is_stopped: false.into(),
            bytes_done: 0.into(),
        });
        // A worker that panics drops its temporary file and its channel, and that gets reported.
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(query.jobs.map_or(WORKERS, |jobs| jobs.min(QUEUE)))
            .stack_size(8 << 20)
            .panic_handler(drop)
            .build()
            .map_err(io::Error::other)?;
        let (seen, pending, tally) = Default::default();
        Ok(Replacing {
            query,
            cwd,
            shared,
            pool,
            seen,
            pending,
            bytes_found: 0,
            tally,
            is_interrupted,
            sink,
        })
    }

    fn search(&mut self, session: &Session) -> Result<(), SearchError> {
        let mut search = self.query.clone();
        // Only under --max-results does it matter how many lines each file has.
        search.output.mode =
            if search.max_results.is_some() { Mode::Count } else { Mode::FilesWithMatches };
        (search.output.unformatted, search.output.quiet, search.output.include_zero) =
            (true, false, false);
        search.scan.context = Context::NONE;
        if search.walk.hidden || !search.walk.globs.is_empty() || search.git.is_asked() {
            search.walk.globs.push(Glob { text: "!.git".to_owned(), ignore_case: false });
        }
        // Searching a pipe would use it up, or wait for ever.
        let is_special = |root: &mut Root| {
            let path = self.cwd.join(root.path().unwrap_or(Path::new("")));
            is_per_process(&path)
                || path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir())
        };
        for root in search.roots.extract_if(.., is_special).collect::<Vec<_>>() {
            let path = root.path().map_or(&b""[..], Path::path_bytes);
            self.notice(Severity::Error, path, "it is not a regular file")?;
        }
        session.run(&search, self).map(drop)
    }

    fn notice(
        &mut self,
        severity: Severity,
        path: &[u8],
        why: impl std::fmt::Display,
    ) -> Result<(), Halt> {
        self.sink.accept(Piece::Notice(Notice::new(
            severity,
            path,
            format!("left as it is: {why}"),
        )))
    }

    fn start(&mut self, shown: Arc<[u8]>, matching_lines: u64) -> Result<(), Halt> {
        let located = real_path(&self.cwd.join(as_path(&shown))).and_then(|real| {
            let dir = Stat::of_path(real.parent().unwrap_or(&real))?.id;
            Ok((dir, Stat::of_path(&real)?.size, real))
        });
        let (dir, size, real) = match located {
            Ok(located) => located,
            Err(error) => return self.notice(Severity::Error, &shown, error),
        };
        if is_in_git_directory(&real) {
            return self.notice(Severity::Warning, &shown, "it is in .git");
        }
        if !self.seen.insert((dir, real.file_name().unwrap_or_default().to_owned())) {
            return Ok(());
        }
        // Neither `git apply` nor `patch` goes through a link.
        let name = real.strip_prefix(self.cwd).map_or(&*shown, Path::path_bytes);
        let max_lines = if self.query.max_results.is_some() { matching_lines } else { u64::MAX };
        let candidate = Candidate { name: with_slashes(name).into_owned(), real, max_lines };

        let (shared, (sender, report)) = (self.shared.clone(), crossbeam_channel::bounded(1));
        self.pool.spawn_fifo(move || _ = sender.send(shared.work_on(&candidate, size)));
        self.bytes_found += size;
        self.pending.push_back((shown, report));
        self.report_until(QUEUE)
    }

    /// Passes on the reports that are ready, and waits for more until at most `left` are not.
    fn report_until(&mut self, left: usize) -> Result<(), Halt> {
        while let Some((_, report)) = self.pending.front() {
            let must_wait = self.pending.len() > left;
            match report.recv_timeout(if must_wait { TICK } else { Duration::ZERO }) {
                Err(RecvTimeoutError::Timeout) if !must_wait => break,
                Err(RecvTimeoutError::Timeout) => {}
                report => self.take_report(report.ok())?,
            }
            self.show_progress(&Progress {
                files: self.tally.files,
                bytes: self.shared.bytes_done.load(Relaxed),
                matches: self.tally.replacements,
                total: (left == 0).then_some(Total::Bytes(self.bytes_found)),
            })?;
        }
        Ok(())
    }

    /// The report is that of the first pending file, and is `None` if its worker panicked.
    fn take_report(&mut self, report: Option<Result<Option<Changed>, Halt>>) -> Result<(), Halt> {
        let (path, _) = self.pending.pop_front().expect("it has reported");
        match report {
            Some(Ok(Some(Changed { edits, diff }))) => {
                self.tally.replacements += edits;
                self.tally.files += u64::from(edits > 0);
                if diff.is_empty() || self.query.output.quiet {
                    return Ok(());
                }
                self.sink.accept(Piece::Output { bytes: diff, opens_file: false })
            }
            Some(Ok(None)) => self.notice(Severity::Warning, &path, "it is binary"),
            Some(Err(_)) if self.shared.is_stopped.load(Relaxed) => Ok(()),
            Some(Err(halt)) => self.notice(Severity::Error, &path, halt),
            None => self.notice(Severity::Error, &path, "its worker panicked"),
        }
    }

    fn show_progress(&mut self, progress: &Progress) -> Result<(), Halt> {
        match self.sink.idle(progress) {
            _ if (self.is_interrupted)() => Err(Halt::Stopped),
            // That nobody reads the output is no reason to leave a tree half changed.
            Err(Halt::Stopped) if self.shared.diff_style.is_none() => Ok(()),
            outcome => outcome,
        }
    }

    /// Has the workers give up, and waits for them. Some may have finished their files.
    fn stop(&mut self) {
        self.shared.is_stopped.store(true, Relaxed);
        self.shared.scanner.matcher.cancel();
        while let Some((_, report)) = self.pending.front() {
            let report = report.recv().ok();
            let _ = self.take_report(report);
        }
    }
}

impl Shared {
    fn work_on(&self, candidate: &Candidate, size: u64) -> Result<Option<Changed>, Halt> {
        let mut counted = 0;
        let mut on_progress = |offset: u64| {
            let more = offset.min(size).saturating_sub(counted);
            counted += more;
            self.bytes_done.fetch_add(more, Relaxed);
            if self.is_stopped.load(Relaxed) { Err(Halt::Stopped) } else { Ok(()) }
        };
        on_progress(0)?;
        let outcome = change(candidate, &self.scanner, self.diff_style, &mut on_progress);
        let _ = on_progress(size);
        outcome
    }
}

impl Sink for Replacing<'_> {
    fn accept(&mut self, piece: Piece) -> Result<(), Halt> {
        let Piece::Findings(findings) = piece else { return self.sink.accept(piece) };
        for Finding { path, kind } in findings {
            if let FindingKind::End(outcome, _) = kind
                && !outcome.cut_short
                && !is_temporary(&as_path(&path))
            {
                self.start(path, outcome.lines)?;
            }
        }
        Ok(())
    }

    fn idle(&mut self, progress: &Progress) -> Result<(), Halt> {
        self.report_until(QUEUE)?;
        self.show_progress(progress)
    }

    fn wants_total(&self) -> bool {
        self.sink.wants_total()
    }
}
