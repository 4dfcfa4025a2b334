//! JavaScript and TypeScript. Their statements need no `;`, so a header is read from its end.
//!
//! A function counts if it has a name, or is given one: `load = () => {`, `load: function () {`.
//! A callback has none, and its lines belong to the function around it.

use super::header::{
    Block, Body, Header, ends_with, last_keyword_with_name, without_type_arguments,
};
use super::lexer::Token;

const CONTROL: [&str; 7] = ["if", "for", "while", "switch", "catch", "with", "await"];
/// After these, a `{` starts an object or the type of one.
const BEFORE_VALUE: [&str; 11] =
    [":", "|", "&", "<", ",", "?", "=", "extends", "is", "return", "keyof"];

pub(super) fn block(header: Header<'_, '_>, body: Body) -> Block {
    if header.is_empty() || ends_with(header, &BEFORE_VALUE) {
        return Block::VALUE;
    }
    if ends_with(header, &["=>"]) {
        return arrow_function(header);
    }
    if let Some(at) = last_keyword_with_name(header, &["class", "interface", "enum"]) {
        return Block::class(&header[at]);
    }
    if let [.., last] = header
        && last.is("class")
    {
        return Block::class(last);
    }
    let Some(before) = before_parameters(header) else { return Block::VALUE };
    let [earlier @ .., name] = before else { return Block::PLAIN };
    let without_star = if name.is("*") { earlier } else { before };
    match without_star {
        [earlier @ .., keyword] if keyword.is("function") => function_named_by(earlier),
        _ if name.is_any(&CONTROL) && body != Body::Members => Block::PLAIN,
        _ if name.is_word() || name.is_any(&["[]", "\""]) => Block::function(name),
        _ => Block::PLAIN,
    }
}

/// For a header that ends in `=>`.
pub(super) fn arrow_function(header: Header<'_, '_>) -> Block {
    let signature = &header[..header.len() - 1];
    let is_one_name = matches!(signature, [.., before, name]
        if name.is_word() && before.is_any(&["=", "async"]));
    let before = match before_parameters(signature) {
        Some(before) if !is_one_name => before,
        _ => &signature[..signature.len().saturating_sub(1)],
    };
    function_named_by(before)
}

/// What comes before `<T>(parameters): ReturnType`, if the header ends like that.
fn before_parameters<'h, 'a>(header: Header<'h, 'a>) -> Option<Header<'h, 'a>> {
    let has_return_type = |pair: &[Token<'_>]| pair[0].is("()") && pair[1].is(":");
    let ends_signature = |token: &Token<'_>| token.is_any(&["=", "if", "else", "function", "case"]);
    let typed = header.windows(2).rposition(has_return_type).filter(|&at| {
        let return_type = &header[at + 2..];
        // A second name on a new line is the next member, after one that has no body and no `;`.
        let starts_member =
            |pair: &[Token<'_>]| pair[1].starts_line && pair[1].is_word() && pair[0].is_word();
        !return_type.iter().any(ends_signature) && !return_type.windows(2).any(starts_member)
    });
    let parameters = typed.or(ends_with(header, &["()"]).then(|| header.len() - 1))?;
    Some(without_type_arguments(&header[..parameters]))
}

/// A function with no name of its own, which follows `header`.
fn function_named_by(header: Header<'_, '_>) -> Block {
    let header = if ends_with(header, &["async"]) { &header[..header.len() - 1] } else { header };
    match header {
        [.., keyword] if keyword.is("default") => Block::function(keyword),
        [.., name, sign] if sign.is("=") => Block::function(name),
        // A `:` that is not after a key belongs to `? :`.
        [earlier @ .., key, sign]
            if sign.is(":") && (earlier.is_empty() || ends_with(earlier, &[","])) =>
        {
            Block::function(key)
        }
        _ => Block::PLAIN,
    }
}
