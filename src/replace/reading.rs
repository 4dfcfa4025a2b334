//! How a matching line was read, and whether its bytes can be cut where the match says.

use std::io;
use std::ops::Range;

use encoding_rs::{BIG5, EUC_KR, Encoding, GBK, SHIFT_JIS};

use super::saved_line::DecodedLine;
use super::survey::{Legacy, Survey, changed_meanwhile, uncertain};
use crate::pattern::{Ending, Matcher, ReplacementPart, Span};
use crate::scan::{Line, is_utf8};
use crate::source::Charset;

/// In these, an ASCII byte may be the second half of a character.
const WITH_ASCII_HALVES: [&Encoding; 4] = [SHIFT_JIS, GBK, BIG5, EUC_KR];

pub(super) enum Reading {
    AsSaved,
    /// In the encoding that a mark or `-E` gives.
    Declared(DecodedLine, Charset),
    Guessed(DecodedLine, &'static Encoding),
}

impl Reading {
    /// It also checks that `saved` is what was searched.
    pub(super) fn of(
        line: &Line<'_>,
        saved: &[u8],
        survey: &Survey,
        matcher: &Matcher,
    ) -> io::Result<Reading> {
        let as_searched =
            |&byte: &u8| if byte == b'\r' && survey.has_cr_lines() { b'\n' } else { byte };
        let was_searched = |text: &[u8]| {
            text == line.text || text.iter().map(as_searched).eq(line.text.iter().copied())
        };
        let decode = |charset| {
            Some(DecodedLine::new(saved, charset)).filter(|own| was_searched(own.text.as_bytes()))
        };
        if let Some(charset) = survey.charset {
            return Ok(Reading::Declared(decode(charset).ok_or_else(changed_meanwhile)?, charset));
        }
        if line.code_page.is_none() && was_searched(saved) {
            if let Some(legacy) = &survey.legacy
                && !is_utf8(saved)
                && legacy.has_line(saved)?
            {
                check_decoding_changes_nothing(line, legacy, matcher)?;
            }
            return Ok(Reading::AsSaved);
        }
        // Under -U the whole file is decoded, and its lines do not say from what.
        let guessed = survey.legacy.as_ref().map(|legacy| legacy.guess.code_page);
        let code_page = line.code_page.or(guessed).ok_or_else(changed_meanwhile)?;
        let decoded = decode(code_page.into()).ok_or_else(|| uncertain("in a legacy code page"))?;
        Ok(Reading::Guessed(decoded, code_page))
    }

    /// Where a part of the searched line is in `saved`.
    pub(super) fn saved_range(
        &self,
        range: &Range<usize>,
        saved: &[u8],
    ) -> io::Result<Range<usize>> {
        let (found, why) = match self {
            Reading::AsSaved => (
                saved.get(range.clone()).map(|_| range.clone()),
                "a group lies outside the lines of its match",
            ),
            Reading::Declared(decoded, _) | Reading::Guessed(decoded, _) => (
                decoded.saved_range(range),
                "a match splits a character, or touches bytes that are none; see -E",
            ),
        };
        found.ok_or_else(|| io::Error::other(why))
    }
}

/// A legacy line has matched as bytes. Decoded, it might match otherwise: `\w+` would not stop at an
/// accented letter, and `\\` would not find the second half of Shift-JIS's `表`.
fn check_decoding_changes_nothing(
    line: &Line<'_>,
    legacy: &Legacy,
    matcher: &Matcher,
) -> io::Result<()> {
    let as_bytes = used_ranges(line.text, matcher)?;
    let could_be = |page: &&'static Encoding| {
        !legacy.is_sure()
            && page.decode_without_bom_handling_and_without_replacement(line.text).is_some()
    };
    for code_page in
        [legacy.guess.code_page].into_iter().chain(WITH_ASCII_HALVES.into_iter().filter(could_be))
    {
        let decoded = DecodedLine::new(line.text, code_page.into());
        let as_text = used_ranges(decoded.text.as_bytes(), matcher)?;
        if !as_text
            .iter()
            .map(|range| decoded.saved_range(range))
            .eq(as_bytes.iter().cloned().map(Some))
        {
            return Err(io::Error::other(format!(
                "it would match otherwise if it were read as {}; name its encoding with -E",
                code_page.name()
            )));
        }
    }
    Ok(())
}

/// The matches in some whole lines, taken by themselves.
pub(crate) fn matches_in(lines: &[u8], matcher: &Matcher) -> io::Result<Vec<Span>> {
    let (mut spans, starts) = (Vec::new(), matcher.starts_in(lines, 0..lines.len()));
    matcher.spans(
        if matcher.spans_lines() { lines } else { matcher.ending.strip(lines) },
        starts,
        &mut spans,
    )?;
    spans.retain(|span| !is_within_character(span, lines));
    Ok(spans)
}

/// Each match, and then each group that its replacement has.
fn used_ranges(lines: &[u8], matcher: &Matcher) -> io::Result<Vec<Range<usize>>> {
    let mut ranges = Vec::new();
    for span in matches_in(lines, matcher)? {
        ranges.push(span.range.clone());
        for part in matcher.replacement_parts(&span) {
            if let ReplacementPart::Group(range) = part {
                ranges.push(range);
            }
        }
    }
    Ok(ranges)
}

/// A search finds an empty match between any two bytes, but nothing is to be put between those of one
/// character.
pub(crate) fn is_within_character(span: &Span, text: &[u8]) -> bool {
    let at = span.range.start;
    let starts_before = |start: usize| {
        let (character, len) = bstr::decode_utf8(&text[start..]);
        character.is_some() && start + len > at
    };
    span.range.is_empty() && (at.saturating_sub(3)..at).any(starts_before)
}

/// Fails if either end of `range` lies between a CR and its LF, as that of `\s` can under `-U`.
pub(crate) fn check_line_endings_stay_whole(
    range: &Range<usize>,
    text: &[u8],
    ending: Ending,
) -> io::Result<()> {
    let splits =
        |at: usize| at > 0 && text.get(at - 1..).is_some_and(|rest| rest.starts_with(b"\r\n"));
    // Whoever names a CR in the pattern is dealing with line endings themselves.
    if ending != Ending::Lf && (splits(range.start) || splits(range.end)) {
        return Err(io::Error::other(
            r"a match has only half of a CRLF; \n in the pattern matches all of one",
        ));
    }
    Ok(())
}
