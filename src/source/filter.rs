//! Programs whose output is searched in place of a file: `--pre`, and decompressors.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::process::Command;
use std::sync::OnceLock;

use grep_cli::{CommandReader, CommandReaderBuilder, DecompressionMatcher};
use ignore::overrides::{Override, OverrideBuilder};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) enum FilterOptions {
    #[default]
    None,
    Decompress,
    Program {
        command: OsString,
        globs: Vec<String>,
    },
}

pub(crate) enum Filter {
    Decompress(OnceLock<DecompressionMatcher>),
    Program { command: OsString, globs: Override },
}

/// The endings of the names that have a decompressor.
const COMPRESSED: [&str; 12] =
    [".gz", ".tgz", ".bz2", ".tbz2", ".xz", ".txz", ".lz4", ".lzma", ".br", ".zst", ".zstd", ".Z"];

impl Filter {
    pub(crate) fn new(options: &FilterOptions, cwd: &Path) -> Result<Option<Filter>, String> {
        Ok(match options {
            FilterOptions::None => None,
            FilterOptions::Decompress => Some(Filter::Decompress(OnceLock::new())),
            FilterOptions::Program { command, globs } => {
                let mut builder = OverrideBuilder::new(cwd);
                for glob in globs {
                    builder.add(glob).map_err(|error| error.to_string())?;
                }
                let globs = builder.build().map_err(|error| error.to_string())?;
                Some(Filter::Program { command: command.clone(), globs })
            }
        })
    }

    /// `path` is called only if the file's name does not settle it.
    pub(crate) fn applies<P: AsRef<Path>>(&self, name: &[u8], path: impl FnOnce() -> P) -> bool {
        match self {
            Filter::Decompress(_) => COMPRESSED.iter().any(|end| name.ends_with(end.as_bytes())),
            Filter::Program { globs, .. } => !globs.matched(path(), false).is_ignore(),
        }
    }

    /// Starts the program on a file that it applies to.
    pub(crate) fn open(&self, path: &Path) -> io::Result<FilterOutput> {
        let file = File::open(path)?;
        let mut command = match self {
            Filter::Program { command, .. } => Command::new(command),
            Filter::Decompress(known) => {
                (known.get_or_init(DecompressionMatcher::new).command(path))
                    .ok_or_else(|| io::Error::other("no decompressor is known for this name"))?
            }
        };
        let program = command.get_program().to_string_lossy().into_owned();
        // A decompressor would take a name like `-d.gz` for flags.
        let is_flag_like = matches!(self, Filter::Decompress(_)) && path.is_relative();
        command.arg(if is_flag_like { Path::new(".").join(path) } else { path.to_owned() });
        match CommandReaderBuilder::new().async_stderr(true).build(command.stdin(file)) {
            Ok(reader) => Ok(FilterOutput { reader, program }),
            Err(error) => Err(io::Error::other(format!("cannot run {program}: {error}"))),
        }
    }
}

pub(crate) struct FilterOutput {
    reader: CommandReader,
    program: String,
}

impl Read for FilterOutput {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.reader.read(buffer).map_err(|error| {
            // The crate frames the program's stderr in rules, over several lines.
            let text = error.to_string();
            let lines = text.lines().map(str::trim).filter(|l| !l.trim_matches('-').is_empty());
            let said = lines.collect::<Vec<_>>().join("; ");
            io::Error::other(format!("{} failed: {said}", self.program))
        })
    }
}
