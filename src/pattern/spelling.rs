//! Pattern text before an engine sees it: quoting, and the other spellings of its letters.

use std::fmt::Write;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::{compose, is_combining_mark};

use super::error::PatternError;
use super::options::Syntax;
use super::tokens::{Kind, tokens};

/// The pattern as a regex.
pub(super) fn as_regex(pattern: &[u8], syntax: Syntax) -> Result<String, PatternError> {
    if syntax == Syntax::Regex {
        return String::from_utf8(pattern.to_vec()).map_err(|error| {
            let at = error.utf8_error().valid_up_to();
            PatternError::new(format!(
                "the pattern is not valid UTF-8: byte {at} is 0x{0:02X}\n\n\
                 Write it as (?-u:\\x{0:02X}), or pass -F to search for the exact bytes.",
                pattern[at]
            ))
        });
    }
    let mut regex = String::with_capacity(pattern.len());
    for chunk in pattern.utf8_chunks() {
        regex_syntax::escape_into(chunk.valid(), &mut regex);
        for byte in chunk.invalid() {
            let _ = write!(regex, "(?-u:\\x{byte:02X})");
        }
    }
    Ok(regex)
}

/// Whether the regex mentions a carriage return, in any of the ways to write one.
pub(super) fn names_cr(regex: &str) -> bool {
    tokens(regex).any(|(kind, text)| match kind {
        Kind::Class => names_cr(&text[1..]),
        Kind::Escape => {
            let digits = text[2..].trim_matches(['{', '}']);
            match &text[..2] {
                "\\r" | "\\R" => true,
                "\\x" | "\\u" | "\\U" => u32::from_str_radix(digits, 16) == Ok(13),
                "\\0" | "\\o" => u32::from_str_radix(digits, 8) == Ok(13),
                "\\c" => digits.eq_ignore_ascii_case("m"),
                _ => digits.contains('\r'),
            }
        }
        _ => kind == Kind::Plain('\r'),
    })
}

/// Whether `next` belongs to the letter before it: an accent, or a Hangul vowel or final.
fn continues_letter(next: char) -> bool {
    is_combining_mark(next) || ('\u{1160}'..='\u{11FF}').contains(&next)
}

/// One letter composed, decomposed, and with just one of its accents composed, which is how
/// Vietnamese keyboards and Windows-1258 have it.
pub(super) fn forms(letter: &str) -> Vec<String> {
    let parts: Vec<char> = letter.nfd().collect();
    let partly = (1..parts.len()).filter_map(|at| {
        let rest = parts[1..at].iter().chain(&parts[at + 1..]).copied();
        let form: String = std::iter::once(compose(parts[0], parts[at])?).chain(rest).collect();
        form.nfd().eq(parts.iter().copied()).then_some(form)
    });
    let mut forms: Vec<_> =
        partly.chain([letter.nfc().collect(), parts.iter().collect()]).collect();
    forms.sort_unstable();
    forms.dedup();
    forms
}

/// The regex with each letter that Unicode can both compose and decompose accepted either way.
///
/// The typed form comes first, so that every match of the original is still preferred.
pub(super) fn with_other_forms(regex: &str) -> String {
    let mut out = String::with_capacity(regex.len());
    let mut tokens = tokens(regex).peekable();
    while let Some((kind, text)) = tokens.next() {
        let mut typed = text.to_owned();
        let mut others = Vec::new();
        match kind {
            Kind::Plain(first) if first.is_alphabetic() || !first.is_ascii() => {
                let mut letter = first.to_string();
                while let Some(&(Kind::Plain(next), text)) = tokens.peek()
                    && continues_letter(next)
                {
                    letter.push(next);
                    typed.push_str(text);
                    tokens.next();
                }
                // A repetition binds to the last accent alone, and must go on doing so.
                let repeated = matches!(tokens.peek(), Some((Kind::Repeat, _)));
                if !(repeated && letter.chars().count() > 1) {
                    others = forms(&letter);
                    others.retain(|form| *form != letter);
                }
            }
            Kind::Class if !text.is_ascii() && !text[1..].contains(['^', '[', '&', '~']) => {
                let letters = text.chars().filter(|letter| !letter.is_ascii());
                others.extend(letters.flat_map(|letter| forms(&letter.to_string())));
                others.retain(|form| form.chars().count() > 1);
            }
            _ => {}
        }
        if others.is_empty() {
            out.push_str(&typed);
        } else {
            let others: Vec<_> = others.iter().map(|form| regex_syntax::escape(form)).collect();
            let _ = write!(out, "(?:{typed}|{})", others.join("|"));
        }
    }
    out
}
