//! Going through one file's bytes as `strategy` chooses, wherever they come from.

use std::fs::File;
use std::io::{self, Read};
use std::sync::Arc;
use std::time::Instant;

use super::chunks::ChunkedFile;
use super::decoding::{Decoder, RawInput};
use super::functions::Origin;
use super::nul_hint;
use super::plan::Plan;
use super::reporter::Reporter;
use super::ruling_out::skim_unheld;
use super::scratch::WorkerScratch;
use super::shared_bytes::SharedBytes;
use super::strategy::{Access, ReadStrategy, Skimming, choose};
use super::target::Target;
use crate::encoding::Decoding;
use crate::halt::Halt;
use crate::platform::{ChildSet, Kind, Stat, as_path, read_next, wait_for_writes};
use crate::scan::{
    BinaryFiles, FileScan, Guessing, NulCheck, Pace, ScanScratch, Selector, Skimmed, Stream,
    scan_stream, skim,
};
use crate::source::{Filter, HeldFile, RandomAccess, TextKind, UnheldFile};

pub(super) enum FileState {
    Done,
    /// It is large, and is yet to be searched by several workers.
    Split(Arc<ChunkedFile>),
}

/// Whether the bytes can be searched just as they are.
#[inline]
pub(super) fn is_plain(plan: &Plan, held: &HeldFile) -> bool {
    held.text_kind != TextKind::Unknown && !decoding_for(plan, Some(held)).is_named()
}

#[inline]
pub(super) fn decoding_for<'a>(plan: &'a Plan, held: Option<&HeldFile>) -> &'a Decoding {
    let decoding = &plan.scanner.options.decoding;
    if held.is_some_and(|held| held.is_decoded) { decoding.for_buffer() } else { decoding }
}

/// One file's search in progress. `in_memory`, `through_program` and `on_disk` each run it to its end.
pub(super) struct FileSearch<'a, 'b> {
    pub(super) plan: &'a Plan,
    pub(super) target: Target<'a>,
    pub(super) started: Option<Instant>,
    pub(super) decoding: &'a Decoding,
    pub(super) selector: Selector,
    pub(super) reporter: Reporter<'a, 'b>,
    /// It counts as left out for being binary, even if a skim spares it the scan that would say so.
    pub(super) starts_binary: bool,
}

type Searched = Result<FileState, Halt>;

