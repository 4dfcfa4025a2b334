//! A file's edits as a unified diff.
//!
//! The edits say what changed, so nothing is compared. A *change* is a run of whole lines, before and
//! after. It grows until both sides are at the end of a line, since an edit may join or split lines.
//!
//! The header has no `diff --git` line. With one, `git apply` would count paths from the top of the
//! repository, and not from where it is run.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::ops::Range;

use super::edits::EditSink;
use crate::output::escaped;
use crate::platform::RESET_COLOURS;
use crate::source::RandomAccess;

const BOLD: &[u8] = b"\x1b[1m";
const RED: &[u8] = b"\x1b[31m";
const GREEN: &[u8] = b"\x1b[32m";
const CYAN: &[u8] = b"\x1b[36m";
const REVERSE: [&[u8]; 2] = [b"\x1b[7m", b"\x1b[27m"];

#[derive(Clone, Copy)]
pub(crate) struct DiffStyle {
    /// Unchanged lines on each side of a change.
    pub context: usize,
    pub is_coloured: bool,
    /// Control characters are shown as escapes, for a terminal.
    pub escapes: bool,
}

/// One side of a change.
#[derive(Default)]
struct Side {
    text: Vec<u8>,
    /// The parts that the edits took away, or put in.
    edited: Vec<Range<usize>>,
}

#[derive(Default)]
struct Hunk {
    body: Vec<u8>,
    /// The lines of the old file and of the new one.
    lines: [u64; 2],
}

pub(super) struct Diff {
    style: DiffStyle,
    original: BufReader<RandomAccess>,
    read_to: u64,
    /// The lines that are being put together: the old ones, and the new.
    change: [Side; 2],
    /// The latest unchanged lines that are in no hunk yet.
    unchanged: VecDeque<Vec<u8>>,
    hunk: Option<Hunk>,
    /// How many lines of each file come before the hunk, or else before `unchanged`.
    lines_before: [u64; 2],
    out: Vec<u8>,
}

impl EditSink for Diff {
    fn edit(&mut self, old: Range<u64>, new: &[u8]) -> io::Result<()> {
        self.copy_to(old.start)?;
        let mut removed = Vec::new();
        self.read_to +=
            self.original.by_ref().take(old.end - old.start).read_to_end(&mut removed)? as u64;
        for (side, text) in self.change.iter_mut().zip([&removed, new]) {
            side.edited.push(side.text.len()..side.text.len() + text.len());
            side.text.extend_from_slice(text);
        }
        Ok(())
    }
}

impl Diff {
    /// `path` has `/` between its parts.
    pub(super) fn new(file: &RandomAccess, path: &[u8], style: DiffStyle) -> Diff {
        let mut diff = Diff {
            style,
            original: BufReader::with_capacity(64 << 10, file.clone()),
            read_to: 0,
            change: Default::default(),
            unchanged: VecDeque::new(),
            hunk: None,
            lines_before: [0, 0],
            out: Vec::new(),
        };
        for (marks, prefix) in [(b"--- ", b"a/"), (b"+++ ", b"b/")] {
            diff.heading(BOLD, &[&marks[..], &file_name(&[prefix, path].concat())].concat());
        }
        diff
    }

    pub(super) fn finish(mut self) -> io::Result<Vec<u8>> {
        self.copy_to(u64::MAX)?;
        self.end_change();
        self.end_hunk();
        Ok(self.out)
    }

    /// Takes the unedited bytes up to `end`.
    fn copy_to(&mut self, end: u64) -> io::Result<()> {
        let mut row = Vec::new();
        loop {
            row.clear();
            self.read_to +=
                self.original.by_ref().take(end - self.read_to).read_until(b'\n', &mut row)? as u64;
            if row.is_empty()
                || self.hunk.is_none() && end == u64::MAX && self.change[0].edited.is_empty()
            {
                return Ok(());
            }
            let is_whole = |side: &Side| side.text.last().is_none_or(|&last| last == b'\n');
            let is_unedited_line = row.ends_with(b"\n") || end == u64::MAX;
            if is_unedited_line && self.change.iter().all(is_whole) {
                self.end_change();
                self.take_unchanged(&mut row);
            } else {
                self.change.iter_mut().for_each(|side| side.text.extend_from_slice(&row));
            }
        }
    }

    /// It swaps `line` for a buffer that is no longer needed.
    fn take_unchanged(&mut self, line: &mut Vec<u8>) {
        self.unchanged.push_back(std::mem::take(line));
        if self.unchanged.len() > self.style.context.saturating_mul(2) {
            self.end_hunk();
        }
        while self.hunk.is_none() && self.unchanged.len() > self.style.context {
            *line = self.unchanged.pop_front().unwrap_or_default();
            self.lines_before = self.lines_before.map(|count| count + 1);
        }
    }

