//! Turning a file's bytes into the text that is searched: byte-order marks, encodings and CR lines.

use std::io::{self, Cursor, Read};

use super::scratch::WorkerScratch;
use crate::scan::{BinaryFiles, Pace, Scanner, Stream, has_match};
use crate::source::cr_lines::{self, CrLines, may_have_cr_lines};
use crate::source::{Charset, Decoding, RandomAccess, Sniffed, decoded, sniff};

/// A file's bytes, not yet looked at.
pub(super) enum RawInput {
    File(RandomAccess),
    /// It can be read only once, from start to end.
    Pipe(Box<dyn Read>, Pace),
}

/// A file's text, from its start.
pub(super) struct TextInput {
    pub reader: Box<dyn Read>,
    pub pace: Pace,
    /// The same text, if it is simply the file's bytes after any byte-order mark.
    pub random_access: Option<RandomAccess>,
    /// It comes from a pipe or a decoder, or has lost a byte-order mark.
    pub is_converted: bool,
}

/// How one file is to be decoded.
#[derive(Clone, Copy)]
pub(super) struct Decoder<'a> {
    pub scanner: &'a Scanner,
    pub decoding: &'a Decoding,
    pub binary: BinaryFiles,
}

fn text_of<'a>(reader: impl Read + 'a, charset: Option<Charset>) -> Box<dyn Read + 'a> {
    match charset {
        Some(charset) => Box::new(decoded(reader, charset)),
        None => Box::new(reader),
    }
}

impl Decoder<'_> {
    /// Whether a file that starts with `head` can be searched just as it is. Nearly all can.
    #[inline]
    pub(super) fn leaves_as_is(self, head: &[u8]) -> bool {
        sniff(head, self.decoding) == Sniffed::Bytes { mark: 0 }
            && !(self.scanner.takes_cr_lines() && may_have_cr_lines(head))
    }

    pub(super) fn open(
        self,
        input: RawInput,
        scratch: &mut WorkerScratch,
    ) -> io::Result<TextInput> {
        let (file, mut reader, pace): (_, Box<dyn Read>, _) = match input {
            RawInput::File(file) => (Some(file.clone()), Box::new(file), Pace::Steady),
            RawInput::Pipe(reader, pace) => (None, reader, pace),
        };
        let mut stream = Stream::new(&mut reader, pace, &mut scratch.buffer, 0);
        stream.read_opening()?;
        let head = stream.data().to_vec();
        let sample = file.clone().unwrap_or_else(|| RandomAccess::Held(head.clone().into()));
        let (charset, mark) = self.choose_charset(&head, &sample, scratch)?;
        let mut reader = text_of(Cursor::new(head[mark..].to_vec()).chain(reader), charset);
        let file = file.map(|file| file.from(mark as u64));

        let mut has_cr_lines = false;
        if self.scanner.takes_cr_lines() {
            // A file that can be read again need not be held while an LF is looked for.
            let limit = if file.is_some() { 0 } else { self.scanner.options.max_buffer };
            let seen;
            (seen, has_cr_lines) = cr_lines::look_ahead(&mut reader, limit)?;
            if has_cr_lines && let Some(file) = &file {
                has_cr_lines = !cr_lines::has_lf(text_of(file.clone(), charset))?;
            }
            reader = Box::new(Cursor::new(seen).chain(reader));
        }
        if has_cr_lines {
            reader = Box::new(CrLines(reader));
        }
        Ok(TextInput {
            reader,
            pace,
            is_converted: file.is_none() || charset.is_some() || mark > 0,
            random_access: if charset.is_none() && !has_cr_lines { file } else { None },
        })
    }

    /// What to decode the file from, if anything, and the length of its byte-order mark. Where
    /// that is a guess, it must lose no match, so `sample` may be searched both ways.
    fn choose_charset(
        self,
        head: &[u8],
        sample: &RandomAccess,
        scratch: &mut WorkerScratch,
    ) -> io::Result<(Option<Charset>, usize)> {
        let mut matches = |charset: Option<Charset>| {
            let mut reader = text_of(sample.clone(), charset);
            let mut stream = Stream::new(&mut reader, Pace::Steady, &mut scratch.buffer, 0);
            has_match(self.scanner, &mut stream, &mut scratch.scan.found)
        };
        let (charset, mark, decodes) = match (sniff(head, self.decoding), self.binary) {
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
}
