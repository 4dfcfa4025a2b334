//! Shell scripts: a function lasts until the closing bracket that is indented as its name is.

use bstr::ByteSlice;

use super::scope::{Scope, after_word, is_word_byte, lines_outside_here_documents};

struct OpenFunction {
    start: usize,
    indent: usize,
    /// `)` for a body that runs in a subshell. `None` until the body's first line.
    closer: Option<u8>,
}

pub(super) fn scopes(text: &[u8]) -> Vec<Scope> {
    let (mut scopes, mut open) = (Vec::new(), Vec::<OpenFunction>::new());
    let mut is_quoted = false;
    for line in lines_outside_here_documents(text) {
        let starts_quoted = is_quoted;
        is_quoted = ends_in_single_quotes(line.text, starts_quoted);
        if starts_quoted || line.text.starts_with(b"#") {
            continue;
        }
        let mut body = line.text;
        if let Some(rest) = after_function_name(line.text) {
            open.push(OpenFunction { start: line.offset, indent: line.indent, closer: None });
            body = rest.split_str(" #").next().unwrap_or(rest).trim_ascii_end();
        }
        let Some(function) = open.last_mut() else { continue };
        let ends = match (function.closer, body.first()) {
            (Some(closer), first) => first == Some(&closer) && line.indent <= function.indent,
            (None, None | Some(b'#')) => false,
            (None, Some(&opener @ (b'{' | b'('))) => {
                let closer = if opener == b'{' { b'}' } else { b')' };
                function.closer = Some(closer);
                body.find_iter(&[opener]).count() <= body.find_iter(&[closer]).count()
            }
            // The body is some other command, or this was no function.
            (None, Some(_)) => true,
        };
        if ends {
            scopes.push(Scope { start: function.start, end: line.offset });
            open.pop();
        }
    }
    scopes
        .extend(open.into_iter().map(|function| Scope { start: function.start, end: text.len() }));
    scopes
}

/// What follows `name()`, `function name` or `function name()`.
fn after_function_name(line: &[u8]) -> Option<&[u8]> {
    let after_keyword = after_word(line, "function");
    let name = after_keyword.unwrap_or(line);
    let len =
        name.iter().take_while(|&&byte| is_word_byte(byte) || b"-:.+@".contains(&byte)).count();
    let rest = name[len..].trim_ascii_start();
    let after_parentheses =
        rest.strip_prefix(b"(").and_then(|inside| inside.trim_ascii_start().strip_prefix(b")"));
    match after_parentheses {
        _ if len == 0 => None,
        Some(body) => Some(body.trim_ascii_start()),
        None => after_keyword.and(Some(rest)),
    }
}

/// A program for `awk` or `jq` often runs over several lines, and has braces at the margin.
fn ends_in_single_quotes(line: &[u8], starts_in_them: bool) -> bool {
    let (mut quote, mut at) = (starts_in_them.then_some(b'\''), 0);
    while let Some(&byte) = line.get(at) {
        match (quote, byte) {
            (Some(open), _) if byte == open => quote = None,
            (None | Some(b'"'), b'\\') => at += 1,
            (None, b'\'' | b'"') => {
                // An apostrophe after a letter is more likely prose, in a string that began earlier.
                let is_apostrophe = byte == b'\''
                    && at > 0
                    && is_word_byte(line[at - 1])
                    && !line[at + 1..].contains(&byte);
                quote = (!is_apostrophe).then_some(byte);
            }
            (None, b'#') if at == 0 || line[at - 1].is_ascii_whitespace() => break,
            _ => {}
        }
        at += 1;
    }
    quote == Some(b'\'')
}