    fn end_change(&mut self) {
        let [old, new] = std::mem::take(&mut self.change);
        if old.edited.is_empty() {
            return;
        }
        let mut hunk = self.hunk.take().unwrap_or_default();
        self.add_context(&mut hunk, self.unchanged.len());
        hunk.lines[0] += write_lines(b'-', &old, self.style, &mut hunk.body);
        hunk.lines[1] += write_lines(b'+', &new, self.style, &mut hunk.body);
        self.hunk = Some(hunk);
    }

    fn add_context(&mut self, hunk: &mut Hunk, count: usize) {
        for text in self.unchanged.drain(..count) {
            write_lines(b' ', &Side { text, edited: Vec::new() }, self.style, &mut hunk.body);
            hunk.lines = hunk.lines.map(|count| count + 1);
        }
    }

    fn end_hunk(&mut self) {
        let Some(mut hunk) = self.hunk.take() else { return };
        self.add_context(&mut hunk, self.unchanged.len().min(self.style.context));
        let [old, new] = [0, 1].map(|side| {
            let (before, count) = (self.lines_before[side], hunk.lines[side]);
            self.lines_before[side] += count;
            // An empty range is given by the line before it.
            format!("{},{count}", before + u64::from(count > 0))
        });
        self.heading(CYAN, format!("@@ -{old} +{new} @@").as_bytes());
        self.out.append(&mut hunk.body);
    }

    fn heading(&mut self, colour: &[u8], text: &[u8]) {
        let [start, end] =
            if self.style.is_coloured { [colour, RESET_COLOURS] } else { [&b""[..]; 2] };
        self.out.extend([start, text, end, b"\n"].concat());
    }
}

/// Gives the number of lines.
fn write_lines(sign: u8, side: &Side, style: DiffStyle, out: &mut Vec<u8>) -> u64 {
    let is_coloured = style.is_coloured && sign != b' ';
    let write = |text: &[u8], out: &mut Vec<u8>| {
        if style.escapes { escaped(text, out) } else { out.extend(text) }
    };
    let (mut start, mut count, mut edited) = (0, 0, &side.edited[..]);
    for line in side.text.split_inclusive(|&byte| byte == b'\n') {
        edited = &edited[edited.iter().take_while(|part| part.end <= start).count()..];
        let mut end = start + line.strip_suffix(b"\n").unwrap_or(line).len();
        // A terminal is shown the CR of a line ending only if that is what changes.
        let is_edited = |at: usize| {
            edited.iter().take_while(|part| part.start <= at).any(|part| part.contains(&at))
        };
        if style.escapes && line.ends_with(b"\r\n") && !is_edited(end - 1) {
            end -= 1;
        }
        let mut written = start;
        if is_coloured {
            out.extend(if sign == b'-' { RED } else { GREEN });
        }
        out.push(sign);
        for part in edited.iter().take_while(|part| is_coloured && part.start < end) {
            let part = part.start.max(start)..part.end.min(end);
            write(&side.text[written..part.start], out);
            out.extend(REVERSE[0]);
            write(&side.text[part.clone()], out);
            out.extend(REVERSE[1]);
            written = part.end;
        }
        write(&side.text[written..end], out);
        out.extend(if is_coloured { RESET_COLOURS } else { b"" });
        out.extend(if line.ends_with(b"\n") {
            &b"\n"[..]
        } else {
            b"\n\\ No newline at end of file\n"
        });
        (start, count) = (start + line.len(), count + 1);
    }
    count
}

/// As both Git and `patch` read it: with a tab after it if it has a space, and in C's quotes if it has
/// anything stranger.
fn file_name(path: &[u8]) -> Vec<u8> {
    let is_plain = |text: &str| {
        !text.contains(|c: char| c.is_control() || c == '"' || c == '\\') && !text.ends_with(' ')
    };
    if str::from_utf8(path).is_ok_and(is_plain) {
        return [path, if path.contains(&b' ') { b"\t" } else { b"" }].concat();
    }
    let mut quoted = vec![b'"'];
    for &byte in path {
        match byte {
            b'"' | b'\\' => quoted.extend([b'\\', byte]),
            b' '..=b'~' => quoted.push(byte),
            _ => _ = write!(quoted, "\\{byte:03o}"),
        }
    }
    quoted.push(b'"');
    quoted
}
