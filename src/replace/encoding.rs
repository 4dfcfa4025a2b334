//! Saving a replacement's own text as the file would have it.

use std::borrow::Cow;
use std::io;

use bstr::ByteSlice;
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

use super::survey::{Legacy, uncertain};
use crate::scan::{CODE_PAGES, TELLING_MATCH};
use crate::source::Charset;

/// The line ending for new text in the line that `searched` ends with. A file may mix them, so the
/// line's own counts first. A search sees an LF for each ending of a file with CR lines.
pub(crate) fn ending_for(searched: &[u8], of_file: &'static str) -> &'static str {
    match searched {
        _ if of_file == "\r" => of_file,
        [.., b'\r', b'\n'] => "\r\n",
        [.., b'\n'] => "\n",
        _ => of_file,
    }
}

/// `text` with `ending` for each of its line breaks.
pub(crate) fn with_line_ending<'a>(text: &'a [u8], ending: &str) -> Cow<'a, [u8]> {
    if text.contains(&b'\n') {
        text.replace("\r\n", "\n").replace("\n", ending).into()
    } else {
        text.into()
    }
}

/// `None` if the encoding cannot hold it.
fn try_encode(text: &[u8], charset: Charset) -> Option<Vec<u8>> {
    let text = str::from_utf8(text).ok()?;
    let numbers = text.chars().map(u32::from);
    Some(match charset {
        Charset::Utf32Le => numbers.flat_map(u32::to_le_bytes).collect(),
        Charset::Utf32Be => numbers.flat_map(u32::to_be_bytes).collect(),
        Charset::Standard(encoding) if encoding == UTF_16LE => {
            text.encode_utf16().flat_map(u16::to_le_bytes).collect()
        }
        Charset::Standard(encoding) if encoding == UTF_16BE => {
            text.encode_utf16().flat_map(u16::to_be_bytes).collect()
        }
        Charset::Standard(encoding) => {
            // The encoder writes a look-alike or a numeric reference for what it lacks.
            let saved = encoding.encode(text).0;
            (encoding.decode_without_bom_handling(&saved).0 == text).then(|| saved.into_owned())?
        }
    })
}

pub(super) fn encode(text: &[u8], charset: Charset) -> io::Result<Vec<u8>> {
    try_encode(text, charset).ok_or_else(|| {
        let name =
            if let Charset::Standard(encoding) = charset { encoding.name() } else { "UTF-32" };
        io::Error::other(format!(
            "{name} cannot hold {:?}; if that is not its encoding, name it with -E",
            text.as_bstr()
        ))
    })
}

/// A code page that was guessed, and the bytes which show that it reads them rightly.
///
/// No guess tells Windows-1252 from ISO-8859-15 if the file has only letters that they share. That
/// does not matter for a new `é`, which both save alike. It does for a new `€`.
pub(super) struct GuessedPage<'a> {
    code_page: &'static Encoding,
    /// `None` if nothing shows it.
    evidence: Option<&'a [u8]>,
}

impl<'a> GuessedPage<'a> {
    /// `matched` is the bytes of a match that was found by reading its line in `code_page`. The
    /// pattern's own letters say how those are to be read. Fails if the match may be chance.
    pub(super) fn of_match(
        code_page: &'static Encoding,
        matched: &'a [u8],
        legacy: Option<&'a Legacy>,
    ) -> io::Result<GuessedPage<'a>> {
        let text = code_page.decode_without_bom_handling(matched).0;
        match legacy.map(GuessedPage::of_file).filter(|page| page.evidence.is_some()) {
            Some(of_file) if of_file.read(matched) == text => Ok(of_file),
            _ if text.is_ascii() => Ok(GuessedPage { code_page, evidence: None }),
            None if text.len() >= TELLING_MATCH => {
                Ok(GuessedPage { code_page, evidence: Some(matched) })
            }
            _ => Err(uncertain(code_page.name())),
        }
    }

    pub(super) fn of_file(legacy: &'a Legacy) -> GuessedPage<'a> {
        GuessedPage {
            code_page: legacy.guess.code_page,
            evidence: legacy.is_sure().then_some(&legacy.sample),
        }
    }

    fn read<'b>(&self, bytes: &'b [u8]) -> Cow<'b, str> {
        self.code_page.decode_without_bom_handling(bytes).0
    }

    /// Fails if a code page that reads the evidence alike would save `text` otherwise.
    pub(super) fn encode(&self, text: &[u8]) -> io::Result<Vec<u8>> {
        if text.is_ascii() {
            return Ok(text.to_vec());
        }
        let saved = encode(text, self.code_page.into())?;
        let evidence = self.evidence.ok_or_else(|| uncertain(self.code_page.name()))?;
        let disagrees = |other: &'static Encoding| {
            try_encode(text, other.into()).is_some_and(|bytes| bytes != saved)
                && other.decode_without_bom_handling(evidence).0 == self.read(evidence)
        };
        if CODE_PAGES.into_iter().any(disagrees) {
            Err(uncertain(self.code_page.name()))
        } else {
            Ok(saved)
        }
    }

    /// Whether its evidence is the same for every match of the file, and so is each answer.
    pub(super) fn rests_on(&self, legacy: &Legacy) -> bool {
        self.evidence.is_some_and(|evidence| std::ptr::eq(evidence, &legacy.sample[..]))
    }
}
