//! Reading a file in another encoding as UTF-8.

use std::io::{self, Read};

use encoding_rs::{Decoder, Encoding};

/// Bytes taken from the file at a time.
const INPUT: usize = 32 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Charset {
    /// One of the Encoding Standard's, which leaves out UTF-32.
    Standard(&'static Encoding),
    Utf32Le,
    Utf32Be,
}

impl From<&'static Encoding> for Charset {
    fn from(encoding: &'static Encoding) -> Charset {
        Charset::Standard(encoding)
    }
}

enum Converter {
    Standard(Decoder),
    Utf32 {
        number: fn([u8; 4]) -> u32,
        /// The start of a character that the last read cut off.
        partial: Vec<u8>,
    },
}

/// Decodes into a buffer of its own, so that a reader with room for one byte loses nothing.
struct Decoded<R> {
    reader: R,
    converter: Converter,
    input: Vec<u8>,
    output: String,
    /// How much of `output` has been handed out.
    taken: usize,
    at_end: bool,
}

/// `reader`'s text as UTF-8, with U+FFFD for what is malformed.
pub(crate) fn decoded<'a>(reader: impl Read + 'a, charset: Charset) -> impl Read + 'a {
    let converter = match charset {
        Charset::Standard(encoding) => {
            Converter::Standard(encoding.new_decoder_without_bom_handling())
        }
        Charset::Utf32Le => Converter::Utf32 { number: u32::from_le_bytes, partial: Vec::new() },
        Charset::Utf32Be => Converter::Utf32 { number: u32::from_be_bytes, partial: Vec::new() },
    };
    Decoded {
        reader,
        converter,
        input: vec![0; INPUT],
        output: String::new(),
        taken: 0,
        at_end: false,
    }
}

impl Converter {
    /// An empty `input` is the end of the file.
    fn decode(&mut self, input: &[u8], output: &mut String) {
        match self {
            Converter::Standard(decoder) => {
                output.reserve(decoder.max_utf8_buffer_length(input.len()).unwrap_or(usize::MAX));
                let _ = decoder.decode_to_string(input, output, input.is_empty());
            }
            Converter::Utf32 { number, partial } => {
                partial.extend_from_slice(input);
                let (units, rest) = partial.as_chunks();
                let character = |&unit| char::from_u32(number(unit));
                output.extend(
                    units.iter().map(|u| character(u).unwrap_or(char::REPLACEMENT_CHARACTER)),
                );
                if input.is_empty() && !rest.is_empty() {
                    output.push(char::REPLACEMENT_CHARACTER);
                }
                partial.drain(..partial.len() - rest.len());
            }
        }
    }
}

impl<R: Read> Read for Decoded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.taken == self.output.len() && !self.at_end {
            let read = self.reader.read(&mut self.input)?;
            self.output.clear();
            (self.taken, self.at_end) = (0, read == 0);
            self.converter.decode(&self.input[..read], &mut self.output);
        }
        let given = (&self.output.as_bytes()[self.taken..]).read(buffer)?;
        self.taken += given;
        Ok(given)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Hands out and takes a few bytes at a time.
    fn in_pieces(saved: &[u8], charset: Charset, rng: &mut fastrand::Rng) -> Vec<u8> {
        let (head, tail) = saved.split_at(rng.usize(..=saved.len()));
        let (mut reader, mut text) = (decoded(head.chain(tail), charset), Vec::new());
        loop {
            let mut room = vec![0; rng.usize(1..6)];
            match reader.read(&mut room).unwrap() {
                0 => return text,
                read => text.extend(&room[..read]),
            }
        }
    }

    #[test]
    fn the_sizes_of_reads_change_nothing() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let saved: Vec<u8> = (0..rng.usize(..12)).map(|_| rng.u8(..)).collect();
            for encoding in [encoding_rs::SHIFT_JIS, encoding_rs::GBK, encoding_rs::UTF_16BE] {
                let whole = encoding.decode_without_bom_handling(&saved).0;
                assert_eq!(in_pieces(&saved, encoding.into(), &mut rng), whole.as_bytes());
            }
            let text: String = (0..rng.usize(..5)).map(|_| rng.char(..)).collect();
            let mut saved: Vec<u8> =
                text.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect();
            saved.extend(b"\0\x11\0\0\0");
            let expected = text + "\u{FFFD}\u{FFFD}";
            assert_eq!(in_pieces(&saved, Charset::Utf32Be, &mut rng), expected.as_bytes());
        }
    }
}
