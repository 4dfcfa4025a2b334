//! Searching one file: getting at its bytes, and going through them as `strategy` chooses.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use super::chunks::ChunkedFile;
use super::decoding::{Decoder, RawInput};
use super::functions::FunctionLines;
use super::held_skim::{RuledOut, rule_out};
use super::job_output::JobOutput;
use super::nul_hint;
use super::plan::Plan;
use super::reporter::Reporter;
use super::scratch::WorkerScratch;
use super::strategy::{Access, ReadStrategy, Skimming, choose};
use super::target::Target;
use crate::halt::Halt;
use crate::output::{Deferred, Piece};
use crate::platform::{Kind, Stat, as_path, os_string};
use crate::scan::{
    BinaryFiles, FileScan, Guessing, NulCheck, Pace, ScanScratch, Selector, Skimmed, Stream,
    scan_stream, skim,
};
use crate::source::{Decoding, Filter, HeldFile, Notice, RandomAccess, Severity, Source, TextKind};

pub(super) enum FileState {
    Done,
    /// It is large, and is yet to be searched by several workers.
    Split(Arc<ChunkedFile>),
}

/// Results and errors go to `output`.
#[inline]
pub(super) fn search_file(
    plan: &Plan,
    source: &dyn Source,
    target: Target<'_>,
    scratch: &mut WorkerScratch,
    output: &mut JobOutput<'_>,
) -> FileState {
    let filter = filter_for(plan, target);
    if filter.is_some() && !source.runs_programs() {
        let file = Deferred { path: os_string(target.shown(plan)), named: target.is_named(plan) };
        output.buffer.push(Piece::Deferred(vec![file]));
        return FileState::Done;
    }
    let started = plan.clock();
    let held = if filter.is_some() { None } else { held_file(plan, source, target, scratch) };
    if let Some(held) = &held
        && is_plain(plan, held)
        && let Some(how) = rule_out(plan, held, scratch)
    {
        output.totals.files_skipped += u64::from(how == RuledOut::Remembered);
        output.totals.files_searched += 1;
        output.totals.bytes_searched += held.bytes.len() as u64;
        output.totals.bytes_read += held.bytes.len() as u64;
        output.totals.searching += started.map(|started| started.elapsed()).unwrap_or_default();
        return FileState::Done;
    }
    if target.is_output(plan, &mut scratch.opener) {
        return FileState::Done;
    }

    let shown = || target.shown(plan);
    let mut search = FileSearch {
        plan,
        target,
        started,
        decoding: decoding_for(plan, held.as_deref()),
        selector: selector_for(plan, target),
        reporter: Reporter::new(plan, &shown, started, output),
    };
    // A pipe or a program's output cannot be read a second time.
    let is_file = filter.is_none() && !matches!(target, Target::Root(_, Kind::Special));
    if plan.format.shows_functions() && is_file {
        let bytes = held.as_ref().map(|held| held.bytes.clone());
        search.reporter.functions = Some(FunctionLines::new(plan, target, search.decoder(), bytes));
    }
    let result = match (held, filter) {
        (Some(held), _) => search.in_memory(&held, scratch),
        (None, Some(filter)) => search.through_program(filter, scratch),
        (None, None) => search.on_disk(scratch),
    };
    scratch.trim();
    let FileSearch { selector: Selector { outcome, .. }, mut reporter, .. } = search;
    let has_output = reporter.report.has_begun;
    match result {
        Ok(split @ FileState::Split(_)) => return split,
        Ok(FileState::Done) => reporter.finish(&outcome),
        Err(halt) => {
            // What was printed of the file is closed properly, so that JSON stays well formed.
            if has_output {
                reporter.finish(&outcome);
            }
            output.file_halted(&shown(), halt);
        }
    }
    if outcome.cut_short {
        let may_hint = !has_output && filter.is_none();
        explain_binary_file(plan, target, may_hint, scratch, output);
    }
    FileState::Done
}

/// The program whose output is searched in place of this file, if there is one.
#[inline]
fn filter_for<'a>(plan: &'a Plan, target: Target<'_>) -> Option<&'a Filter> {
    let filter = plan.filter.as_deref()?;
    let [_, name] = target.shown_parts(plan);
    let path = || PathBuf::from(os_string(target.shown(plan)));
    (filter.applies(name, path) && target.disk_path(plan).is_some()).then_some(filter)
}

#[inline]
pub(super) fn held_file<'a>(
    plan: &Plan,
    source: &dyn Source,
    target: Target<'a>,
    scratch: &mut WorkerScratch,
) -> Option<Cow<'a, HeldFile>> {
    let opener = &mut scratch.opener;
    match target {
        Target::Entry(entered, entry) => {
            entered.dir.held(entry.index as usize, opener).map(Cow::Borrowed)
        }
        Target::Root(..) => source.held(&target.disk_path(plan)?, opener).map(Cow::Owned),
    }
}

