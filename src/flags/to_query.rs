//! Settings to the part of a [`Query`] that decides which lines are found.

use std::ffi::OsString;
use std::io::Read;
use std::path::Path;

use super::settings::{PatternSource, Settings};
use super::to_walk::walk_options;
use crate::literal::Kernel;
use crate::output::{Mode, OutputOptions};
use crate::pattern::{Boundary, Ending, PatternOptions, Spelling, Syntax};
use crate::pipeline::{Query, Root};
use crate::scan::{BinaryFiles, Context, ScanOptions};
use crate::source::{Decoding, FilterOptions, Notice, Severity, decode_list};

/// Takes the operands: the pattern, unless flags gave that, and then the paths.
pub(crate) fn take_roots(settings: &mut Settings) -> Result<Vec<Root>, String> {
    let mut operands = std::mem::take(&mut settings.operands).into_iter();
    let lists = settings.output.mode == Mode::Files;
    if settings.patterns.is_empty()
        && !lists
        && let Some(pattern) = operands.next()
    {
        settings.patterns.push(PatternSource::Text(pattern.into_encoded_bytes()));
    }
    let root = |path: OsString| if path == "-" { Root::Stdin } else { Root::Named(path) };
    let roots: Vec<_> = operands.map(root).collect();
    let stdin_is_taken = settings.reads_patterns_from_stdin();
    let asks_git = settings.git.is_asked();
    Ok(match roots[..] {
        _ if stdin_is_taken && roots.contains(&Root::Stdin) => {
            return Err("standard input cannot hold both the patterns and the text".to_owned());
        }
        _ if asks_git && roots.contains(&Root::Stdin) => {
            return Err(
                "--changed and --tracked choose files, so they cannot search standard input"
                    .to_owned(),
            );
        }
        [] if !lists && !stdin_is_taken && !asks_git && grep_cli::is_readable_stdin() => {
            vec![Root::Stdin]
        }
        [] => vec![Root::Cwd],
        _ => roots,
    })
}

/// A hint, if a pattern file has a blank line. `patterns` are all that the query has.
pub(crate) fn blank_pattern_hint(settings: &Settings, patterns: &[Vec<u8>]) -> Option<Notice> {
    let is_typed_blank =
        |source: &PatternSource| matches!(source, PatternSource::Text(text) if text.is_empty());
    let is_from_file =
        patterns.iter().any(Vec::is_empty) && !settings.patterns.iter().any(is_typed_blank);
    let hint = "a pattern file has a blank line, and an empty pattern matches every line";
    // Under -x and -w an empty pattern matches little.
    (is_from_file && settings.pattern.boundary == Boundary::Anywhere)
        .then(|| Notice::new(Severity::Hint, b"", hint))
}

/// Also reads the pattern files.
pub(crate) fn to_query(
    settings: &Settings,
    roots: Vec<Root>,
    output: OutputOptions,
    cwd: &Path,
) -> Result<Query, String> {
    let ending = settings.ending.unwrap_or(if settings.compat { Ending::Lf } else { Ending::Auto });
    let mut scan = scan_options(settings, ending);
    // A pipe gets the file's own bytes wherever they match as they are.
    scan.decodes_for_display =
        output.mode == Mode::Records || output.mode == Mode::Lines && output.escape;
    if output.functions && (scan.context == Context::Everything || ending == Ending::Nul) {
        return Err("--show-function cannot be used with --passthru or --null-data".to_owned());
    }
    let as_typed = settings.compat || scan.decoding == Decoding::Raw;
    Ok(Query {
        walk: walk_options(settings, cwd, &roots),
        roots,
        order: settings.order,
        jobs: settings.jobs,
        pattern: PatternOptions {
            patterns: read_patterns(settings, cwd)?,
            ending,
            spelling: if as_typed { Spelling::AsTyped } else { Spelling::Any },
            refuse_nul: scan.binary != BinaryFiles::Text,
            kernel: Kernel::from_env()?,
            ..settings.pattern.clone()
        },
        filter: match &settings.preprocessor {
            Some(command) => FilterOptions::Program {
                command: command.clone(),
                globs: settings.preprocessor_globs.clone(),
            },
            None if settings.decompress => FilterOptions::Decompress,
            None => FilterOptions::None,
        },
        scan,
        output,
        resume: None,
        git: settings.git.clone(),
        max_results: settings.max_results,
        timeout: settings.timeout,
    })
}

fn scan_options(settings: &Settings, ending: Ending) -> ScanOptions {
    let mut scan = ScanOptions { context: settings.context.context(), ..settings.scan.clone() };
    scan.restarts_at_each_hit = settings.compat;
    let may_guess =
        !settings.compat && scan.context != Context::Everything && ending != Ending::Nul;
    if scan.decoding == Decoding::Guess && !may_guess {
        scan.decoding = Decoding::Marked;
    }
    if ending == Ending::Nul {
        scan.binary = BinaryFiles::Text;
    }
    scan
}

fn read_patterns(settings: &Settings, cwd: &Path) -> Result<Vec<Vec<u8>>, String> {
    let mut patterns = Vec::new();
    for source in &settings.patterns {
        match source {
            PatternSource::Text(text) => patterns.push(text.clone()),
            PatternSource::File(path) => patterns.extend(
                read_pattern_file(settings, path, cwd)
                    .map_err(|why| format!("{}: {why}", path.display()))?,
            ),
        }
    }
    // Repeats are dropped, so that a long list is no slower for having them.
    let mut seen = rustc_hash::FxHashSet::default();
    let is_first: Vec<bool> = patterns.iter().map(|pattern| seen.insert(pattern)).collect();
    let firsts = patterns.into_iter().zip(is_first).filter(|(_, is_first)| *is_first);
    Ok(firsts.map(|(pattern, _)| pattern).collect())
}

fn read_pattern_file(
    settings: &Settings,
    path: &Path,
    cwd: &Path,
) -> std::io::Result<Vec<Vec<u8>>> {
    let mut saved = Vec::new();
    if path == Path::new("-") {
        std::io::stdin().read_to_end(&mut saved)?;
    } else {
        saved = std::fs::read(cwd.join(path))?;
    }
    let lines =
        decode_list(&saved, if settings.compat { &Decoding::Raw } else { &Decoding::Guess });
    let takes_any_bytes = settings.pattern.syntax == Syntax::Literal;
    match lines.iter().position(|line| !takes_any_bytes && str::from_utf8(line).is_err()) {
        Some(index) => Err(std::io::Error::other(format!(
            "line {} is not UTF-8; save the file as UTF-8, or pass -F to search for its exact bytes",
            index + 1
        ))),
        None => Ok(lines),
    }
}
