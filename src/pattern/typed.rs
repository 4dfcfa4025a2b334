//! Pattern text as the user typed it, before any engine sees it.

use std::fmt::Write;

use super::error::PatternError;
use super::options::Syntax;
use super::tokens::{TokenKind, class_tokens, tokens};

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
        TokenKind::Class => class_tokens(text).any(is_cr),
        _ => is_cr((kind, text)),
    })
}

fn is_cr((kind, text): (TokenKind, &str)) -> bool {
    if kind != TokenKind::Escape {
        return kind == TokenKind::Plain('\r');
    }
    let digits = text[2..].trim_matches(['{', '}']);
    match &text[..2] {
        "\\r" | "\\R" => true,
        "\\x" | "\\u" | "\\U" => u32::from_str_radix(digits, 16) == Ok(13),
        "\\0" | "\\o" => u32::from_str_radix(digits, 8) == Ok(13),
        "\\c" => digits.eq_ignore_ascii_case("m"),
        _ => digits.contains('\r'),
    }
}
