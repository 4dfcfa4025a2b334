//! The sink of a `replace` request: it gathers a `WorkspaceEdit` of the Language Server Protocol.

use std::collections::{BTreeMap, HashMap};
use std::io;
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
use crate::pattern::{Ending, Span};
use crate::pipeline::{Query, QueryError};
use crate::platform::{PathBytes, as_path, with_slashes};
use crate::replace::{
    check_line_endings_stay_whole, ending_for, is_in_git_directory, is_within_character,
    line_ending_of, matches_in, scanner_for, with_line_ending,
};
use crate::scan::{OwnedLine, Scanner};
use crate::source::{Severity, resolve_links};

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
    real: PathBuf,
    /// `None` for a file that is never changed.
    line_ending: Option<&'static str>,
    edits: io::Result<Vec<TextEdit>>,
}

pub(super) struct Edits<'a> {
    cancelled: &'a AtomicBool,
    root: &'a Path,
    /// By real path.
    buffers: HashMap<PathBuf, &'a UnsavedBuffer>,
    scanner: Scanner,
    units: Units,
    lines_left: u64,
    file: Option<OpenFile>,
    /// By URI.
    changes: BTreeMap<String, Vec<TextEdit>>,
    errors: Vec<FileError>,
    truncated: bool,
}

impl<'a> Edits<'a> {
    pub(super) fn new(
        cancelled: &'a AtomicBool,
        query: &'a Query,
        buffers: &'a [UnsavedBuffer],
        limit: Option<u64>,
        units: Units,
    ) -> Result<Edits<'a>, QueryError> {
        Ok(Edits {
            cancelled,
            root: Path::new(&query.walk.cwd),
            buffers: buffers
                .iter()
                .map(|buffer| (resolve_links(buffer.path.as_ref()), buffer))
                .collect(),
            scanner: scanner_for(&query.pattern, &query.scan).map_err(QueryError::Pattern)?,
            units,
            lines_left: limit.unwrap_or(u64::MAX),
            file: None,
            changes: BTreeMap::new(),
            errors: Vec::new(),
            truncated: false,
        })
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
        let mut file = open.unwrap_or_else(|| self.open(path));
        match (kind, file.line_ending) {
            (FindingKind::Line(_), Some(_)) if self.lines_left == 0 => self.truncated = true,
            (FindingKind::Line(mut line), Some(ending)) => {
                let rows: Vec<_> =
                    line.text.split_inclusive(|&byte| byte == b'\n').map(<[u8]>::len).collect();
                let wanted = rows.len().min(self.lines_left as usize);
                self.lines_left -= wanted as u64;
                self.truncated = wanted < rows.len();
                file.edits = file.edits.and_then(|mut edits| {
                    self.check_decoding_changes_nothing(&line)?;
                    let wanted_len = rows[..wanted].iter().sum();
                    line.spans.retain(|span| span.range.start < wanted_len || !self.truncated);
                    add_edits(&line, ending, self.units, &mut edits).map(|()| edits)
                });
            }
            (FindingKind::Line(_), None) => {}
            (FindingKind::End(..) | FindingKind::Listed, _) => {
                self.end_file(file);
                return Ok(());
            }
        }
        if self.truncated {
            self.end_file(file);
            return Err(Halt::Stopped);
        }
        self.file = Some(file);
        Ok(())
    }

    fn open(&self, path: Arc<[u8]>) -> OpenFile {
        let real = resolve_links(&self.root.join(as_path(&path)));
        let surveyed = match self.buffers.get(&real) {
            _ if is_in_git_directory(&real) => Ok(None),
            Some(buffer) if buffer.text.contains('\0') => Ok(None),
            Some(buffer) => Ok(Some(if buffer.text.contains("\r\n") { "\r\n" } else { "\n" })),
            None => line_ending_of(&real, &self.scanner),
        };
        let line_ending = surveyed.as_ref().ok().copied().flatten();
        OpenFile { path, real, line_ending, edits: surveyed.map(|_| Vec::new()) }
    }

    /// A legacy line may have matched as bytes, and been decoded only afterwards.
    fn check_decoding_changes_nothing(&self, line: &OwnedLine) -> io::Result<()> {
        let Some(code_page) = line.borrowed().code_page else { return Ok(()) };
        let (matcher, mut found) =
            (&self.scanner.matcher, line.spans.iter().zip(&line.replacements));
        let is_next = |span: &Span| {
            let mut new = Vec::new();
            matcher.replace(&line.text, span, &mut new);
            found.next().is_some_and(|(own, own_new)| own.range == span.range && *own_new == new)
        };
        if matches_in(&line.text, matcher)?.iter().all(is_next) && found.next().is_none() {
            return Ok(());
        }
        let name = code_page.name();
        Err(io::Error::other(format!(
            "it would match otherwise if it were read as {name}; name its encoding with -E"
        )))
    }

    fn end_file(&mut self, OpenFile { path, real, edits, .. }: OpenFile) {
        match edits {
            Ok(edits) if edits.is_empty() => {}
            Ok(edits) => {
                // The editor knows its own buffers by the names that it gave.
                let name = self.buffers.get(&real).map_or(&*real, |buffer| buffer.path.as_ref());
                self.changes.entry(file_uri(name)).or_insert(edits);
            }
            Err(error) => self.add_error(&path, error.to_string()),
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
    file_ending: &'static str,
    units: Units,
    edits: &mut Vec<TextEdit>,
) -> io::Result<()> {
    let not_text = || {
        io::Error::other("a match or its line is not valid text; name the file's encoding with -E")
    };
    let text = str::from_utf8(&line.text).map_err(|_| not_text())?;
    let ending = ending_for(&line.text, file_ending);
    // The matches are in order, so each position is counted on from the one before.
    let (mut counted_to, mut position) = (0, Position { line: line.number - 1, character: 0 });
    let mut position_of = |offset: usize| {
        for row in text.get(counted_to..offset).ok_or_else(not_text)?.split_inclusive('\n') {
            position = match row.ends_with('\n') {
                true => Position { line: position.line + 1, character: 0 },
                false => Position {
                    character: position.character + units.count(row.as_bytes()),
                    ..position
                },
            };
        }
        counted_to = offset;
        io::Result::Ok(position)
    };
    for (span, replacement) in line.spans.iter().zip(&line.replacements) {
        let new = with_line_ending(replacement, ending).into_owned();
        if new != line.text[span.range.clone()] && !is_within_character(span, &line.text) {
            // The protocol has no position between a CR and its LF, whatever the pattern names.
            check_line_endings_stay_whole(&span.range, &line.text, Ending::Auto)?;
            let range = TextRange {
                start: position_of(span.range.start)?,
                end: position_of(span.range.end)?,
            };
            edits.push(TextEdit {
                range,
                new_text: String::from_utf8(new).map_err(|_| not_text())?,
            });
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
