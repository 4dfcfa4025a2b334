//! How results are written, as plain data.

use serde::{Deserialize, Serialize};

use super::hyperlink::LinkFormat;
use super::palette::Palette;
use crate::pattern::Ending;
use crate::scan::Context;

/// The output format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Mode {
    #[default]
    Lines,
    Json,
    /// Lines as values rather than bytes, for the library and the editor service.
    Records,
    Count,
    CountMatches,
    FilesWithMatches,
    FilesWithoutMatch,
    /// The paths of the files that would be searched, as text.
    Files,
    /// Those paths as values, for the editor service.
    FileRecords,
}

impl Mode {
    /// Whether files are only listed, and not read.
    pub(crate) fn lists_files(self) -> bool {
        matches!(self, Mode::Files | Mode::FileRecords)
    }

    /// Whether the matching lines themselves are output.
    pub(super) fn shows_lines(self) -> bool {
        match self {
            Mode::Lines | Mode::Json | Mode::Records => true,
            Mode::Count
            | Mode::CountMatches
            | Mode::FilesWithMatches
            | Mode::FilesWithoutMatch
            | Mode::Files
            | Mode::FileRecords => false,
        }
    }
}

/// Where a line's path goes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum PathStyle {
    Omitted,
    #[default]
    Prefix,
    Heading,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct OutputOptions {
    pub mode: Mode,
    pub quiet: bool,
    pub stats: bool,
    pub paths: PathStyle,
    /// A blank line sets files apart, even when their paths are omitted.
    pub spaced: bool,
    pub line_numbers: bool,
    pub columns: bool,
    pub byte_offsets: bool,
    pub only_matching: bool,
    /// A line is repeated for each of its matches.
    pub per_match: bool,
    pub trim: bool,
    pub max_columns: Option<usize>,
    pub preview: bool,
    pub include_zero: bool,
    /// A NUL follows each path.
    pub null: bool,
    pub path_separator: Option<u8>,
    pub match_separator: Vec<u8>,
    pub context_separator: Vec<u8>,
    pub group_separator: Option<Vec<u8>>,
    /// `None` turns colour off.
    pub palette: Option<Palette>,
    pub links: Option<LinkFormat>,
    /// Control characters are shown as escapes, for a terminal.
    pub escape: bool,
    /// A person reads standard error, so it is worth looking for things to tell them.
    pub hints: bool,
    /// A replacement that takes away a line's ending joins the next line to it.
    pub joins_lines: bool,
    /// Each match comes after the line that opens its function.
    pub functions: bool,
    /// The workers send what they would have formatted, as `Finding`s.
    pub unformatted: bool,
}

impl Default for OutputOptions {
    fn default() -> OutputOptions {
        OutputOptions {
            mode: Mode::default(),
            quiet: false,
            stats: false,
            paths: PathStyle::default(),
            spaced: false,
            line_numbers: false,
            columns: false,
            byte_offsets: false,
            only_matching: false,
            per_match: false,
            trim: false,
            max_columns: None,
            preview: false,
            include_zero: false,
            null: false,
            path_separator: None,
            match_separator: b":".to_vec(),
            context_separator: b"-".to_vec(),
            group_separator: Some(b"--".to_vec()),
            palette: None,
            links: None,
            escape: false,
            hints: false,
            joins_lines: false,
            functions: false,
            unformatted: false,
        }
    }
}

impl OutputOptions {
    /// What stands between the outputs of two files.
    pub(crate) fn file_separator(&self, context: Context, ending: Ending) -> Vec<u8> {
        match (self.mode, &self.group_separator) {
            (Mode::Lines, _) if self.spaced => ending.written().to_vec(),
            (Mode::Lines, Some(group)) if context.has_gaps() => [group, ending.written()].concat(),
            _ => Vec::new(),
        }
    }
}
