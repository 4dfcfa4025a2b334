//! Lines to text, JSON or records.
//!
//! Workers format their own lines into an [`Outbox`]. The one [`Printer`] only joins the pieces,
//! so that as little as possible is done on one thread.

mod hyperlink;
mod json;
mod options;
mod palette;
mod piece;
mod printer;
mod progress;
mod sanitize;
mod terminal;
mod text;
mod totals;

use std::ffi::OsStr;
use std::io::Write;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use crate::pattern::{Ending, Matcher};
use crate::scan::{Context, Line, Needs, Offsets, Outcome, Role, Text};
pub(crate) use hyperlink::LinkFormat;
pub(crate) use options::*;
pub(crate) use palette::Palette;
pub(crate) use piece::{Deferred, Outbox, Piece, Record};
pub(crate) use printer::{Buffering, Printer, PrinterOptions};
pub(crate) use progress::{Bar, ProgressMode};
pub(crate) use terminal::is_capable as terminal_is_capable;
pub(crate) use totals::{Progress, Total, Totals};

/// The output options, with what follows from them worked out.
pub(crate) struct Format {
    pub options: OutputOptions,
    ending: Ending,
    spans_lines: bool,
    paints_matches: bool,
    /// A line's bytes go out as they are.
    is_verbatim: bool,
    file_separator: Vec<u8>,
    cwd: PathBuf,
}

/// A file's name in the form that the output uses.
#[derive(Default)]
struct Label {
    path: Vec<u8>,
    /// Where a hyperlink leads.
    target: Option<Vec<u8>>,
    shared: Option<Arc<[u8]>>,
}

/// The output of one file, or of one chunk of it.
pub(crate) struct FileReport<'a> {
    format: &'a Format,
    /// Called at most once: most files print nothing, and never need their path built.
    path: &'a dyn Fn() -> Vec<u8>,
    label: Option<Label>,
    rewritten: text::Rewritten,
    offsets: Offsets,
    is_mid_line: bool,
    /// Whether the file's heading or `begin` record is out.
    pub opened: bool,
    pub printed: u64,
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

#[inline]
fn number(out: &mut Vec<u8>, value: u64) {
    out.extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
}

/// Wraps what `write` appends in `colour`, if colour is on.
#[inline]
fn painted(out: &mut Vec<u8>, colour: Option<&Vec<u8>>, write: impl FnOnce(&mut Vec<u8>)) {
    let Some(colour) = colour else { return write(out) };
    out.extend_from_slice(palette::RESET);
    out.extend_from_slice(colour);
    write(out);
    out.extend_from_slice(palette::RESET);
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
            Mode::Files | Mode::FilesWithMatches | Mode::FilesWithoutMatch => nothing,
            Mode::Count => {
                Needs { spans: totals_shown || self.spans_lines, first_only: false, ..nothing }
            }
            Mode::CountMatches => Needs { spans: true, first_only: false, ..nothing },
            Mode::Json | Mode::Records => Needs {
                text: Text::Lines,
                spans: true,
                numbers: options.line_numbers,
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
                numbers: options.line_numbers,
                withhold_binary: true,
                first_only: false,
            },
        }
    }

    #[inline]
    pub(crate) fn shows_totals(&self) -> bool {
        self.options.stats || self.options.mode == Mode::Json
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
    fn printed(&self, output: &[u8]) -> u64 {
        let has_escapes = self.options.stats && self.options.palette.is_some();
        (output.len() - if has_escapes { palette::escapes_len(output) } else { 0 }) as u64
    }

    fn label(&self, mut path: Vec<u8>) -> Label {
        let options = &self.options;
        let mut label = Label::default();
        match options.mode {
            Mode::Json => json::data(&path, &mut label.path),
            Mode::Records => label.shared = Some(path.into()),
            _ => {
                if options.links.is_some() {
                    label.target = hyperlink::target(&self.cwd.join(OsStr::from_bytes(&path)));
                }
                if let Some(separator) = options.path_separator {
                    path.iter_mut()
                        .filter(|byte| **byte == b'/')
                        .for_each(|byte| *byte = separator);
                }
                if options.palette.is_none() && !options.escape {
                    label.path = path;
                    return label;
                }
                let colour = options.palette.as_ref().map(|palette| &palette.path);
                painted(&mut label.path, colour, |out| match options.escape {
                    true => sanitize::escaped(&path, out),
                    false => out.extend_from_slice(&path),
                });
            }
        }
        label
    }

    /// A path that stands alone, and then `after`, or a NUL in its place.
    fn path(&self, label: &Label, after: &[u8], out: &mut Vec<u8>) {
        self.linked_path(label, out);
        out.extend_from_slice(if self.options.null { b"\0" } else { after });
    }

    fn linked_path(&self, label: &Label, out: &mut Vec<u8>) {
        match self.options.links.as_ref().zip(label.target.as_ref()) {
            Some((format, target)) => {
                format.begin(target, None, None, out);
                out.extend_from_slice(&label.path);
                out.extend_from_slice(hyperlink::END);
            }
            None => out.extend_from_slice(&label.path),
        }
    }

    /// One entry of `--files`. The path is the two parts joined.
    #[inline]
    pub(crate) fn list(&self, path: [&[u8]; 2], outbox: &mut Outbox) {
        let (options, out) = (&self.options, &mut outbox.bytes);
        if options.quiet {
        } else if options.palette.is_some() || options.escape || options.path_separator.is_some() {
            self.path(&self.label(path.concat()), b"\n", out);
        } else {
            out.extend_from_slice(path[0]);
            out.extend_from_slice(path[1]);
            out.push(if options.null { 0 } else { b'\n' });
        }
    }
}

