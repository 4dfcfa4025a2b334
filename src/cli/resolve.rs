//! Settings to the part of a [`Query`] that decides which lines are found.

use std::ffi::OsString;
use std::io::Read;
use std::os::unix::ffi::OsStringExt;
use std::path::Path;

use super::parse::{Caller, parse};
use super::settings::{PatternSource, Settings};
use crate::literal::Kernel;
use crate::output::{Mode, OutputOptions};
use crate::pattern::{Boundary, Ending, PatternOptions, Spelling, Syntax};
use crate::pipeline::{Query, Root};
use crate::scan::{BinaryFiles, Context, ScanOptions};
use crate::source::{Decoding, FilterOptions, Notice, Severity, Stat, decode_list};

/// The query of an editor's request. With no pattern it lists files.
pub(crate) fn editor_query(
    pattern: Option<&str>,
    paths: &[String],
    flags: &[String],
    cwd: &Path,
) -> Result<Query, String> {
    let mut settings =
        parse(Settings::default(), flags.iter().map(OsString::from), Caller::Editor)?;
    if let Some(operand) = settings.operands.first() {
        return Err(format!(
            "{operand:?} is not a flag; a pattern and paths have members of their own"
        ));
    }
    if settings.reads_patterns_from_stdin() {
        return Err("-f - is refused: standard input carries the protocol".to_owned());
    }
    for source in &settings.patterns {
        // A pipe could keep the request waiting for ever, and one of them carries the protocol.
        if let PatternSource::File(path) = source
            && (cwd.join(path).metadata().is_ok_and(|found| !found.is_file())
                || is_stdin(&cwd.join(path)))
        {
            return Err(format!(
                "-f {} is refused: it is not a regular file of patterns",
                path.display()
            ));
        }
    }
    settings.patterns.splice(0..0, pattern.map(|text| PatternSource::Text(text.into())));
    let mut roots: Vec<_> = paths.iter().map(|path| Root::Named(path.into())).collect();
    if roots.is_empty() {
        roots.push(Root::Cwd);
    }
    let mode = if pattern.is_some() { Mode::Records } else { Mode::Files };
    let output = OutputOptions { mode, line_numbers: true, null: true, ..OutputOptions::default() };
    settings.query(roots, output, cwd)
}

fn is_stdin(path: &Path) -> bool {
    let both = Stat::of_path(path).ok().zip(Stat::of_open(std::io::stdin()).ok());
    both.is_some_and(|(file, stdin)| file.id == stdin.id)
}

impl Settings {
    /// Takes the operands: the pattern, unless flags gave that, and then the paths.
    pub(super) fn take_roots(&mut self) -> Result<Vec<Root>, String> {
        let mut operands = std::mem::take(&mut self.operands).into_iter();
        let lists = self.output.mode == Mode::Files;
        if self.patterns.is_empty() && !lists {
            let pattern = operands
                .next()
                .ok_or("there is no pattern to search for\n\n-h shows how to give one.")?;
            self.patterns.push(PatternSource::Text(pattern.into_vec()));
        }
        let root = |path: OsString| if path == "-" { Root::Stdin } else { Root::Named(path) };
        let roots: Vec<_> = operands.map(root).collect();
        let stdin_is_taken = self.reads_patterns_from_stdin();
        Ok(match roots[..] {
            _ if stdin_is_taken && roots.contains(&Root::Stdin) => {
                return Err("standard input cannot hold both the patterns and the text".to_owned());
            }
            [] if !lists && !stdin_is_taken && grep_cli::is_readable_stdin() => vec![Root::Stdin],
            [] => vec![Root::Cwd],
            _ => roots,
        })
    }

    /// A hint, if a pattern file has a blank line. `patterns` are all that the query has.
    pub(super) fn blank_pattern_hint(&self, patterns: &[Vec<u8>]) -> Option<Notice> {
        let is_typed_blank =
            |source: &PatternSource| matches!(source, PatternSource::Text(text) if text.is_empty());
        let is_from_file =
            patterns.iter().any(Vec::is_empty) && !self.patterns.iter().any(is_typed_blank);
        let hint = "a pattern file has a blank line, and an empty pattern matches every line";
        // Under -x and -w an empty pattern matches little.
        (is_from_file && self.pattern.boundary == Boundary::Anywhere)
            .then(|| Notice::new(Severity::Hint, b"", hint))
    }