impl<'a> FileSearch<'a, '_> {
    pub(super) fn in_memory(&mut self, held: &HeldFile, scratch: &mut WorkerScratch) -> Searched {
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
        let (access, is_lexed) = (Access::InMemory { len: text.len() }, self.note_language(text));
        let strategy = choose(plan, access, Skimming::NotAllowed, is_lexed)?;
        match self.keeping_outline_whole(strategy, text) {
            ReadStrategy::Whole => {
                self.scan(&mut scratch.scan).whole(text, is_utf8).map(|()| FileState::Done)
            }
            ReadStrategy::Chunks { size } => Ok(self.split(bytes(), size, scratch)),
            ReadStrategy::Stream | ReadStrategy::Skim => {
                self.decode_and_search(RawInput::File(bytes()), scratch)
            }
        }
    }

    pub(super) fn through_program(
        &mut self,
        filter: &Filter,
        children: &ChildSet,
        scratch: &mut WorkerScratch,
    ) -> Searched {
        let output = filter.open(&as_path(&self.target.shown(self.plan)), children)?;
        self.decode_and_search(RawInput::Pipe(Box::new(output), Pace::Steady), scratch)
    }

    /// `to_record` is present if the skip cache is to hear of the file.
    pub(super) fn on_disk(
        &mut self,
        to_record: Option<&UnheldFile>,
        scratch: &mut WorkerScratch,
    ) -> Searched {
        let plan = self.plan;
        let file = self.target.open(plan, &mut scratch.opener)?;
        if to_record.is_some() {
            wait_for_writes(&file);
        }
        let short_read_is_end = match self.target {
            Target::Root(_, Kind::Special) if self.reporter.functions.is_some() => {
                return self.hold_and_search(file, scratch);
            }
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
        if plan.format.options.hints && self.selector.binary == BinaryFiles::Skip {
            let head = &stream.data()[..stream.data().len().min(nul_hint::HEAD)];
            self.starts_binary = memchr::memchr(0, head).is_some();
        }
        let size = || Ok(Stat::of_open(&file)?.size);
        let (scanner, found) = (&*plan.scanner, &mut scratch.scan.found);
        let mut strategy = match to_record {
            Some(_) => ReadStrategy::Skim,
            None => self.choose(&stream, &size, Skimming::Allowed)?,
        };
        if strategy == ReadStrategy::Skim {
            let skimmed = match to_record {
                Some(unheld) => skim_unheld(
                    scanner,
                    (unheld, &file),
                    &mut stream,
                    found,
                    &mut scratch.without_literals,
                )?,
                None => skim(scanner, &mut stream, |lines| scanner.rules_out(lines, false, found))?,
            };
            if let Skimmed::NoMatch { len } = skimmed {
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
            return Ok(self.split(RandomAccess::of_file(file), size, scratch));
        }
        self.scan_stream(strategy, &mut stream, &mut scratch.scan)
    }

    /// For a pipe whose functions are wanted, since it cannot be read a second time.
    fn hold_and_search(&mut self, pipe: impl Read, scratch: &mut WorkerScratch) -> Searched {
        let (scanner, mut saved) = (&self.plan.scanner, Vec::new());
        pipe.take((scanner.options.max_buffer as u64).saturating_add(1)).read_to_end(&mut saved)?;
        scanner.check_whole_size(saved.len() as u64)?;
        let saved = bytes::Bytes::from(saved);
        if let Some(functions) = &mut self.reporter.functions {
            functions.origin = Origin::Saved(saved.clone());
        }
        self.decode_and_search(RawInput::File(RandomAccess::Held(saved)), scratch)
    }

    /// The general way, from the start of the file, for whatever is not a file of plain bytes.
    pub(super) fn decode_and_search(
        &mut self,
        input: RawInput,
        scratch: &mut WorkerScratch,
    ) -> Searched {
        let scanner = &self.plan.scanner;
        let mut text = self.decoder().open(input, scratch)?;
        self.reporter.pace = text.pace;
        if !text.form.keeps_line_numbers() {
            // Git has counted other lines, so any may be new.
            self.selector.added_lines = None;
        }
        if text.is_converted && !scanner.matcher.spans_lines() {
            self.selector.nul_check = NulCheck::Everywhere;
        }
        let mut stream = Stream::new(&mut text.reader, text.pace, &mut scratch.buffer, 0);
        stream.read_more()?;
        let strategy = match &text.random_access {
            Some(bytes) => self.choose(&stream, &|| bytes.len(), Skimming::NotAllowed)?,
            None => {
                let is_lexed = self.note_language(stream.data());
                choose(self.plan, Access::Sequential, Skimming::NotAllowed, is_lexed)?
            }
        };
        if let (ReadStrategy::Chunks { size }, Some(bytes)) = (strategy, text.random_access) {
            self.selector.preview(scanner, stream.data());
            return Ok(self.split(bytes, size, scratch));
        }
        self.scan_stream(strategy, &mut stream, &mut scratch.scan)
    }

    /// For a file with random access, whose first segment `stream` holds.
    #[inline]
    fn choose(
        &mut self,
        stream: &Stream<'_>,
        size: &dyn Fn() -> io::Result<u64>,
        skimming: Skimming,
    ) -> io::Result<ReadStrategy> {
        let is_lexed = self.note_language(stream.data());
        let (head, head_is_all, selector) = (stream.data(), stream.at_end, &self.selector);
        let access = Access::Random { head, head_is_all, size, selector };
        Ok(self.keeping_outline_whole(choose(self.plan, access, skimming, is_lexed)?, head))
    }

    /// Under `--in`, finds the language of the text that starts with `head`. Gives whether it has one.
    #[inline]
    fn note_language(&mut self, head: &[u8]) -> bool {
        if self.plan.scanner.options.kinds.is_none() {
            return false;
        }
        let selector = &mut self.selector;
        selector.language = self.target.language(self.plan, head);
        let is_known = selector.language.is_some();
        (selector.outcome.is_unfiltered, self.reporter.report.is_unfiltered) =
            (!is_known, !is_known);
        if is_known {
            // As under `-U`: a late NUL must not hide the matches before it in a file that is held whole.
            selector.nul_check = NulCheck::HeadAndResults;
        }
        is_known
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

    pub(super) fn decoder(&self) -> Decoder<'a> {
        Decoder {
            scanner: &self.plan.scanner,
            decoding: self.decoding,
            binary: self.selector.binary,
        }
    }

    fn split(&self, bytes: RandomAccess, size: u64, scratch: &mut WorkerScratch) -> FileState {
        let (shown, selector) = (self.target.shown(self.plan), self.selector.clone());
        FileState::Split(Arc::new(ChunkedFile::new(
            SharedBytes::new(bytes, &mut scratch.open_copies),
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
        let read = read_next(self.file, buffer)?;
        self.has_ended = self.short_read_is_end && read < buffer.len();
        Ok(read)
    }
}
