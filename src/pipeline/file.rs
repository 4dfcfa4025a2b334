//! Searching one file: getting at its bytes, and choosing how to go through them.

use std::borrow::Cow;
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;
use std::sync::Arc;

use super::chunks::Split;
use super::job::Job;
use super::nul_hint;
use super::reporter::Reporter;
use super::target::Target;
use super::worker::{Output, Pass, Tools};
use crate::output::{Deferred, Piece};
use crate::scan::{BinaryFiles, Block, Guessing, Pace, Probe, Selector, Stream};
use crate::source::cr_lines::{self, CrLines, may_have_cr_lines};
use crate::source::{
    Charset, Decoding, Extent, Held, Kind, Notice, Severity, Shape, Sniffed, Stat, decoded, sniff,
};

/// A file of more chunks than this is split among the workers.
const SPLIT_ABOVE_CHUNKS: usize = 4;
/// A file in memory is tested for any match at all in one go, up to this size: about a
/// millisecond's work. Most have none, and then need no line counts and no chunks.
const QUICK_TEST_BYTES: usize = 32 << 20;
/// A file on the disk is skimmed up to this size. A larger one is worth sharing among the workers,
/// and costs too much to read again.
const SKIM_BYTES: u64 = 8 << 20;

/// A file's bytes, as far as they have been got at.
enum Input {
    /// Any part can be read at any time.
    Extent(Extent),
    /// Can be read only once, from start to end.
    Pipe(Box<dyn Read>, Pace),
}

impl Pass {
    /// A large file is not searched yet, but gives the job that will search its chunks.
    #[inline]
    pub(super) fn search_file(
        &self,
        target: Target<'_>,
        tools: &mut Tools,
        output: &mut Output<'_>,
    ) -> Option<Job> {
        let plan = &*self.plan;
        let shown = || target.shown(plan);
        let filtered = plan.filter.as_ref().is_some_and(|filter| {
            let path = || PathBuf::from(OsString::from_vec(shown()));
            filter.applies(target.shown_parts(plan)[1], path) && target.disk_path(plan).is_some()
        });
        if filtered && !self.source.runs_programs() {
            let file = Deferred { path: OsString::from_vec(shown()), named: target.is_named(plan) };
            output.outbox.push(Piece::Deferred(vec![file]));
            return None;
        }
        let started = plan.clock();
        let held = match target {
            _ if filtered => None,
            Target::Entry(visit, entry) => {
                visit.dir.held(entry.index as usize, &mut tools.opener).map(Cow::Borrowed)
            }
            Target::Root(..) => target
                .disk_path(plan)
                .and_then(|path| self.source.held(&path, &mut tools.opener))
                .map(Cow::Owned),
        };
        if let Some(held) = &held
            && self.is_plain(held)
            && held.bytes.len() <= QUICK_TEST_BYTES
            && !plan.format.reports_every_file()
            && plan.scanner.rules_out(&held.bytes, held.shape == Shape::Utf8, &mut tools.scratch)
        {
            output.totals.files_searched += 1;
            output.totals.bytes_searched += held.bytes.len() as u64;
            output.totals.bytes_read += held.bytes.len() as u64;
            output.totals.searching += started.map(|started| started.elapsed()).unwrap_or_default();
            return None;
        }
        if target.is_output(plan, &mut tools.opener) {
            return None;
        }
        let mut reporter = Reporter::new(plan, &shown, started, output);
        let mut search = FileSearch {
            pass: self,
            target,
            decoding: self.decoding(held.as_deref()),
            selector: self.selector(target),
            reporter: &mut reporter,
        };
        let result = match held {
            Some(held) => search.held(&held, tools),
            None if filtered => search.filtered(tools),
            None => search.on_disk(tools),
        };
        let outcome = search.selector.outcome;
        let was_reported = reporter.report.opened;
        tools.trim();
        match result {
            Ok(Some(split)) => return split.into_job(shown(), started),
            Ok(None) => reporter.finish(&outcome),
            Err(error) => {
                // What was printed of the file is closed properly, so that JSON stays well formed.
                if reporter.report.opened {
                    reporter.finish(&outcome);
                }
                output.notice(Notice::error(&shown(), error));
            }
        }
        if outcome.cut_short && !was_reported && !filtered {
            self.hint_at_nul(target, tools, output);
        }
        if outcome.cut_short && plan.walker.explains_skips() {
            output.notice(Notice::new(
                Severity::Debug,
                &shown(),
                "skipped: it is binary (--text searches it)",
            ));
        }
        None
    }