    fn reads_patterns_from_stdin(&self) -> bool {
        self.patterns
            .iter()
            .any(|source| matches!(source, PatternSource::File(path) if path == Path::new("-")))
    }

    pub(super) fn query(
        &self,
        roots: Vec<Root>,
        output: OutputOptions,
        cwd: &Path,
    ) -> Result<Query, String> {
        let ending = self.ending.unwrap_or(if self.compat { Ending::Lf } else { Ending::Auto });
        let mut scan = self.scan_options(ending);
        // A pipe gets the file's own bytes wherever they match as they are.
        scan.decodes_for_display =
            output.mode == Mode::Records || output.mode == Mode::Lines && output.escape;
        let as_typed = self.compat || scan.decoding == Decoding::Raw;
        Ok(Query {
            walk: self.walk_options(cwd, &roots),
            roots,
            order: self.order,
            jobs: self.jobs,
            pattern: PatternOptions {
                patterns: self.read_patterns(cwd)?,
                ending,
                spelling: if as_typed { Spelling::AsTyped } else { Spelling::Any },
                refuse_nul: scan.binary != BinaryFiles::Text,
                kernel: Kernel::from_env()?,
                ..self.pattern.clone()
            },
            filter: match &self.preprocessor {
                Some(command) => FilterOptions::Program {
                    command: command.clone(),
                    globs: self.preprocessor_globs.clone(),
                },
                None if self.decompress => FilterOptions::Decompress,
                None => FilterOptions::None,
            },
            scan,
            output,
        })
    }

    fn scan_options(&self, ending: Ending) -> ScanOptions {
        let mut scan = ScanOptions { context: self.context.context(), ..self.scan.clone() };
        scan.restarts_at_each_hit = self.compat;
        let may_guess =
            !self.compat && scan.context != Context::Everything && ending != Ending::Nul;
        if scan.decoding == Decoding::Guess && !may_guess {
            scan.decoding = Decoding::Marked;
        }
        if ending == Ending::Nul {
            scan.binary = BinaryFiles::Text;
        }
        scan
    }

    fn read_patterns(&self, cwd: &Path) -> Result<Vec<Vec<u8>>, String> {
        let mut patterns = Vec::new();
        for source in &self.patterns {
            match source {
                PatternSource::Text(text) => patterns.push(text.clone()),
                PatternSource::File(path) => patterns.extend(
                    self.read_pattern_file(path, cwd)
                        .map_err(|why| format!("{}: {why}", path.display()))?,
                ),
            }
        }
        let mut seen = rustc_hash::FxHashSet::default();
        let is_first: Vec<bool> = patterns.iter().map(|pattern| seen.insert(pattern)).collect();
        let mut is_first = is_first.into_iter();
        patterns.retain(|_| is_first.next() == Some(true));
        Ok(patterns)
    }

    fn read_pattern_file(&self, path: &Path, cwd: &Path) -> std::io::Result<Vec<Vec<u8>>> {
        let mut saved = Vec::new();
        match path == Path::new("-") {
            true => std::io::stdin().read_to_end(&mut saved)?,
            false => std::fs::File::open(cwd.join(path))?.read_to_end(&mut saved)?,
        };
        let lines =
            decode_list(&saved, if self.compat { &Decoding::Raw } else { &Decoding::Guess });
        let takes_any_bytes = self.pattern.syntax == Syntax::Literal;
        match lines.iter().position(|line| !takes_any_bytes && str::from_utf8(line).is_err()) {
            Some(index) => Err(std::io::Error::other(format!(
                "line {} is not UTF-8; save the file as UTF-8, or pass -F to search for its exact bytes",
                index + 1
            ))),
            None => Ok(lines),
        }
    }
}
