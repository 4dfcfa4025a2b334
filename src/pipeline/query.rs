//! A search as plain data, and the same compiled.

use std::ffi::OsString;
use std::fmt;
use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::output::{Deferred, Format, Mode, OutputOptions};
use crate::pattern::{Matcher, PatternError, PatternOptions};
use crate::scan::{Probe, ScanOptions, Scanner};
use crate::source::{Filter, FilterOptions, Notice};
use crate::walk::{WalkOptions, Walker};

/// More workers than this only add memory.
pub(crate) const MAX_JOBS: usize = 256;

/// Fits a core's second-level cache between the read and the scan. Twice or half as much
/// measured slower.
const CHUNK: usize = 256 << 10;

/// Everything that decides a search's results. Nothing below reads the environment, so the
/// daemon gives the same answer to a query as its client would.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Query {
    pub roots: Vec<Root>,
    pub order: Order,
    /// `None` for as many as suit the machine.
    pub jobs: Option<usize>,
    pub pattern: PatternOptions,
    pub walk: WalkOptions,
    pub filter: FilterOptions,
    pub scan: ScanOptions,
    pub output: OutputOptions,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Root {
    /// Searched for want of any path. Its files are shown without a prefix.
    Cwd,
    Stdin,
    /// Searched whatever the filters say.
    Named(OsString),
    /// A file that another walk chose.
    Found(OsString),
}

impl Root {
    pub(crate) fn path(&self) -> Option<&Path> {
        match self {
            Root::Cwd => Some(Path::new(".")),
            Root::Stdin => None,
            Root::Named(path) | Root::Found(path) => Some(Path::new(path)),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Order {
    /// The roots as given, and each directory by name.
    #[default]
    Walk,
    /// Each file as soon as it is done.
    Any,
    By {
        key: SortKey,
        reverse: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum SortKey {
    Path,
    Modified,
    Accessed,
    Created,
}

#[derive(Debug)]
pub(crate) enum QueryError {
    Pattern(PatternError),
    Other(String),
}

impl fmt::Display for QueryError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            QueryError::Pattern(error) => error.fmt(f),
            QueryError::Other(message) => f.write_str(message),
        }
    }
}

impl Query {
    /// Whether it is plain without looking at any file that nothing is selected.
    pub(crate) fn cannot_match(&self) -> bool {
        let has_no_pattern = self.pattern.patterns.is_empty() && !self.scan.invert;
        self.output.mode != Mode::Files && (has_no_pattern || self.scan.max_count == Some(0))
    }
}

/// A query, ready to run. All workers share one.
#[derive(Clone)]
pub(crate) struct Plan {
    pub(super) roots: Vec<Root>,
    pub(super) order: Order,
    pub(super) jobs: Option<usize>,
    pub(super) walker: Arc<Walker>,
    pub(super) filter: Option<Arc<Filter>>,
    pub(super) scanner: Arc<Scanner>,
    pub(super) format: Arc<Format>,
    /// How the files that the user named are checked for NULs.
    pub(super) named_probe: Probe,
    /// Whether a file is first read for any match at all. That leaves unknown if it is binary.
    pub(super) skims: bool,
    /// A multiple of the scan's stretch, except in tests of text without NULs.
    pub(super) chunk: usize,
    /// What came up while compiling.
    pub(super) notices: Vec<Notice>,
}

impl Plan {
    pub(crate) fn new(query: &Query) -> Result<Plan, QueryError> {
        let cwd = Path::new(&query.walk.cwd);
        let matcher = match query.output.mode {
            Mode::Files => {
                Matcher::new(&PatternOptions { patterns: vec![b"-".into()], ..Default::default() })
            }
            _ => Matcher::new(&query.pattern),
        };
        let matcher = matcher.map_err(QueryError::Pattern)?;
        let format =
            Format::new(query.output.clone(), &matcher, query.scan.context, cwd.to_owned());
        let needs = format.needs(matcher.replaces());
        let mut notices = Vec::new();
        let walker = Walker::new(&query.walk, &mut notices).map_err(QueryError::Other)?;
        // ripgrep maps its files into memory if there are a few and nothing else, and then looks
        // for NULs in fewer places.
        let is_file = |root: &Root| matches!(root, Root::Named(path) if walker.on_disk(path.as_ref()).is_file());
        let few_files = query.roots.len() <= 10 && query.roots.iter().all(is_file);
        let tells_of_binary =
            format.shows_totals() || format.reports_every_file() || query.walk.debug;
        Ok(Plan {
            skims: matcher.has_literal() && !matcher.needs_whole_file() && !tells_of_binary,
            roots: query.roots.clone(),
            order: query.order,
            jobs: query.jobs,
            filter: Filter::new(&query.filter, cwd).map_err(QueryError::Other)?.map(Arc::new),
            scanner: Arc::new(Scanner::new(matcher, query.scan.clone(), needs)),
            named_probe: if few_files { Probe::HeadAndResults } else { Probe::Everywhere },
            chunk: CHUNK,
            walker: Arc::new(walker),
            format: Arc::new(format),
            notices,
        })
    }

    /// The same search of files that another run of it has left over, in the order given.
    pub(crate) fn for_deferred(&self, files: Vec<Deferred>) -> Plan {
        let root = |file: Deferred| {
            if file.named { Root::Named(file.path) } else { Root::Found(file.path) }
        };
        let roots = files.into_iter().map(root).collect();
        Plan { roots, order: Order::Walk, notices: Vec::new(), ..self.clone() }
    }

    /// Whether the first success settles the exit status, and nothing else is wanted.
    pub(crate) fn stops_at_success(&self) -> bool {
        let options = &self.format.options;
        options.quiet && (options.mode == Mode::Files || !self.format.shows_totals())
    }
}

/// The cores that this process may use.
pub(crate) fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// `wanted`, within the cap and within what the descriptor limit allows.
pub(super) fn affordable_jobs(wanted: usize) -> usize {
    // A worker has a directory and a file open, and perhaps three pipes to a program.
    let limit = rustix::process::getrlimit(rustix::process::Resource::Nofile).current;
    let room = limit.map_or(usize::MAX, |limit| limit.saturating_sub(16) as usize / 6);
    wanted.min(MAX_JOBS).min(room).max(1)
}
