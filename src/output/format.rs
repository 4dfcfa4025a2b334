//! The output options of one search, compiled.

use std::path::PathBuf;

use super::options::{Mode, OutputOptions};
use super::palette;
use crate::pattern::{Ending, Matcher};
use crate::scan::{Context, Needs, Text};

/// The output options, with what follows from them worked out.
pub(crate) struct Format {
    pub options: OutputOptions,
    pub(super) ending: Ending,
    pub(super) spans_lines: bool,
    pub(super) paints_matches: bool,
    /// A line's bytes go out as they are.
    pub(super) is_verbatim: bool,
    pub(super) file_separator: Vec<u8>,
    pub(super) cwd: PathBuf,
}

impl Format {
    pub(crate) fn new(
        options: OutputOptions,
        matcher: &Matcher,
        context: Context,
        cwd: PathBuf,
    ) -> Format {
        let paints_matches =
            options.palette.as_ref().is_some_and(|palette| !palette.matched.is_empty());
        Format {
            // A terminal needs no CR of a line ending, and would be shown it as an escape.
            ending: if options.escape && matcher.ending == Ending::Lf {
                Ending::Auto
            } else {
                matcher.ending
            },
            spans_lines: matcher.spans_lines(),
            paints_matches,
            is_verbatim: !(paints_matches
                || options.trim
                || options.escape
                || options.max_columns.is_some()),
            file_separator: options.file_separator(context, matcher.ending),
            cwd,
            options,
        }
    }

    /// What a scan must work out for this format.
    pub(crate) fn needs(&self, replaces: bool) -> Needs {
        let options = &self.options;
        let totals_shown = self.shows_totals();
        let nothing = Needs {
            text: Text::Nothing,
            spans: totals_shown,
            numbers: false,
            withhold_binary: false,
            first_only: !totals_shown,
        };
        match options.mode {
            _ if options.quiet => nothing,
            Mode::Files | Mode::FileRecords | Mode::FilesWithMatches | Mode::FilesWithoutMatch => {
                nothing
            }
            Mode::Count => {
                Needs { spans: totals_shown || self.spans_lines, first_only: false, ..nothing }
            }
            Mode::CountMatches => Needs { spans: true, first_only: false, ..nothing },
            Mode::Json | Mode::Records => Needs {
                text: Text::Lines,
                spans: true,
                numbers: options.line_numbers || options.functions,
                withhold_binary: false,
                first_only: false,
            },
            Mode::Lines => Needs {
                text: if options.only_matching { Text::Matches } else { Text::Lines },
                spans: totals_shown
                    || replaces
                    || self.paints_matches
                    || options.columns
                    || options.only_matching
                    || options.per_match,
                numbers: options.line_numbers || options.functions,
                withhold_binary: true,
                first_only: false,
            },
        }
    }

    #[inline]
    pub(crate) fn shows_totals(&self) -> bool {
        self.options.stats || self.options.mode == Mode::Json
    }

    #[inline]
    pub(crate) fn shows_functions(&self) -> bool {
        self.options.functions && self.options.mode.shows_lines() && !self.options.quiet
    }

    /// Whether a file without a match prints something.
    pub(crate) fn reports_every_file(&self) -> bool {
        match self.options.mode {
            Mode::FilesWithoutMatch => true,
            Mode::Count | Mode::CountMatches => self.options.include_zero,
            _ => false,
        }
    }

    /// What some output counts as in the totals, which leave out colours and links.
    #[inline]
    pub(super) fn printed(&self, output: &[u8]) -> u64 {
        let has_escapes = self.options.stats && self.options.palette.is_some();
        (output.len() - if has_escapes { palette::escapes_len(output) } else { 0 }) as u64
    }

    /// Whether a whole line is written once for each of its matches, as under `--vimgrep`.
    #[inline]
    pub(crate) fn repeats_lines(&self) -> bool {
        let options = &self.options;
        options.per_match
            && options.mode == Mode::Lines
            && !options.only_matching
            && !options.unformatted
            && !self.spans_lines
    }
}
