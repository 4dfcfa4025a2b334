//! Settings to the part of a [`Query`] that decides which lines are found.

use std::ffi::OsString;
use std::io::Read;
use std::os::unix::ffi::OsStringExt;
use std::path::Path;

use super::parse::{Caller, parse};
use super::settings::{PatternSource, Settings};
use crate::literal::Kernel;
use crate::output::{Mode, OutputOptions};
use crate::pattern::{Ending, PatternOptions, Spelling, Syntax};
use crate::pipeline::{Query, Root};
use crate::scan::{BinaryFiles, Context, ScanOptions};
use crate::source::{Decoding, FilterOptions, decode_list};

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
    settings.patterns.splice(0..0, pattern.map(|text| PatternSource::Text(text.into())));
    let mut roots: Vec<_> = paths.iter().map(|path| Root::Named(path.into())).collect();
    if roots.is_empty() {
        roots.push(Root::Cwd);
    }
    let mode = if pattern.is_some() { Mode::Records } else { Mode::Files };
    let output = OutputOptions { mode, line_numbers: true, null: true, ..OutputOptions::default() };
    settings.query(roots, output, cwd)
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
        let scan = self.scan_options(ending);
        Ok(Query {
            walk: self.walk_options(cwd, &roots),
            roots,
            order: self.order,
            jobs: self.jobs,
            pattern: PatternOptions {
                patterns: self.read_patterns(cwd)?,
                ending,
                spelling: if self.compat { Spelling::AsTyped } else { Spelling::Any },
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
        let mut seen = std::collections::HashSet::new();
        patterns.retain(|pattern| seen.insert(pattern.clone()));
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
