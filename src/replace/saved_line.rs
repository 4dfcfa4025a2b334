//! Finding a searched line in the file's own bytes, and the places in it.
//!
//! A line is found by its number, which no decoding changes. Within it, each character's start in the
//! searched text is paired with its start in the bytes:
//!
//! ```text
//! searched, as UTF-8    c  a  f  é     !         0 1 2 3 5 6
//! saved, as Latin-1     63 61 66 E9 21           0 1 2 3 4 5
//! ```

use std::io::{self, BufRead, BufReader};
use std::ops::Range;

use crate::source::{Charset, RandomAccess};

/// Reads a file's lines as they are saved, from start to end.
pub(super) struct SavedLines {
    reader: BufReader<RandomAccess>,
    /// The bytes of the character that ends a line.
    line_end: Vec<u8>,
    next_number: u64,
    offset: u64,
}

impl SavedLines {
    /// The first line starts at `offset`.
    pub(super) fn new(file: &RandomAccess, offset: u64, line_end: Vec<u8>) -> SavedLines {
        let reader = BufReader::with_capacity(64 << 10, file.from(offset));
        SavedLines { reader, line_end, next_number: 1, offset }
    }

    /// Sets `bytes` to `count` lines from line `number` on, and gives their offset.
    pub(super) fn read(
        &mut self,
        number: u64,
        count: usize,
        bytes: &mut Vec<u8>,
    ) -> io::Result<u64> {
        while self.next_number < number {
            bytes.clear();
            self.append_line(bytes)?;
        }
        bytes.clear();
        let offset = self.offset;
        (0..count).try_for_each(|_| self.append_line(bytes))?;
        Ok(offset)
    }

    fn append_line(&mut self, bytes: &mut Vec<u8>) -> io::Result<()> {
        let (start, width) = (bytes.len(), self.line_end.len());
        let marker = *self.line_end.iter().max().expect("it is not empty");
        while self.reader.read_until(marker, bytes)? > 0 {
            // In UTF-16, that byte may be a part of any character.
            while !(bytes.len() - start).is_multiple_of(width)
                && let Some(&byte) = self.reader.fill_buf()?.first()
            {
                bytes.push(byte);
                self.reader.consume(1);
            }
            if bytes.ends_with(&self.line_end) {
                break;
            }
        }
        self.next_number += 1;
        self.offset += (bytes.len() - start) as u64;
        Ok(())
    }
}

/// Some bytes decoded, with the places at which both the text and the bytes can be cut.
pub(super) struct DecodedLine {
    pub text: String,
    /// An offset in the text, and the same place in the bytes.
    cuts: Vec<(usize, usize)>,
}

impl DecodedLine {
    pub(super) fn new(saved: &[u8], charset: Charset) -> DecodedLine {
        let mut line = DecodedLine { text: String::new(), cuts: vec![(0, 0)] };
        match charset {
            Charset::Standard(encoding) => {
                let mut decoder = encoding.new_decoder_without_bom_handling();
                for (byte, end) in saved.chunks(1).zip(1..) {
                    let before = line.text.len();
                    line.text.reserve(16);
                    let (_, _, is_malformed) =
                        decoder.decode_to_string(byte, &mut line.text, end == saved.len());
                    // The byte that shows a sequence to be malformed may start the next one.
                    let is_unclear = is_malformed
                        && !encoding.is_single_byte()
                        && line.text.ends_with('\u{FFFD}');
                    if line.text.len() > before && (!is_unclear || end == saved.len()) {
                        line.cuts.push((line.text.len(), end));
                    }
                }
            }
            Charset::Utf32Le | Charset::Utf32Be => {
                let number = if charset == Charset::Utf32Le {
                    u32::from_le_bytes
                } else {
                    u32::from_be_bytes
                };
                for (unit, index) in saved.chunks(4).zip(0..) {
                    let character =
                        unit.try_into().ok().and_then(|unit| char::from_u32(number(unit)));
                    line.text.push(character.unwrap_or(char::REPLACEMENT_CHARACTER));
                    line.cuts.push((line.text.len(), index * 4 + unit.len()));
                }
            }
        }
        line
    }

    /// Where a part of the text is in the bytes. `None` if either end is within a character.
    pub(super) fn saved_range(&self, range: &Range<usize>) -> Option<Range<usize>> {
        let place = |at| Some(self.cuts[self.cuts.binary_search_by_key(&at, |cut| cut.0).ok()?].1);
        Some(place(range.start)?..place(range.end)?).filter(|range| range.start <= range.end)
    }
}
