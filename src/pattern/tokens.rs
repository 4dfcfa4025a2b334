//! A lexer for the syntax that both regex engines share.
//!
//! It tells plain characters from everything else, and no more. Where the two grammars could
//! disagree on where a token ends, the rest of the pattern comes out as one [`TokenKind::Unknown`].

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum TokenKind {
    /// A character that stands for itself, perhaps behind a backslash.
    Plain(char),
    /// A backslash and a letter or digit, with its argument.
    Escape,
    Class,
    /// A group's opening, with its `?...` prefix.
    Open,
    Close,
    Or,
    Repeat,
    /// A dot or an anchor.
    Other,
    Unknown,
}

pub(super) fn tokens(pattern: &str) -> impl Iterator<Item = (TokenKind, &str)> {
    let mut rest = pattern;
    std::iter::from_fn(move || {
        let first = rest.chars().next()?;
        let (kind, len) = match first {
            '\\' => escape(rest),
            '[' => (TokenKind::Class, class_len(rest)),
            '(' => (TokenKind::Open, opening_len(rest)),
            ')' => (TokenKind::Close, 1),
            '|' => (TokenKind::Or, 1),
            '*' | '+' | '?' => (TokenKind::Repeat, 1),
            '{' => (TokenKind::Repeat, count_len(rest)),
            '.' | '^' | '$' => (TokenKind::Other, 1),
            _ => (TokenKind::Plain(first), first.len_utf8()),
        };
        let token;
        (token, rest) = rest.split_at(len);
        Some((kind, token))
    })
}

/// The escapes and plain characters of a class, its brackets included.
pub(super) fn class_tokens(class: &str) -> impl Iterator<Item = (TokenKind, &str)> {
    let mut rest = class;
    std::iter::from_fn(move || {
        let (kind, len) = match rest.chars().next()? {
            '\\' => escape(rest),
            first => (TokenKind::Plain(first), first.len_utf8()),
        };
        let token;
        (token, rest) = rest.split_at(len);
        Some((kind, token))
    })
}

fn through(text: &str, end: &str) -> usize {
    text.find(end).map_or(text.len(), |at| at + end.len())
}

fn run(text: &str, most: usize, wanted: impl Fn(&u8) -> bool) -> usize {
    text.bytes().take(most).take_while(wanted).count()
}

fn escape(text: &str) -> (TokenKind, usize) {
    let Some(letter) = text[1..].chars().next() else { return (TokenKind::Unknown, 1) };
    if !letter.is_ascii_alphanumeric() {
        return (TokenKind::Plain(letter), 1 + letter.len_utf8());
    }
    let argument = &text[2..];
    let len = match (letter, argument.chars().next()) {
        ('Q', _) => through(argument, "\\E"),
        ('x' | 'u' | 'U' | 'p' | 'P' | 'o' | 'N' | 'g' | 'k' | 'b', Some('{'))
        | ('g' | 'k', Some('<' | '\'')) => match bracketed_len(argument) {
            Some(len) => len,
            None => return (TokenKind::Unknown, text.len()),
        },
        ('x', _) => run(argument, 2, u8::is_ascii_hexdigit),
        ('u', _) => run(argument, 4, u8::is_ascii_hexdigit),
        ('U', _) => run(argument, 8, u8::is_ascii_hexdigit),
        ('p' | 'P' | 'c', Some(next)) => next.len_utf8(),
        ('g', _) => run(argument, usize::MAX, |b| b.is_ascii_digit() || b"+-".contains(b)),
        ('0'..='9', _) => run(argument, usize::MAX, u8::is_ascii_digit),
        _ => 0,
    };
    (TokenKind::Escape, 2 + len)
}

/// The length of an escape's argument, such as `{Greek}`, if it has no regex syntax inside.
///
/// An engine may not take it for an argument at all: to PCRE2, `\b{|x}` is `\b{` or `x}`.
fn bracketed_len(argument: &str) -> Option<usize> {
    let closing = match argument.as_bytes()[0] {
        b'{' => '}',
        b'<' => '>',
        _ => '\'',
    };
    let inside = &argument[1..][..argument[1..].find(closing)?];
    (!inside.contains(['|', '(', ')', '[', ']', '\\'])).then_some(inside.len() + 2)
}

/// Counts nested brackets, so it can only overshoot the end of a PCRE2 class.
fn class_len(text: &str) -> usize {
    let (mut at, mut depth) = (0, 0);
    while let Some(next) = text[at..].chars().next() {
        at += match next {
            '\\' => escape(&text[at..]).1,
            '[' => {
                depth += 1;
                let opening = ["[^]", "[]"].into_iter().find(|&s| text[at..].starts_with(s));
                opening.map_or(1, str::len)
            }
            ']' if depth == 1 => return at + 1,
            ']' => {
                depth -= 1;
                1
            }
            _ => next.len_utf8(),
        };
    }
    text.len()
}

fn opening_len(text: &str) -> usize {
    let known = ["(?:", "(?=", "(?!", "(?<=", "(?<!", "(?>"];
    if let Some(opening) = known.into_iter().find(|&opening| text.starts_with(opening)) {
        opening.len()
    } else if text.starts_with("(?<") || text.starts_with("(?P<") {
        through(text, ">")
    } else if text.starts_with("(?") || text.starts_with("(*") {
        match text.find([':', ')']) {
            Some(at) => at + usize::from(text[at..].starts_with(':')),
            None => text.len(),
        }
    } else {
        1
    }
}

fn count_len(text: &str) -> usize {
    let inside = run(&text[1..], usize::MAX, |b| b.is_ascii_digit() || b", \t".contains(b));
    if text[1 + inside..].starts_with('}') { inside + 2 } else { 1 }
}
