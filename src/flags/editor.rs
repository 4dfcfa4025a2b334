//! The flags of an editor's request to a query.

use std::ffi::OsString;
use std::path::Path;

use super::parse::{Caller, parse};
use super::settings::{PatternSource, Settings};
use super::to_query::to_query;
use crate::output::{Mode, OutputOptions};
use crate::pipeline::{Query, Root};
use crate::platform::Stat;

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
    let mode = if pattern.is_some() { Mode::Records } else { Mode::FileRecords };
    let functions = settings.output.functions;
    let output = OutputOptions { mode, line_numbers: true, functions, ..OutputOptions::default() };
    to_query(&settings, roots, output, cwd)
}

fn is_stdin(path: &Path) -> bool {
    match (Stat::of_path(path), Stat::of_open(std::io::stdin())) {
        (Ok(file), Ok(stdin)) => file.id == stdin.id,
        _ => false,
    }
}