    /// Tells a person of a match in a file that was skipped as binary, but that reads as text.
    #[cold]
    fn hint_at_nul(&self, target: Target<'_>, tools: &mut Tools, output: &mut Output<'_>) {
        let plan = &*self.plan;
        if plan.format.options.hints
            && let Ok(file) = target.open(plan, &mut tools.opener)
        {
            let file = Extent::File { file: Arc::new(file), start: 0 };
            nul_hint::give(plan, file, &target.shown(plan), tools, output);
        }
    }

    /// Whether the bytes can be searched just as they are.
    #[inline]
    fn is_plain(&self, held: &Held) -> bool {
        held.shape != Shape::Unknown && !self.decoding(Some(held)).is_named()
    }

    #[inline]
    fn decoding(&self, held: Option<&Held>) -> &Decoding {
        match &self.plan.scanner.options.decoding {
            Decoding::Named(_) if held.is_some_and(|held| held.is_decoded) => &Decoding::Marked,
            decoding => decoding,
        }
    }

    fn selector(&self, target: Target<'_>) -> Selector {
        let (plan, named) = (&*self.plan, target.is_named(&self.plan));
        let binary = match plan.scanner.options.binary {
            BinaryFiles::Skip if named => BinaryFiles::Report,
            binary => binary,
        };
        let probe = match named {
            _ if plan.scanner.matcher.spans_lines() => Probe::HeadAndResults,
            true => plan.named_probe,
            false => Probe::Everywhere,
        };
        Selector::new(binary, probe)
    }
}

struct FileSearch<'a, 'b, 'c> {
    pass: &'a Pass,
    target: Target<'a>,
    decoding: &'a Decoding,
    selector: Selector,
    reporter: &'a mut Reporter<'b, 'c>,
}

/// `Some` if the file is yet to be searched, in chunks.
type Searched = io::Result<Option<Split>>;

/// A file that a short read is known to be the end of. Saves a system call on most files.
struct EndsWhenShort<'a> {
    file: &'a File,
    ended: bool,
}

impl Read for EndsWhenShort<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = if self.ended { 0 } else { self.file.read(buffer)? };
        self.ended = read < buffer.len();
        Ok(read)
    }
}

fn text_of<'a>(reader: impl Read + 'a, charset: Option<Charset>) -> Box<dyn Read + 'a> {
    match charset {
        Some(charset) => Box::new(decoded(reader, charset)),
        None => Box::new(reader),
    }
}

