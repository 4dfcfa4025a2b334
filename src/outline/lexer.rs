//! The tokens of a language with braces, without its comments and preprocessor lines.
//!
//! Its job is to keep a brace in a string, a comment or a regex from being counted. A quote that is
//! not closed on its line is taken for punctuation, so an apostrophe in JSX text does no harm.

use memchr::{memchr, memmem};

use super::language::Language;
use super::scope::{after_word, is_word_byte};

/// What a string, a character or a regex is given as.
const LITERAL: &[u8] = b"\"";
const OPERATORS: [&[u8; 2]; 6] = [b"=>", b"->", b"::", b"==", b"!=", b"<="];
/// This limit keeps a long line full of stray slashes from taking quadratic time.
const LONGEST_REGEX: usize = 4096;

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub text: &'a [u8],
    pub offset: usize,
    /// No token comes before it on its line.
    pub starts_line: bool,
    /// Not even white space does.
    pub is_at_margin: bool,
}

impl Token<'_> {
    pub(super) fn is(&self, text: &str) -> bool {
        self.text == text.as_bytes()
    }

    pub(super) fn is_any(&self, texts: &[&str]) -> bool {
        texts.iter().any(|text| self.is(text))
    }

    /// A name, a keyword or a number.
    pub(super) fn is_word(&self) -> bool {
        is_word_byte(self.text[0])
    }
}

pub(super) struct Lexer<'a> {
    text: &'a [u8],
    language: Language,
    at: usize,
    previous: Option<Token<'a>>,
    starts_line: bool,
    /// Opening braces less closing ones so far, and what that was at each open `#if`.
    depth: isize,
    depths_at_ifs: Vec<isize>,
}

impl<'a> Iterator for Lexer<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        self.skip_to_token();
        let (offset, rest) = (self.at, self.rest());
        let first = *rest.first()?;
        let (len, text) = match self.literal_len(rest) {
            Some(len) => (len, LITERAL),
            None => {
                let len = plain_token_len(rest);
                (len, &rest[..len])
            }
        };
        self.depth += isize::from(first == b'{') - isize::from(first == b'}');
        self.at += len;
        let starts_line = std::mem::take(&mut self.starts_line);
        let is_at_margin = offset == 0 || self.text[offset - 1] == b'\n';
        self.previous = Some(Token { text, offset, starts_line, is_at_margin });
        self.previous
    }
}

impl<'a> Lexer<'a> {
    pub(super) fn new(text: &'a [u8], language: Language) -> Lexer<'a> {
        let depths_at_ifs = Vec::new();
        Lexer { text, language, at: 0, previous: None, starts_line: true, depth: 0, depths_at_ifs }
    }

    fn rest(&self) -> &'a [u8] {
        self.text.get(self.at..).unwrap_or_default()
    }

    fn skip_to_token(&mut self) {
        let has_preprocessor = matches!(self.language, Language::C | Language::CSharp);
        loop {
            match self.rest() {
                [b'\n', ..] => (self.at, self.starts_line) = (self.at + 1, true),
                [b' ' | b'\t' | b'\r' | b'\x0C' | b'\\', ..] => self.at += 1,
                rest @ [b'/', b'/', ..] => self.at += line_len(rest),
                rest @ [b'/', b'*', ..] => self.at += self.block_comment_len(rest),
                [b'#', ..] if has_preprocessor && self.starts_line => self.skip_directive(),
                _ => return,
            }
        }
    }

    fn block_comment_len(&self, comment: &[u8]) -> usize {
        let (mut at, mut open) = (2, 1);
        while open > 0 {
            let Some(end) = memmem::find(&comment[at..], b"*/") else { return comment.len() };
            if self.language == Language::Rust {
                open += memmem::find_iter(&comment[at..at + end], b"/*").count();
            }
            (at, open) = (at + end + 2, open - 1);
        }
        at
    }

