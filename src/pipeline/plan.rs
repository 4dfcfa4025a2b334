//! A query, compiled.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use super::error::QueryError;
use super::query::{Order, Query, Root};
use super::recall::Recall;
use super::resume::Resume;
use crate::output::{Deferred, Format};
use crate::pattern::{Matcher, Needed, PatternOptions};
use crate::platform::{Kind, Stat};
use crate::scan::{NulCheck, Scanner};
use crate::source::{Filter, Notice};
use crate::walk::Walker;

/// Fits a core's second-level cache between the read and the scan. Twice or half as much
/// measured slower.
const CHUNK: usize = 256 << 10;

/// A query, ready to run. All workers share one.
#[derive(Clone)]
pub(crate) struct Plan {
    pub(super) roots: Vec<Root>,
    pub(super) order: Order,
    pub(super) jobs: Option<usize>,
    pub(super) walker: Arc<Walker>,
    pub(super) filter: Option<Arc<Filter>>,
    pub(super) scanner: Arc<Scanner>,
    pub format: Arc<Format>,
    pub(super) resume: Option<Resume>,
    /// Whether each file's output is handed on at once, so that a slow file cannot hold it past a
    /// time limit.
    pub(super) has_time_limit: bool,
    /// How the files that the user named are checked for NULs.
    pub(super) named_nul_check: NulCheck,
    /// Whether a file is first read for any match at all. That leaves unknown if it is binary.
    pub(super) skims: bool,
    /// A multiple of the scan's segment, except in tests of text without NULs.
    pub(super) chunk: usize,
    /// Present if the source remembers what its files lack.
    pub recall: Option<Arc<Recall>>,
    /// What came up while compiling.
    pub(super) notices: Vec<Notice>,
}

impl Plan {
    pub(crate) fn new(query: &Query) -> Result<Plan, QueryError> {
        let cwd = Path::new(&query.walk.cwd);
        let matcher = if query.output.mode.lists_files() {
            // It is never run, and the query's own pattern options need not be valid.
            Matcher::new(&PatternOptions { patterns: vec![b"-".into()], ..Default::default() })
        } else {
            Matcher::new(&query.pattern)
        };
        let matcher = matcher.map_err(QueryError::Pattern)?;
        let format =
            Format::new(query.output.clone(), &matcher, query.scan.context, cwd.to_owned());
        let needs = format.needs(matcher.replaces());
        let mut notices = Vec::new();
        let walker = Walker::new(&query.walk, &mut notices).map_err(QueryError::Other)?;
        // ripgrep maps its files into memory if there are a few and nothing else, and then looks
        // for NULs in fewer places.
        let is_file = |root: &Root| match root {
            Root::Named(path) => walker.on_disk(path.as_ref()).is_file(),
            _ => false,
        };
        let few_files = query.roots.len() <= 10 && query.roots.iter().all(is_file);
        let tells_of_binary =
            format.shows_totals() || format.reports_every_file() || query.walk.debug;
        Ok(Plan {
            skims: matcher.has_filter() && !matcher.needs_whole_file() && !tells_of_binary,
            roots: query.roots.clone(),
            order: query.order,
            jobs: query.jobs,
            resume: query.resume.clone(),
            has_time_limit: query.timeout.is_some(),
            filter: Filter::new(&query.filter, cwd).map_err(QueryError::Other)?.map(Arc::new),
            scanner: Arc::new(Scanner::new(matcher, query.scan.clone(), needs)),
            named_nul_check: if few_files {
                NulCheck::HeadAndResults
            } else {
                NulCheck::Everywhere
            },
            chunk: CHUNK,
            recall: None,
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

    /// The literals without which a file of plain UTF-8 adds nothing but its size to the results.
    pub(crate) fn needed(&self) -> Option<Needed> {
        let ignores_other_files = self.scanner.reports_only_matches()
            && !self.format.reports_every_file()
            && !self.format.options.mode.lists_files();
        let reads_bytes_as_saved = !self.scanner.options.decoding.is_named();
        if ignores_other_files && reads_bytes_as_saved {
            self.scanner.matcher.needed()
        } else {
            None
        }
    }

    /// Whether the first success settles the exit status, and nothing else is wanted.
    pub(crate) fn stops_at_success(&self) -> bool {
        let options = &self.format.options;
        options.quiet && (options.mode.lists_files() || !self.format.shows_totals())
    }

    /// The time now, if the output will tell how long the search took.
    #[inline]
    pub(super) fn clock(&self) -> Option<Instant> {
        self.format.shows_totals().then(Instant::now)
    }

    /// The size of a root that is a regular file.
    pub(super) fn file_size(&self, root: &Root) -> Option<u64> {
        let stat = Stat::of_path(&self.walker.on_disk(root.path()?)).ok()?;
        (stat.kind == Kind::File).then_some(stat.size)
    }
}