impl FileSearch<'_, '_, '_> {
    fn held(&mut self, held: &Held, tools: &mut Tools) -> Searched {
        let (plan, text) = (&*self.pass.plan, &held.bytes[..]);
        let scanner = &plan.scanner;
        if !self.pass.is_plain(held) {
            return self.read_from_start(Input::Extent(Extent::Held(held.bytes.clone())), tools);
        }
        // There is no NUL to look for.
        self.selector.binary = BinaryFiles::Text;
        if held.shape == Shape::Utf8 {
            self.selector.code_page_guess = Guessing::Settled(None);
        }
        scanner.guess_from(text, 0, &mut self.selector);
        if scanner.matcher.needs_whole_file() {
            scanner.scan_whole(text, &mut self.selector, &mut tools.scratch, self.reporter)?;
        } else if text.len() > SPLIT_ABOVE_CHUNKS * plan.chunk {
            let extent = Extent::Held(held.bytes.clone());
            return Ok(Some(Split::new(
                extent,
                text.len() as u64,
                plan.chunk,
                self.selector.clone(),
            )));
        } else if text.len() > scanner.options.max_buffer {
            return self.read_from_start(Input::Extent(Extent::Held(held.bytes.clone())), tools);
        } else {
            let whole = Block::whole(text, self.selector.code_page_guess.so_far());
            let block = Block { is_utf8: held.shape == Shape::Utf8, ..whole };
            scanner.scan_block(&block, &mut self.selector, &mut tools.scratch, self.reporter)?;
        }
        Ok(None)
    }

    fn filtered(&mut self, tools: &mut Tools) -> Searched {
        let plan = &*self.pass.plan;
        let filter = plan.filter.as_ref().expect("only a filter makes a file filtered");
        let path = self.target.shown(plan);
        let output =
            filter.open(<OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(&path).as_ref())?;
        self.read_from_start(Input::Pipe(Box::new(output), Pace::Steady), tools)
    }

    fn on_disk(&mut self, tools: &mut Tools) -> Searched {
        let (plan, scanner) = (&*self.pass.plan, &self.pass.plan.scanner);
        let file = self.target.open(plan, &mut tools.opener)?;
        let (mut eager, mut patient);
        let reader: &mut dyn Read = match self.target {
            Target::Root(_, Kind::Special) => {
                return self.read_from_start(Input::Pipe(Box::new(file), Pace::Live), tools);
            }
            Target::Entry(_, entry) if !entry.is_link && tools.opener.is_local() => {
                eager = EndsWhenShort { file: &file, ended: false };
                &mut eager
            }
            _ => {
                patient = &file;
                &mut patient
            }
        };
        let mut stream = Stream::new(reader, Pace::Steady, &mut tools.buffer, 0);
        stream.read_more()?;
        let is_raw = sniff(stream.data(), self.decoding) == Sniffed::Bytes { mark: 0 }
            && !(scanner.takes_cr_lines() && may_have_cr_lines(stream.data()));
        let size = || Ok(Stat::of_open(&file)?.size);
        if is_raw
            && self.is_worth_skimming(&stream, size)?
            && let Some(len) = scanner.skim(&mut stream, &mut tools.scratch)?
        {
            self.selector.skip(0, len);
            return Ok(None);
        }
        if !is_raw || stream.offset > 0 || self.split_size(&stream, size)?.is_some() {
            return self.read_from_start(
                Input::Extent(Extent::File { file: Arc::new(file), start: 0 }),
                tools,
            );
        }
        self.scan(&mut stream, &mut tools.scratch).map(|()| None)
    }

    /// `stream` holds the file's first stretch.
    fn is_worth_skimming(
        &self,
        stream: &Stream<'_>,
        size: impl FnOnce() -> io::Result<u64>,
    ) -> io::Result<bool> {
        // Under `Report` a NUL ends a line, which can make a match.
        Ok(self.pass.plan.skims
            && self.selector.binary != BinaryFiles::Report
            && (stream.at_end
                || memchr::memchr(0, stream.data()).is_none() && size()? <= SKIM_BYTES))
    }

    /// The file's size, if it is to be searched in chunks. `stream` holds its first stretch.
    fn split_size(
        &self,
        stream: &Stream<'_>,
        size: impl FnOnce() -> io::Result<u64>,
    ) -> io::Result<Option<u64>> {
        let plan = &*self.pass.plan;
        let least = SPLIT_ABOVE_CHUNKS * plan.chunk;
        if stream.at_end && stream.filled <= least
            || self.selector.probes_everywhere() && memchr::memchr(0, stream.data()).is_some()
        {
            return Ok(None);
        }
        let size = size()?;
        if plan.scanner.matcher.needs_whole_file() {
            let is_skipped =
                self.selector.binary == BinaryFiles::Skip && stream.data().contains(&0);
            return if is_skipped {
                Ok(None)
            } else {
                plan.scanner.check_whole_size(size).map(|()| None)
            };
        }
        Ok((size > least as u64).then_some(size))
    }

    /// The general way, for whatever is not a small file of plain bytes.
    fn read_from_start(&mut self, input: Input, tools: &mut Tools) -> Searched {
        let (plan, scanner) = (&*self.pass.plan, &self.pass.plan.scanner);
        let (extent, mut reader, pace): (_, Box<dyn Read>, _) = match input {
            Input::Extent(extent) => (Some(extent.clone()), Box::new(extent), Pace::Steady),
            Input::Pipe(reader, pace) => (None, reader, pace),
        };
        self.reporter.pace = pace;
        let mut stream = Stream::new(&mut reader, pace, &mut tools.buffer, 0);
        stream.read_opening()?;
        let head = stream.data().to_vec();
        let sample = extent.clone().unwrap_or_else(|| Extent::Held(head.clone().into()));
        let (charset, mark) = self.choose_charset(&head, &sample, tools)?;
        let mut reader = text_of(Cursor::new(head.split_at(mark).1).chain(reader), charset);
        let mut has_cr_lines = false;
        if scanner.takes_cr_lines() {
            // A file that can be read again need not be held while an LF is looked for.
            let limit = if extent.is_some() { 0 } else { scanner.options.max_buffer };
            let seen;
            (seen, has_cr_lines) = cr_lines::look_ahead(&mut reader, limit)?;
            if has_cr_lines && let Some(extent) = &extent {
                has_cr_lines = !cr_lines::has_lf(text_of(extent.from(mark as u64), charset))?;
            }
            reader = Box::new(Cursor::new(seen).chain(reader));
        }
        if has_cr_lines {
            reader = Box::new(CrLines(reader));
        }
        if (extent.is_none() || charset.is_some() || mark > 0) && !scanner.matcher.spans_lines() {
            self.selector.probe = Probe::Everywhere;
        }
        let mut stream = Stream::new(&mut reader, pace, &mut tools.buffer, 0);
        stream.read_more()?;
        if let Some(extent) = extent.map(|extent| extent.from(mark as u64))
            && charset.is_none()
            && !has_cr_lines
            && let Some(size) = self.split_size(&stream, || extent.len())?
        {
            scanner.preview(stream.data(), &mut self.selector);
            return Ok(Some(Split::new(extent, size, plan.chunk, self.selector.clone())));
        }
        self.scan(&mut stream, &mut tools.scratch).map(|()| None)
    }

    /// What to decode the file from, if anything, and the length of its byte-order mark. Where
    /// that is a guess, it must lose no match.
    fn choose_charset(
        &self,
        head: &[u8],
        file: &Extent,
        tools: &mut Tools,
    ) -> io::Result<(Option<Charset>, usize)> {
        let scanner = &self.pass.plan.scanner;
        let mut matches = |charset: Option<Charset>| {
            let mut reader = text_of(file.clone(), charset);
            let mut stream = Stream::new(&mut reader, Pace::Steady, &mut tools.buffer, 0);
            scanner.has_match(&mut stream, &mut tools.scratch)
        };
        let (charset, mark, decodes) = match (sniff(head, self.decoding), self.selector.binary) {
            (Sniffed::Bytes { mark }, _) => return Ok((None, mark)),
            (Sniffed::Doubtful { charset, mark }, BinaryFiles::Text) => {
                (charset, mark, matches(Some(charset))? || !matches(None)?)
            }
            (Sniffed::Declared { charset, mark } | Sniffed::Doubtful { charset, mark }, _) => {
                (charset, mark, true)
            }
            (Sniffed::Likely(charset), BinaryFiles::Skip) => (charset, 0, true),
            (Sniffed::Likely(charset), BinaryFiles::Report) => {
                (charset, 0, matches(Some(charset))? || !matches(None)?)
            }
            (Sniffed::Likely(charset), BinaryFiles::Text) => (charset, 0, !matches(None)?),
        };
        Ok(if decodes { (Some(charset), mark) } else { (None, 0) })
    }

    /// `stream` holds the file's first stretch.
    fn scan(
        &mut self,
        stream: &mut Stream<'_>,
        scratch: &mut crate::scan::Scratch,
    ) -> io::Result<()> {
        self.pass.plan.scanner.scan_file(stream, &mut self.selector, scratch, self.reporter)
    }
}
