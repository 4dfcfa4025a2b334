//! Running one call of a tool.
//!
//! The first search fills a page, and stops as soon as it is full. If that page is not the whole
//! result, a second search only counts, which is much faster than fetching every line.

use std::io;
use std::path::PathBuf;
use std::time::Instant;

use serde_json::Value;

use super::arguments::Call;
use super::page::Page;
use super::{cursor, text};
use crate::halt::Halt;
use crate::mirror::Limits;
use crate::output::{Mode, Piece, Progress, Sink, Totals, counted};
use crate::pattern::PatternError;
use crate::pipeline::{Query, QueryError, SearchError};
use crate::platform::{as_path, is_separator};
use crate::scan::Context;
use crate::session::{DaemonMode, Session};
use crate::source::Severity;

/// Of each kind of path that was passed over, this many are named.
const EXAMPLES: usize = 5;

pub(super) struct Tools {
    root: PathBuf,
    session: Session,
}

impl Tools {
    pub(super) fn new(root: PathBuf, limits: Limits, daemon: DaemonMode) -> io::Result<Tools> {
        Ok(Tools { session: Session::for_workspace(root.clone(), limits, daemon)?, root })
    }

    /// Gives the answer, or what was wrong.
    pub(super) fn call(
        &self,
        arguments: serde_json::Map<String, Value>,
        is_cancelled: &dyn Fn() -> bool,
    ) -> Result<String, String> {
        let (call, started) = (Call::read(arguments, &self.root)?, Instant::now());
        let (query, mut page) = (&call.query, Page::new(&call, is_cancelled));
        let totals = match self.session.run(query, &mut page) {
            Ok(served) if query.resume.is_none() => Ok(served.totals),
            Ok(_) => self.count(query, started, is_cancelled),
            Err(SearchError::Halted(Halt::Stopped)) if page.is_full => {
                self.count(query, started, is_cancelled)
            }
            Err(error) => Err(error),
        };
        let (shown, is_full) = (page.results, page.is_full);
        let next = page.last_shown.take().map(|last| cursor::encode(call.digest, &last));
        let mut answer = page.into_text();
        let has_more = match totals {
            Ok(totals) => {
                if totals.successes + totals.files_matched == 0 && shown == 0 {
                    answer += &self.explain_no_match(query, &totals, is_cancelled);
                }
                answer += &totals_line(query.output.mode, &totals, shown);
                is_full
            }
            Err(error @ SearchError::TimedOut(_)) => {
                answer +=
                    &format!("{shown} shown; {error}. Narrow it with `paths`, `globs` or `types`");
                true
            }
            Err(SearchError::Invalid(QueryError::Pattern(error))) => {
                return Err(explain_pattern(&error));
            }
            Err(error) => return Err(error.to_string()),
        };
        if let Some(token) = next.filter(|_| has_more) {
            answer += &format!("; cursor: {token}");
        }
        Ok(answer)
    }

    /// The totals of the whole result, within the time that is left.
    fn count(
        &self,
        query: &Query,
        started: Instant,
        is_cancelled: &dyn Fn() -> bool,
    ) -> Result<Totals, SearchError> {
        let mut counting = Query { resume: None, ..query.clone() };
        counting.timeout = query.timeout.map(|limit| limit.saturating_sub(started.elapsed()));
        counting.scan.context = Context::NONE;
        counting.output.unformatted = false;
        if counting.output.mode == Mode::Lines {
            counting.output.mode = Mode::Count;
        }
        match self.session.run(&counting, &mut Skipped { paths: Vec::new(), is_cancelled }) {
            Ok(served) => Ok(served.totals),
            Err(SearchError::TimedOut(left)) => {
                Err(SearchError::TimedOut(query.timeout.unwrap_or(left)))
            }
            Err(error) => Err(error),
        }
    }