    /// Both branches of an `#if` are read, unless the first leaves a brace open or closes one. The
    /// second then does the same, and only one of them may count.
    fn skip_directive(&mut self) {
        let directive = self.take_directive();
        if directive.starts_with(b"if") {
            self.depths_at_ifs.push(self.depth);
        } else if directive.starts_with(b"endif") {
            self.depths_at_ifs.pop();
        }
        let is_never_compiled = after_word(directive, "if").and_then(|test| after_word(test, "0"));
        let is_unbalanced = self.depths_at_ifs.last().is_some_and(|&depth| depth != self.depth);
        if is_never_compiled.is_some() || directive.starts_with(b"el") && is_unbalanced {
            self.skip_branch();
        }
    }

    /// Passes over a line that starts with `#`, with its continuations, and gives what follows the `#`.
    fn take_directive(&mut self) -> &'a [u8] {
        let start = self.at + 1;
        loop {
            let line = &self.rest()[..line_len(self.rest())];
            let comment = memmem::rfind(line, b"/*").filter(|&at| !line[..at].contains(&b'"'));
            let end = comment.map_or(0, |at| at + self.block_comment_len(&self.rest()[at..]));
            if end > line.len() {
                self.at += end;
            } else if line.trim_ascii_end().ends_with(b"\\") {
                self.at = (self.at + line.len() + 1).min(self.text.len());
            } else {
                self.at += line.len();
                return self.text[start..self.at].trim_ascii_start();
            }
        }
    }

    /// Goes on to the `#else`, `#elif` or `#endif` that ends this branch.
    fn skip_branch(&mut self) {
        let mut nested = 0;
        while !self.rest().is_empty() {
            let line = &self.rest()[..line_len(self.rest())];
            match line.trim_ascii_start().strip_prefix(b"#").map(<[u8]>::trim_ascii_start) {
                Some([b'i', b'f', ..]) => nested += 1,
                Some([b'e', b'l', ..] | [b'e', b'n', b'd', b'i', ..]) if nested == 0 => return,
                Some([b'e', b'n', b'd', b'i', ..]) => nested -= 1,
                _ => {}
            }
            self.at += line.len() + 1;
        }
    }

    /// The length of the string, character or regex that `rest` starts with, if it does.
    fn literal_len(&self, rest: &[u8]) -> Option<usize> {
        use Language::{C, CSharp, Go, Java, JavaScript, Rust};
        let until = |from: usize, end: &[u8]| {
            Some(memmem::find(&rest[from..], end).map_or(rest.len(), |at| from + at + end.len()))
        };
        match (self.language, rest) {
            (Java | CSharp, [b'"', b'"', b'"', ..]) => until(3, b"\"\"\""),
            (CSharp, [b'@', b'"', ..]) => Some(verbatim_len(rest, 2)),
            (CSharp, [b'@', b'$', b'"', ..]) => Some(verbatim_len(rest, 3)),
            (CSharp, [b'$', b'"', after @ ..]) if !after.starts_with(b"\"\"") => {
                interpolated_len(rest)
            }
            (C, [b'R', b'"', ..] | [b'L' | b'u' | b'U', b'R', b'"', ..]) => {
                let (quote, open) =
                    (memchr(b'"', rest)?, memchr(b'(', &rest[..rest.len().min(20)])?);
                until(open, &[b")", rest.get(quote + 1..open)?, b"\""].concat())
            }
            (Rust, [b'r', b'"' | b'#', ..] | [b'b' | b'c', b'r', b'"' | b'#', ..]) => {
                let hashes = memchr(b'r', rest)? + 1;
                let quote = hashes + rest[hashes..].iter().position(|&byte| byte != b'#')?;
                (rest[quote] == b'"').then_some(())?;
                until(quote + 1, &[b"\"", &rest[hashes..quote]].concat())
            }
            (Rust, [b'"', ..]) => quoted_len(rest, Extent::ManyLines).or(Some(rest.len())),
            (Rust, [b'\'', b'\\', ..]) => quoted_len(rest, Extent::OneLine),
            // Without a second quote after one character, it is a lifetime.
            (Rust, [b'\'', after @ ..]) => {
                let len = bstr::decode_utf8(after).1;
                (after.get(len) == Some(&b'\'')).then_some(len + 2)
            }
            (Go, [b'`', ..]) => until(1, b"`"),
            (JavaScript, [b'`', ..]) => Some(template_len(rest)),
            (JavaScript, [b'/', ..]) if self.expects_value() => regex_len(rest),
            (_, [b'"' | b'\'', ..]) => quoted_len(rest, Extent::OneLine),
            _ => None,
        }
    }

    /// In JavaScript, a slash starts a regex where a value is due, and divides elsewhere.
    fn expects_value(&self) -> bool {
        self.previous.is_none_or(|previous| {
            previous.is_any(&["return", "typeof", "case", "yield", "await"])
                || !previous.is_word() && !previous.is_any(&[")", "]", "}", "\"", "<"])
        })
    }
}