impl<'a> FileReport<'a> {
    pub(crate) fn new(format: &'a Format, path: &'a dyn Fn() -> Vec<u8>) -> FileReport<'a> {
        FileReport {
            format,
            path,
            label: None,
            rewritten: Default::default(),
            offsets: Offsets::default(),
            is_mid_line: false,
            opened: false,
            printed: 0,
        }
    }

    /// Whether a whole line is written for each of its matches.
    #[inline]
    pub(crate) fn repeats_lines(&self) -> bool {
        let Format { options, spans_lines, .. } = self.format;
        options.per_match && options.mode == Mode::Lines && !options.only_matching && !spans_lines
    }

    /// If lines repeat, writes only the copies for the spans at `turns`.
    #[inline]
    pub(crate) fn line(&mut self, line: &Line<'_>, turns: Range<usize>, outbox: &mut Outbox) {
        let (format, options) = (self.format, &self.format.options);
        if options.quiet || !matches!(options.mode, Mode::Lines | Mode::Json | Mode::Records) {
            return;
        }
        let label = &*self.label.get_or_insert_with(|| format.label((self.path)()));
        let (out, opening) = (&mut outbox.bytes, line.role != Role::Withheld && !self.opened);
        let start = out.len();
        self.opened |= opening;
        if let Some(path) = &label.shared {
            let record = Record {
                path: path.clone(),
                number: line.number,
                offset: line.offset,
                is_context: line.role == Role::Context,
                text: line.text.to_vec(),
                ranges: line.spans.iter().map(|span| span.range.clone()).collect(),
            };
            outbox.records_weight += record.weight();
            outbox.records.push(record);
        } else if options.mode == Mode::Json {
            if opening {
                json::begin(&label.path, out);
            }
            json::line(&label.path, line, options.line_numbers, out);
        } else {
            if opening {
                if out.is_empty() {
                    outbox.opens_file = true;
                } else {
                    out.extend_from_slice(&format.file_separator);
                }
                if options.paths == PathStyle::Heading {
                    format.path(label, format.ending.written(), out);
                }
            }
            if let (true, Some(separator)) =
                (line.after_gap && turns.start == 0, &options.group_separator)
            {
                out.extend_from_slice(separator);
                out.extend_from_slice(format.ending.written());
            }
            if line.role != Role::Withheld {
                let (offsets, is_mid_line) = (&mut self.offsets, &mut self.is_mid_line);
                text::LineWriter { format, label, line, offsets, out, is_mid_line }
                    .write(turns, &mut self.rewritten);
            }
        }
        self.printed += format.printed(&outbox.bytes[start..]);
    }

    /// Writes what follows a file's lines, and gives the file's share of the totals.
    pub(crate) fn finish(
        &mut self,
        outcome: &Outcome,
        elapsed: Duration,
        outbox: &mut Outbox,
    ) -> Totals {
        let (format, options) = (self.format, &self.format.options);
        let shows_lines =
            !options.quiet && matches!(options.mode, Mode::Lines | Mode::Json | Mode::Records);
        // A count of part of a file would mislead.
        let void = outcome.cut_short && !shows_lines;
        let matched = outcome.hits > 0 && !void;
        let mut file = Totals {
            files_searched: 1,
            files_matched: u64::from(outcome.hits > 0),
            successes: u64::from(matched != (options.mode == Mode::FilesWithoutMatch)),
            bytes_searched: outcome.nul.map_or(outcome.bytes, |nul| nul.min(outcome.bytes)),
            bytes_printed: self.printed,
            matched_lines: outcome.lines,
            matches: outcome.matches,
            searching: elapsed,
            ..Totals::default()
        };
        if options.quiet || void || !(matched || self.opened || format.reports_every_file()) {
            return file;
        }
        let label = &*self.label.get_or_insert_with(|| format.label((self.path)()));
        let (out, ending) = (&mut outbox.bytes, format.ending.written());
        if self.is_mid_line {
            out.extend_from_slice(ending);
        }
        let start = out.len();
        match options.mode {
            Mode::Json => json::end(&label.path, outcome.nul, &file, out),
            Mode::Lines if matched && let Some(nul) = outcome.nul => {
                if options.paths != PathStyle::Omitted {
                    format.linked_path(label, out);
                    out.extend_from_slice(b": ");
                }
                let what = match outcome.cut_short {
                    true => "WARNING: stopped searching binary file after match",
                    false => "binary file matches",
                };
                let _ = writeln!(out, "{what} (found \"\\0\" byte around offset {nul})");
                file.bytes_printed += format.printed(&out[start..]);
            }
            Mode::Count | Mode::CountMatches => {
                if options.paths != PathStyle::Omitted {
                    format.path(label, b":", out);
                }
                let by_match = options.mode == Mode::CountMatches || format.spans_lines;
                number(out, if by_match { outcome.matches } else { outcome.hits });
                out.extend_from_slice(ending);
            }
            Mode::FilesWithMatches | Mode::FilesWithoutMatch if file.successes > 0 => {
                format.path(label, ending, out);
            }
            _ => {}
        }
        file
    }
}
