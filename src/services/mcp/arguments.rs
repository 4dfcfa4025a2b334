//! A tool call's arguments to a query.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Deserialize;
use serde_json::Value;

use super::cursor;
use crate::flags::editor_query;
use crate::output::Mode;
use crate::pipeline::{Order, Query, Root, in_walk_order};
use crate::platform::{Links, PathBytes};
use crate::source::resolve_links;

const DEFAULT_LIMIT: u64 = 100;
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(20);

/// A call of either tool.
pub(super) struct Call {
    /// Its mode is `Lines`, `FilesWithMatches`, `Count` or `Files`.
    pub query: Query,
    pub limit: u64,
    /// Ties a cursor to its search.
    pub digest: u32,
}

/// Those that decide the whole result.
#[derive(Default, Deserialize, Hash)]
#[serde(default, deny_unknown_fields)]
struct Arguments {
    pattern: Option<String>,
    paths: Strings,
    globs: Strings,
    types: Strings,
    literal: bool,
    case: Case,
    word: bool,
    multiline: bool,
    context: u32,
    changed: Option<Changed>,
    tracked: bool,
    hidden: bool,
    output: Output,
}

/// Agents often send one string where a list is due.
#[derive(Deserialize, Hash)]
#[serde(untagged, expecting = "it must be a list of strings")]
enum Strings {
    Many(Vec<String>),
    One(String),
}

#[derive(Deserialize, Hash)]
#[serde(untagged, expecting = "it must be true, or the name of a revision")]
enum Changed {
    SinceHead(bool),
    Since(String),
}

#[derive(Default, Deserialize, Hash)]
#[serde(rename_all = "lowercase")]
enum Case {
    #[default]
    Sensitive,
    Insensitive,
    Smart,
}

#[derive(Default, Deserialize, Hash)]
#[serde(rename_all = "lowercase")]
enum Output {
    #[default]
    Lines,
    Files,
    Counts,
}

impl Default for Strings {
    fn default() -> Strings {
        Strings::Many(Vec::new())
    }
}

impl Strings {
    fn all(&self) -> &[String] {
        match self {
            Strings::Many(strings) => strings,
            Strings::One(string) => std::slice::from_ref(string),
        }
    }
}

impl Call {
    /// `given` has only names that the tool takes.
    pub(super) fn read(
        mut given: serde_json::Map<String, Value>,
        root: &Path,
    ) -> Result<Call, String> {
        given.retain(|_, value| !value.is_null());
        let limit = match given.remove("limit") {
            Some(limit) => limit
                .as_u64()
                .filter(|&limit| limit > 0)
                .ok_or("`limit` must be a whole number above 0")?,
            None => DEFAULT_LIMIT,
        };
        let timeout = match given.remove("timeout") {
            Some(seconds) => (seconds.as_f64().filter(|&seconds| seconds > 0.0))
                .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
                .ok_or("`timeout` must be a number of seconds above 0")?,
            None => DEFAULT_TIMEOUT,
        };
        let token = given.remove("cursor").filter(|token| token != "");
        // One at a time first, since serde does not say which member is at fault.
        for (name, value) in &given {
            Arguments::deserialize(Value::from_iter([(name, value.clone())]))
                .map_err(|error| format!("`{name}`: {error}"))?;
        }
        let arguments =
            Arguments::deserialize(Value::Object(given)).map_err(|error| error.to_string())?;

        let mut hasher = DefaultHasher::new();
        arguments.hash(&mut hasher);
        let (digest, mut query) = (hasher.finish() as u32, arguments.query(root)?);
        query.timeout = Some(timeout);
        if let Some(token) = token {
            query.resume = Some(cursor::decode(digest, token.as_str().unwrap_or_default())?);
        }
        Ok(Call { query, limit, digest })
    }
}

impl Arguments {
    fn query(&self, root: &Path) -> Result<Query, String> {
        let mut query = editor_query(self.pattern.as_deref(), &[], &self.flags(), root)?;
        query.walk.links = Links::Refuse;
        let paths = self.paths_within(root)?;
        if paths.windows(2).any(|pair| pair[1].starts_with(&pair[0])) {
            query.order = Order::Merged;
        }
        if !paths.is_empty() {
            // As `Found`, a binary file is skipped even if it is named.
            let is_root = |path: &PathBuf| path.as_os_str().is_empty();
            query.roots = (paths.into_iter())
                .map(|path| if is_root(&path) { Root::Cwd } else { Root::Found(path.into()) })
                .collect();
        }
        let output = &mut query.output;
        output.mode = match self.output {
            _ if self.pattern.is_none() => Mode::Files,
            Output::Lines => Mode::Lines,
            Output::Files => Mode::FilesWithMatches,
            Output::Counts => Mode::Count,
        };
        // Columns, so that a long line can be cut about its match.
        (output.unformatted, output.functions, output.columns) = (true, true, true);
        Ok(query)
    }

    fn flags(&self) -> Vec<String> {
        let mut flags = vec![format!("--context={}", self.context)];
        let switches = [
            (self.literal, "--fixed-strings"),
            (matches!(self.case, Case::Insensitive), "--ignore-case"),
            (matches!(self.case, Case::Smart), "--smart-case"),
            (self.word, "--word-regexp"),
            (self.multiline, "--multiline"),
            (self.tracked, "--tracked"),
            (self.hidden, "--hidden"),
            (matches!(self.changed, Some(Changed::SinceHead(true))), "--changed"),
        ];
        flags.extend(switches.iter().filter(|switch| switch.0).map(|switch| switch.1.to_owned()));
        if let Some(Changed::Since(revision)) = &self.changed {
            flags.push(format!("--changed={revision}"));
        }
        flags.extend(self.types.all().iter().map(|name| format!("--type={name}")));
        flags.extend(self.globs.all().iter().map(|glob| format!("--glob={glob}")));
        // An agent that asks for hidden files, or for `*`, does not mean Git's own.
        if self.hidden || !self.globs.all().is_empty() {
            flags.push("--glob=!.git".to_owned());
        }
        flags
    }

    /// Relative to `root`, without links, and in the walk's order.
    fn paths_within(&self, root: &Path) -> Result<Vec<PathBuf>, String> {
        let mut paths = Vec::new();
        for path in self.paths.all() {
            let real = resolve_links(&root.join(path));
            // Git may know of one that has been deleted.
            let may_be_gone = self.tracked || self.changed.is_some();
            let is_usable =
                real.metadata().map_or(may_be_gone, |found| found.is_file() || found.is_dir());
            // The message is the same either way, so that it tells nothing of what is outside.
            let below = real.strip_prefix(root).ok().filter(|_| is_usable).ok_or_else(|| {
                format!("{path:?} does not exist, or is outside the root, {}", root.display())
            })?;
            paths.push(below.to_owned());
        }
        paths
            .sort_by_cached_key(|path| in_walk_order([path.path_bytes(), b""]).collect::<Vec<_>>());
        paths.dedup();
        Ok(paths)
    }
}