    /// Says what was left out, with examples from the top of the searched directories.
    fn explain_no_match(
        &self,
        query: &Query,
        totals: &Totals,
        is_cancelled: &dyn Fn() -> bool,
    ) -> String {
        let mut left_out = Vec::new();
        if query.git.is_asked() {
            left_out.push("files that `changed` or `tracked` leaves out".to_owned());
        } else {
            // A glob brings in the files that it matches, ignored or not.
            let has_globs = query.walk.globs.iter().any(|glob| !glob.text.starts_with('!'));
            let [hidden, ignored] = if has_globs {
                Default::default()
            } else {
                self.skipped_at_top(query, is_cancelled)
            };
            left_out.push(format!("ignored files{ignored}, unless named in `paths` or `globs`"));
            if !query.walk.hidden {
                left_out.push(format!("hidden files{hidden}, unless `hidden` is true"));
            }
        }
        if !query.walk.types.is_empty() || query.walk.globs.iter().any(|glob| glob.text != "!.git")
        {
            left_out.push("files that `globs` or `types` leave out".to_owned());
        }
        let lists_files = query.output.mode == Mode::Files;
        left_out.push(if lists_files { "links" } else { "binary files and links" }.to_owned());
        let verb = if lists_files { "listed" } else { "searched" };
        let place = if lists_files {
            String::new()
        } else {
            format!(" in {}", counted(totals.files_seen, "file"))
        };
        format!("No match{place}. Not {verb}: {}.\n", left_out.join("; "))
    }

    /// Some of the hidden paths, and some of the ignored ones, each as ` (such as a, b)` or nothing.
    fn skipped_at_top(&self, query: &Query, is_cancelled: &dyn Fn() -> bool) -> [String; 2] {
        let mut listing = Query { resume: None, ..query.clone() };
        listing.output.mode = Mode::Files;
        let walk = &mut listing.walk;
        (walk.debug, walk.max_depth, walk.globs, walk.types) =
            (true, Some(1), Vec::new(), Vec::new());
        let mut skipped = Skipped { paths: Vec::new(), is_cancelled };
        // The answer does without examples if this fails.
        let _ = self.session.run(&listing, &mut skipped);
        let [mut hidden, mut ignored] = [Vec::new(), Vec::new()];
        for path in skipped.paths {
            let name = path.rsplit(|&byte| is_separator(byte)).next().unwrap_or_default();
            let is_hidden = name.starts_with(b".") && !query.walk.hidden;
            let examples = if is_hidden { &mut hidden } else { &mut ignored };
            if examples.len() < EXAMPLES
                && name != b".git"
                && self
                    .root
                    .join(as_path(&path))
                    .symlink_metadata()
                    .is_ok_and(|found| found.is_file() || found.is_dir())
            {
                examples.push(text::line(text::path(&path).as_bytes(), 0));
            }
        }
        [hidden, ignored].map(|examples| match examples[..] {
            [] => String::new(),
            _ => format!(" (such as {})", examples.join(", ")),
        })
    }
}

fn totals_line(mode: Mode, totals: &Totals, shown: u64) -> String {
    let lines = totals.matched_lines;
    let files = if mode == Mode::Files { totals.successes } else { totals.files_matched };
    let whole = match mode {
        Mode::Files | Mode::FilesWithMatches => counted(files, "file"),
        _ => format!("{} in {}", counted(lines, "matching line"), counted(files, "file")),
    };
    let results = if mode == Mode::Lines { lines } else { files };
    if shown == results { whole } else { format!("{whole}; {shown} on this page") }
}

/// The command's advice, which follows a blank line, names flags that a tool does not have.
fn explain_pattern(error: &PatternError) -> String {
    let fault = error.message.split("\n\n").next().unwrap_or_default();
    let place = error.position.as_ref().map_or(String::new(), |(pattern, offset)| {
        format!(
            " at character {}",
            pattern[..pattern.floor_char_boundary(*offset)].chars().count() + 1
        )
    });
    let lines = if error.message.contains("--multiline") {
        ", or `multiline` to match line ends"
    } else {
        ""
    };
    format!(
        "The pattern is invalid{place}. Set `literal` to search for it as plain text{lines}.\n{fault}"
    )
}

/// Drops a search's results, and keeps the paths that it says it skipped.
struct Skipped<'a> {
    paths: Vec<Vec<u8>>,
    is_cancelled: &'a dyn Fn() -> bool,
}

impl Sink for Skipped<'_> {
    fn accept(&mut self, piece: Piece) -> Result<(), Halt> {
        // Every directory is beyond the depth, which is no reason to name it.
        if let Piece::Notice(notice) = piece
            && notice.severity == Severity::Debug
            && !notice.message.ends_with("--max-depth")
        {
            self.paths.push(notice.path);
        }
        self.idle(&Progress::default())
    }

    fn idle(&mut self, _: &Progress) -> Result<(), Halt> {
        if (self.is_cancelled)() { Err(Halt::Stopped) } else { Ok(()) }
    }
}