/// Whether the bytes can be searched just as they are.
#[inline]
fn is_plain(plan: &Plan, held: &HeldFile) -> bool {
    held.text_kind != TextKind::Unknown && !decoding_for(plan, Some(held)).is_named()
}

#[inline]
fn decoding_for<'a>(plan: &'a Plan, held: Option<&HeldFile>) -> &'a Decoding {
    match &plan.scanner.options.decoding {
        // An editor's buffer is UTF-8, whatever `-E` says of its file.
        Decoding::Named(_) if held.is_some_and(|held| held.is_decoded) => &Decoding::Marked,
        decoding => decoding,
    }
}

fn selector_for(plan: &Plan, target: Target<'_>) -> Selector {
    let is_named = target.is_named(plan);
    let binary = match plan.scanner.options.binary {
        BinaryFiles::Skip if is_named => BinaryFiles::Report,
        binary => binary,
    };
    let nul_check = if plan.scanner.matcher.spans_lines() {
        NulCheck::HeadAndResults
    } else if is_named {
        plan.named_nul_check
    } else {
        NulCheck::Everywhere
    };
    Selector::new(binary, nul_check)
}

/// Tells a person of a file that was skipped as binary, where that may be a surprise.
#[cold]
fn explain_binary_file(
    plan: &Plan,
    target: Target<'_>,
    may_hint: bool,
    scratch: &mut WorkerScratch,
    output: &mut JobOutput<'_>,
) {
    if may_hint
        && plan.format.options.hints
        && let Ok(file) = target.open(plan, &mut scratch.opener)
    {
        nul_hint::give(plan, RandomAccess::of_file(file), &target.shown(plan), scratch, output);
    }
    if plan.walker.explains_skips() {
        let why = "skipped: it is binary (--text searches it)";
        output.notice(Notice::new(Severity::Debug, &target.shown(plan), why));
    }
}

struct FileSearch<'a, 'b> {
    plan: &'a Plan,
    target: Target<'a>,
    started: Option<Instant>,
    decoding: &'a Decoding,
    selector: Selector,
    reporter: Reporter<'a, 'b>,
}

type Searched = Result<FileState, Halt>;

