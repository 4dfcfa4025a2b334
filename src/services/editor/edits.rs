//! The sink of a `replace` request: it gathers a `WorkspaceEdit` of the Language Server Protocol.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use serde::Serialize;
use serde_json::{Value, json};

use super::lines::{PathName, Units};
use super::results::{FileError, MAX_ERRORS};
use crate::halt::Halt;
use crate::mirror::UnsavedBuffer;
use crate::output::{Finding, FindingKind, Piece, Progress, Sink};
use crate::pipeline::Query;
use crate::platform::{PathBytes, as_path, real_path, with_slashes};
use crate::replace::{is_in_git_directory, is_within_character, with_line_ending};
use crate::scan::OwnedLine;
use crate::source::Severity;

#[derive(Clone, Copy, Serialize)]
struct Position {
    /// From 0.
    line: u64,
    character: usize,
}

#[derive(Serialize)]
struct TextRange {
    start: Position,
    end: Position,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct TextEdit {
    range: TextRange,
    new_text: String,
}

/// The file whose lines are coming. It gets all its edits or none.
struct OpenFile {
    path: Arc<[u8]>,
    edits: Result<Vec<TextEdit>, &'static str>,
}

pub(super) struct Edits<'a> {
    cancelled: &'a AtomicBool,
    root: &'a Path,
    /// The editor's own name for each unsaved buffer, by its real path.
    buffers: HashMap<PathBuf, &'a Path>,
    units: Units,
    lines_left: u64,
    file: Option<OpenFile>,
    /// By URI.
    changes: BTreeMap<String, Vec<TextEdit>>,
    errors: Vec<FileError>,
    truncated: bool,
}

/// A buffer may have no file yet.
fn real_or_given(path: &Path) -> PathBuf {
    real_path(path).unwrap_or_else(|_| path.components().collect())
}

impl<'a> Edits<'a> {
    pub(super) fn new(
        cancelled: &'a AtomicBool,
        query: &'a Query,
        buffers: &'a [UnsavedBuffer],
        limit: Option<u64>,
        units: Units,
    ) -> Edits<'a> {
        let names = buffers.iter().map(|buffer| Path::new(&buffer.path));
        Edits {
            cancelled,
            root: Path::new(&query.walk.cwd),
            buffers: names.map(|name| (real_or_given(name), name)).collect(),
            units,
            lines_left: limit.unwrap_or(u64::MAX),
            file: None,
            changes: BTreeMap::new(),
            errors: Vec::new(),
            truncated: false,
        }
    }

    pub(super) fn finish(self) -> Result<Value, Halt> {
        self.check_wanted()?;
        let Edits { changes, errors, truncated, .. } = self;
        let (replacements, files) = (changes.values().map(Vec::len).sum::<usize>(), changes.len());
        Ok(json!({"changes": changes, "replacements": replacements, "files": files,
            "truncated": truncated, "errors": errors}))
    }

    fn take(&mut self, Finding { path, kind }: Finding) -> Result<(), Halt> {
        // A file whose search failed has no end, and is dropped here.
        let open = self.file.take().filter(|file| file.path == path);
        let mut file = open.unwrap_or(OpenFile { path, edits: Ok(Vec::new()) });
        match kind {
            FindingKind::Line(_) if self.lines_left == 0 => {
                self.truncated = true;
                self.end_file(file);
                return Err(Halt::Stopped);
            }
            FindingKind::Line(line) => {
                let rows = line.text.split_inclusive(|&byte| byte == b'\n').count();
                self.lines_left = self.lines_left.saturating_sub(rows as u64);
                if let Ok(edits) = &mut file.edits
                    && let Err(why) = add_edits(&line, self.units, edits)
                {
                    file.edits = Err(why);
                }
                self.file = Some(file);
            }
            FindingKind::End(outcome, _) if outcome.nul.is_none() => self.end_file(file),
            FindingKind::End(..) | FindingKind::Listed => {}
        }
        Ok(())
    }

    fn end_file(&mut self, OpenFile { path, edits }: OpenFile) {
        let real = real_or_given(&self.root.join(as_path(&path)));
        match edits {
            Ok(edits) if edits.is_empty() || is_in_git_directory(&real) => {}
            Ok(edits) => {
                let name = self.buffers.get(&real).copied().unwrap_or(&real);
                self.changes.entry(file_uri(name)).or_insert(edits);
            }
            Err(why) => self.add_error(&path, why.to_owned()),
        }
    }

    fn add_error(&mut self, path: &[u8], message: String) {
        if self.errors.len() < MAX_ERRORS {
            self.errors.push(FileError { name: PathName::new(path), message });
        }
    }

    fn check_wanted(&self) -> Result<(), Halt> {
        if self.cancelled.load(Relaxed) { Err(Halt::Stopped) } else { Ok(()) }
    }
}

fn add_edits(
    line: &OwnedLine,
    units: Units,
    edits: &mut Vec<TextEdit>,
) -> Result<(), &'static str> {
    const NOT_TEXT: &str =
        "a match or its line is not valid text; name the file's encoding with -E";
    let text = str::from_utf8(&line.text).map_err(|_| NOT_TEXT)?;
    let ending = if text.contains("\r\n") { "\r\n" } else { "\n" };
    // The matches are in order, so each position is counted on from the one before.
    let (mut counted_to, mut position) = (0, Position { line: line.number - 1, character: 0 });
    let mut position_of = |offset: usize| {
        for row in text.get(counted_to..offset).ok_or(NOT_TEXT)?.split_inclusive('\n') {
            position = match row.ends_with('\n') {
                true => Position { line: position.line + 1, character: 0 },
                false => Position {
                    character: position.character + units.count(row.as_bytes()),
                    ..position
                },
            };
        }
        counted_to = offset;
        Ok(position)
    };
    for (span, replacement) in line.spans.iter().zip(&line.replacements) {
        let new = with_line_ending(replacement, ending).into_owned();
        if new != line.text[span.range.clone()] && !is_within_character(span, &line.text) {
            let range = TextRange {
                start: position_of(span.range.start)?,
                end: position_of(span.range.end)?,
            };
            edits.push(TextEdit { range, new_text: String::from_utf8(new).map_err(|_| NOT_TEXT)? });
        }
    }
    Ok(())
}

/// `path` is absolute.
fn file_uri(path: &Path) -> String {
    let path = with_slashes(path.path_bytes());
    // A drive letter needs a slash before it, and a share's name stands where a host does.
    let start = match *path {
        [b'/', b'/', ..] => "file:",
        [b'/', ..] => "file://",
        _ => "file:///",
    };
    path.iter().fold(start.to_owned(), |uri, &byte| match byte {
        _ if byte.is_ascii_alphanumeric() || b"/:-._~".contains(&byte) => {
            format!("{uri}{}", char::from(byte))
        }
        _ => format!("{uri}%{byte:02X}"),
    })
}

impl Sink for Edits<'_> {
    fn accept(&mut self, piece: Piece) -> Result<(), Halt> {
        match piece {
            Piece::Findings(findings) => {
                findings.into_iter().try_for_each(|finding| self.take(finding))?
            }
            Piece::Notice(notice) if notice.severity == Severity::Error => {
                self.add_error(&notice.path, notice.message)
            }
            _ => {}
        }
        self.check_wanted()
    }

    fn idle(&mut self, _: &Progress) -> Result<(), Halt> {
        self.check_wanted()
    }
}