fn line_len(text: &[u8]) -> usize {
    memchr(b'\n', text).unwrap_or(text.len())
}

fn plain_token_len(rest: &[u8]) -> usize {
    // C++ groups digits with quotes, as in `1'000`.
    let is_number = rest[0].is_ascii_digit();
    let continues = |byte: &&u8| is_word_byte(**byte) || is_number && **byte == b'\'';
    match rest.iter().take_while(continues).count() {
        0 => 1 + usize::from(OPERATORS.iter().any(|operator| rest.starts_with(*operator))),
        len => len,
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Extent {
    OneLine,
    ManyLines,
}

/// Up to the next quote like the first, with backslash escapes.
fn quoted_len(rest: &[u8], extent: Extent) -> Option<usize> {
    let mut at = 1;
    loop {
        at += memchr::memchr3(rest[0], b'\\', b'\n', rest.get(at..)?)?;
        match rest[at..] {
            [b'\\', b'\r', b'\n', ..] => at += 3,
            [b'\\', ..] => at += 2,
            [b'\n', ..] if extent == Extent::OneLine => return None,
            [b'\n', ..] => at += 1,
            _ => return Some(at + 1),
        }
    }
}

/// C#'s `@"..."`, in which a quote is written twice. Its text starts at `at`.
fn verbatim_len(rest: &[u8], mut at: usize) -> usize {
    while let Some(quote) = memchr(b'"', &rest[at..]) {
        at += quote + 1;
        if rest.get(at) != Some(&b'"') {
            return at;
        }
        at += 1;
    }
    rest.len()
}

/// C#'s `$"text {code}"`, whose code may have strings.
fn interpolated_len(rest: &[u8]) -> Option<usize> {
    let (mut at, mut open_braces) = (2, 0);
    loop {
        match (rest.get(at..)?, open_braces) {
            ([] | [b'\n', ..], _) => return None,
            ([b'\\', ..] | [b'{', b'{', ..], 0) => at += 1,
            ([b'"', ..], 0) => return Some(at + 1),
            (quoted @ [b'"' | b'\'', ..], 1..) => at += quoted_len(quoted, Extent::OneLine)? - 1,
            ([b'{', ..], _) => open_braces += 1,
            ([b'}', ..], 1..) => open_braces -= 1,
            _ => {}
        }
        at += 1;
    }
}

/// JavaScript's `` `text ${code}` ``, whose code may have more of them.
fn template_len(rest: &[u8]) -> usize {
    // The backticks and braces that are open.
    let (mut open, mut at) = (vec![b'`'], 1);
    while let Some(&innermost) = open.last() {
        match (innermost, rest.get(at..).unwrap_or_default()) {
            (_, []) => return rest.len(),
            (_, [b'\\', ..]) => at += 1,
            (b'`', [b'`', ..]) | (b'{', [b'}', ..]) => _ = open.pop(),
            (b'`', [b'$', b'{', ..]) => open.push(b'{'),
            (b'{', [b'{', ..]) if rest[at - 1] == b'$' => {}
            (b'{', [opener @ (b'{' | b'`'), ..]) => open.push(*opener),
            (b'{', quoted @ [b'"' | b'\'', ..]) => {
                at += quoted_len(quoted, Extent::OneLine).map_or(0, |len| len - 1)
            }
            _ => {}
        }
        at += 1;
    }
    at
}

fn regex_len(rest: &[u8]) -> Option<usize> {
    let (mut at, mut in_class) = (1, false);
    while at < LONGEST_REGEX {
        match rest.get(at)? {
            b'\n' => return None,
            b'\\' => at += 1,
            b'[' => in_class = true,
            b']' => in_class = false,
            b'/' if !in_class => return Some(at + 1),
            _ => {}
        }
        at += 1;
    }
    None
}