impl<'a> FileSearch<'a, '_> {
    fn in_memory(&mut self, held: &HeldFile, scratch: &mut WorkerScratch) -> Searched {
        let (plan, text) = (self.plan, &held.bytes[..]);
        let bytes = || RandomAccess::Held(held.bytes.clone());
        if !is_plain(plan, held) {
            return self.decode_and_search(RawInput::File(bytes()), scratch);
        }
        // There is no NUL to look for.
        self.selector.binary = BinaryFiles::Text;
        let is_utf8 = held.text_kind == TextKind::Utf8;
        if is_utf8 {
            self.selector.code_page_guess = Guessing::Settled(None);
        }
        self.selector.guess_from(&plan.scanner, text, 0);
        let strategy = choose(plan, Access::InMemory { len: text.len() }, Skimming::NotAllowed)?;
        match self.keeping_outline_whole(strategy, text) {
            ReadStrategy::Whole => {
                self.scan(&mut scratch.scan).whole(text, is_utf8).map(|()| FileState::Done)
            }
            ReadStrategy::Chunks { size } => Ok(self.split(bytes(), size)),
            ReadStrategy::Stream | ReadStrategy::Skim => {
                self.decode_and_search(RawInput::File(bytes()), scratch)
            }
        }
    }

    fn through_program(&mut self, filter: &Filter, scratch: &mut WorkerScratch) -> Searched {
        let output = filter.open(&as_path(&self.target.shown(self.plan)))?;
        self.decode_and_search(RawInput::Pipe(Box::new(output), Pace::Steady), scratch)
    }

    fn on_disk(&mut self, scratch: &mut WorkerScratch) -> Searched {
        let plan = self.plan;
        let file = self.target.open(plan, &mut scratch.opener)?;
        let short_read_is_end = match self.target {
            Target::Root(_, Kind::Special) => {
                return self.decode_and_search(RawInput::Pipe(Box::new(file), Pace::Live), scratch);
            }
            Target::Root(..) => false,
            Target::Entry(_, entry) => !entry.is_link && scratch.opener.is_local(),
        };
        let mut reader = FileReader { file: &file, short_read_is_end, has_ended: false };
        let mut stream = Stream::new(&mut reader, Pace::Steady, &mut scratch.buffer, 0);
        stream.read_more()?;
        if !self.decoder().leaves_as_is(stream.data()) {
            return self.decode_and_search(RawInput::File(RandomAccess::of_file(file)), scratch);
        }
        let size = || Ok(Stat::of_open(&file)?.size);
        let mut strategy = self.choose(&stream, &size, Skimming::Allowed)?;
        if strategy == ReadStrategy::Skim {
            if let Skimmed::NoMatch { len } =
                skim(&plan.scanner, &mut stream, &mut scratch.scan.found)?
            {
                self.selector.skip(0, len);
                return Ok(FileState::Done);
            }
            if stream.offset > 0 {
                // The skim has gone past the first segment, so the file is read again.
                return self
                    .decode_and_search(RawInput::File(RandomAccess::of_file(file)), scratch);
            }
            strategy = self.choose(&stream, &size, Skimming::NotAllowed)?;
        }
        if let ReadStrategy::Chunks { size } = strategy {
            self.selector.preview(&plan.scanner, stream.data());
            return Ok(self.split(RandomAccess::of_file(file), size));
        }
        self.scan_stream(strategy, &mut stream, &mut scratch.scan)
    }

    /// The general way, from the start of the file, for whatever is not a file of plain bytes.
    fn decode_and_search(&mut self, input: RawInput, scratch: &mut WorkerScratch) -> Searched {
        let scanner = &self.plan.scanner;
        let mut text = self.decoder().open(input, scratch)?;
        self.reporter.pace = text.pace;
        if text.is_converted && !scanner.matcher.spans_lines() {
            self.selector.nul_check = NulCheck::Everywhere;
        }
        let mut stream = Stream::new(&mut text.reader, text.pace, &mut scratch.buffer, 0);
        stream.read_more()?;
        let strategy = match &text.random_access {
            Some(bytes) => self.choose(&stream, &|| bytes.len(), Skimming::NotAllowed)?,
            None => choose(self.plan, Access::Sequential, Skimming::NotAllowed)?,
        };
        if let (ReadStrategy::Chunks { size }, Some(bytes)) = (strategy, text.random_access) {
            self.selector.preview(scanner, stream.data());
            return Ok(self.split(bytes, size));
        }
        self.scan_stream(strategy, &mut stream, &mut scratch.scan)
    }

    /// For a file with random access, whose first segment `stream` holds.
    #[inline]
    fn choose(
        &self,
        stream: &Stream<'_>,
        size: &dyn Fn() -> io::Result<u64>,
        skimming: Skimming,
    ) -> io::Result<ReadStrategy> {
        let (head, head_is_all, selector) = (stream.data(), stream.at_end, &self.selector);
        let access = Access::Random { head, head_is_all, size, selector };
        Ok(self.keeping_outline_whole(choose(self.plan, access, skimming)?, head))
    }

    /// Which function line to show depends on the ones before, so one worker must see them all.
    #[inline]
    fn keeping_outline_whole(&self, strategy: ReadStrategy, head: &[u8]) -> ReadStrategy {
        match (strategy, &self.reporter.functions) {
            (ReadStrategy::Chunks { .. }, Some(functions))
                if functions.language(head).is_some() =>
            {
                ReadStrategy::Stream
            }
            _ => strategy,
        }
    }

    /// `stream` holds the file's first segment.
    fn scan_stream(
        &mut self,
        strategy: ReadStrategy,
        stream: &mut Stream<'_>,
        scratch: &mut ScanScratch,
    ) -> Searched {
        let mut scan = self.scan(scratch);
        if strategy == ReadStrategy::Whole {
            scan.whole_stream(stream)?;
        } else {
            scan_stream(&mut scan, stream)?;
        }
        Ok(FileState::Done)
    }

    fn scan<'s>(&'s mut self, scratch: &'s mut ScanScratch) -> FileScan<'s> {
        FileScan {
            scanner: &self.plan.scanner,
            selector: &mut self.selector,
            scratch,
            sink: &mut self.reporter,
        }
    }

    fn decoder(&self) -> Decoder<'a> {
        Decoder {
            scanner: &self.plan.scanner,
            decoding: self.decoding,
            binary: self.selector.binary,
        }
    }

    fn split(&self, bytes: RandomAccess, size: u64) -> FileState {
        let (shown, selector) = (self.target.shown(self.plan), self.selector.clone());
        FileState::Split(Arc::new(ChunkedFile::new(
            bytes,
            size,
            self.plan.chunk,
            selector,
            shown,
            self.started,
        )))
    }
}

/// On a local file system a short read is the end of a file, which saves most files a system call.
struct FileReader<'a> {
    file: &'a File,
    short_read_is_end: bool,
    has_ended: bool,
}

impl Read for FileReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.has_ended {
            return Ok(0);
        }
        let read = self.file.read(buffer)?;
        self.has_ended = self.short_read_is_end && read < buffer.len();
        Ok(read)
    }
}
