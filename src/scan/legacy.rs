//! Finding a pattern's non-ASCII letters in lines saved in a legacy code page.
//!
//! Only a line that is not UTF-8 is considered, and only the code pages that have one of the
//! letters. The verdict depends on that line and on the file's first stretch, never on chunking.

use std::borrow::Cow;
use std::io;
use std::ops::Range;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::*;

use crate::pattern::{Ending, Matcher};

/// Most used first, since the first that fits wins when the detector's guess does not.
static CODE_PAGES: [&Encoding; 25] = [
    WINDOWS_1252,
    WINDOWS_1251,
    SHIFT_JIS,
    GBK,
    EUC_KR,
    WINDOWS_1250,
    EUC_JP,
    BIG5,
    ISO_8859_2,
    WINDOWS_1254,
    WINDOWS_1253,
    WINDOWS_1255,
    WINDOWS_1256,
    WINDOWS_1257,
    WINDOWS_1258,
    WINDOWS_874,
    KOI8_U,
    IBM866,
    ISO_8859_5,
    ISO_8859_7,
    ISO_8859_15,
    ISO_8859_13,
    ISO_8859_4,
    ISO_8859_6,
    MACINTOSH,
];

/// The detector is slow, and sure of itself well within this many bytes.
const SAMPLE: usize = 2048;
/// Text may have this many kinds of unusual control character in a line, as a chat log does.
const CONTROL_KINDS: u32 = 3;

pub(super) struct CodePages {
    usable: Vec<&'static Encoding>,
    /// The bytes that one of the letters starts with, in some usable code page.
    leads: [bool; 256],
}

/// Data without a NUL, such as a compressed stream, has letters of every code page by chance.
fn is_data(line: &[u8]) -> bool {
    let controls = line.iter().filter(|byte| matches!(byte, 0x01..=0x08 | 0x0E..=0x19));
    controls.fold(0u32, |seen, byte| seen | 1 << byte).count_ones() > CONTROL_KINDS
}

/// The lines of `text` that are not UTF-8, and may be text.
pub(super) fn foreign_lines(text: &[u8], ending: Ending) -> impl Iterator<Item = Range<usize>> {
    let mut from = 0;
    std::iter::from_fn(move || {
        let bad = from + Encoding::utf8_valid_up_to(&text[from..]);
        let line = (bad < text.len()).then(|| ending.line_around(text, bad))?;
        from = line.end;
        Some(line)
    })
    .filter(|line| !is_data(&text[line.clone()]))
}

/// The likeliest code page of the lines that are not UTF-8, if there are any.
pub(super) fn guess(text: &[u8], ending: Ending) -> Option<&'static Encoding> {
    let mut lines = foreign_lines(text, ending).peekable();
    lines.peek()?;
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let mut room = SAMPLE;
    for line in lines.map(|line| &text[line]) {
        let start = Encoding::ascii_valid_up_to(line).saturating_sub(SAMPLE / 8);
        let sample = &line[start..line.len().min(start + room)];
        detector.feed(sample, false);
        room -= sample.len();
        if room == 0 {
            break;
        }
    }
    Some(detector.guess(None, Utf8Detection::Deny))
}

pub(super) fn decode<'a>(line: &'a [u8], code_page: &'static Encoding) -> Cow<'a, str> {
    code_page.decode_without_bom_handling(line).0
}

fn has_letter(found: &[u8]) -> bool {
    found.utf8_chunks().any(|chunk| !chunk.valid().is_ascii())
}

/// Against the detector's word, a match must be too long to be there by chance.
pub(super) fn is_telling(found: &[u8]) -> bool {
    has_letter(found) && found.len() >= 5
}

impl CodePages {
    /// `None` if no code page has any of the letters.
    pub(super) fn for_letters(letters: &str) -> Option<CodePages> {
        if letters.is_empty() {
            return None;
        }
        let letters = [letters, &letters.to_lowercase(), &letters.to_uppercase()].concat();
        let mut pages = CodePages { usable: Vec::new(), leads: [false; 256] };
        for code_page in CODE_PAGES {
            for letter in letters.chars().filter(|letter| !letter.is_ascii()) {
                if let (bytes, _, false) = code_page.encode(letter.encode_utf8(&mut [0; 4])) {
                    pages.leads[usize::from(bytes[0])] = true;
                    if pages.usable.last() != Some(&code_page) {
                        pages.usable.push(code_page);
                    }
                }
            }
        }
        (!pages.usable.is_empty()).then_some(pages)
    }

    /// The code page in which a line that is not UTF-8 matches with a non-ASCII letter.
    pub(super) fn reading(
        &self,
        matcher: &Matcher,
        line: &[u8],
        hint: Option<&'static Encoding>,
    ) -> io::Result<Option<&'static Encoding>> {
        if !matcher.has_class && !line.iter().any(|&byte| self.leads[usize::from(byte)])
            || matcher.count_lettered(line, has_letter)? > 0
        {
            return Ok(None);
        }
        let fits = |code_page: &'static Encoding, test: &dyn Fn(&[u8]) -> bool| {
            matcher.count_lettered(decode(line, code_page).as_bytes(), test).map(|count| count > 0)
        };
        if let Some(hint) = hint
            && fits(hint, &has_letter)?
        {
            return Ok(Some(hint));
        }
        let mut guessed = hint.is_some();
        for &code_page in &self.usable {
            if !guessed && fits(code_page, &has_letter)? {
                guessed = true;
                if let Some(own) = guess(line, matcher.ending)
                    && fits(own, &has_letter)?
                {
                    return Ok(Some(own));
                }
            }
            if guessed && fits(code_page, &is_telling)? {
                return Ok(Some(code_page));
            }
        }
        Ok(None)
    }

    /// The likeliest readings first.
    pub(super) fn candidates(
        &self,
        hint: &'static Encoding,
    ) -> impl Iterator<Item = &'static Encoding> {
        std::iter::once(hint).chain(self.usable.iter().copied().filter(move |&page| page != hint))
    }
}
