//! A quick test that a path cannot match a gitignore pattern.
//!
//! Nearly every path matches no rule. Proving that from a rule's plain text is many times cheaper
//! than asking its glob matcher, and most matchers then never need to be built.

use super::git::Token;
use crate::platform::is_separator;

/// A file name, prepared for testing against many outlines.
pub(super) struct FileName<'a> {
    pub text: &'a [u8],
    pairs: u64,
}

impl FileName<'_> {
    pub(super) fn new(text: &[u8]) -> FileName<'_> {
        FileName { text, pairs: pairs(text, true, true) }
    }

    pub(super) fn has_pairs(&self, pairs: u64) -> bool {
        pairs & !self.pairs == 0
    }
}

/// A Bloom filter of the adjacent pairs of bytes, and of each end of the name that `text` is at.
fn pairs(text: &[u8], starts: bool, ends: bool) -> u64 {
    let bit = |first: u8, second: u8| {
        let pair = u32::from(first | 0x20) << 8 | u32::from(second | 0x20);
        1u64 << (pair.wrapping_mul(0x9E37_79B1) >> 26)
    };
    let (Some(&first), Some(&last)) = (text.first(), text.last()) else { return 0 };
    let edges = if starts { bit(b'/', first) } else { 0 } | if ends { bit(last, b'/') } else { 0 };
    text.windows(2).fold(edges, |all, pair| all | bit(pair[0], pair[1]))
}

/// The plain text of a pattern. Case is disregarded, which only lets more through.
#[derive(Debug)]
pub(super) struct Outline {
    /// The runs of plain text in the last component, with wildcards between them.
    runs: Vec<Vec<u8>>,
    /// The longest run before the last component.
    earlier: Vec<u8>,
}

impl Outline {
    pub(super) fn of_tokens(tokens: &[Token]) -> Outline {
        let mut outline = Outline { runs: vec![Vec::new()], earlier: Vec::new() };
        for token in tokens {
            match token {
                Token::Byte(b'/') | Token::Directories => outline.next_component(),
                Token::Byte(byte) => outline.push_plain(*byte),
                Token::OneOf(_) | Token::Star => outline.runs.push(Vec::new()),
            }
        }
        outline
    }

    /// For a line in ripgrep's syntax.
    pub(super) fn of_glob(line: &str) -> Outline {
        let line = if line.ends_with("\\ ") { line } else { line.trim_end() };
        let line = line.strip_prefix('!').unwrap_or(line);
        let line = line.strip_suffix('/').map_or(line, |line| line.trim_end_matches('\\'));
        let mut outline = Outline { runs: vec![Vec::new()], earlier: Vec::new() };
        let mut rest = line.as_bytes();
        while let [next, after @ ..] = rest {
            rest = after;
            match (next, after) {
                (b'/', _) => outline.next_component(),
                (b'*' | b'?', _) => outline.runs.push(Vec::new()),
                // On Windows, the matcher takes a backslash after `**` for a separator.
                (b'\\', [plain, after @ ..]) if *plain != b'/' && !is_separator(b'\\') => {
                    outline.push_plain(*plain);
                    rest = after;
                }
                (b'[' | b'{', _) if let Some(len) = simple_group(*next, after) => {
                    outline.runs.push(Vec::new());
                    rest = &after[len..];
                }
                // What is left may match a slash, or mean something else than it seems to.
                (b'[' | b'{' | b'}' | b'\\', _) => {
                    outline.next_component();
                    outline.runs.push(Vec::new());
                    break;
                }
                _ => outline.push_plain(*next),
            }
        }
        if matches!(&outline.runs[..], [only] if only.is_empty()) {
            outline.runs.push(Vec::new());
        }
        outline
    }

    fn push_plain(&mut self, byte: u8) {
        self.runs.last_mut().expect("there is always a run").push(byte);
    }

    fn next_component(&mut self) {
        for run in std::mem::replace(&mut self.runs, vec![Vec::new()]) {
            if run.len() > self.earlier.len() {
                self.earlier = run;
            }
        }
    }

    /// The pairs that a matching name has.
    pub(super) fn pairs(&self) -> u64 {
        let last = self.runs.len() - 1;
        self.runs.iter().enumerate().fold(0, |all, (i, run)| all | pairs(run, i == 0, i == last))
    }

    pub(super) fn admits_name(&self, name: &FileName<'_>) -> bool {
        let equal =
            |part: Option<&[u8]>, run: &[u8]| part.is_some_and(|p| p.eq_ignore_ascii_case(run));
        match &self.runs[..] {
            [first, inner @ .., last] => {
                equal(name.text.get(..first.len()), first)
                    && equal(name.text.get(name.text.len().wrapping_sub(last.len())..), last)
                    && inner.iter().all(|run| contains(name.text, run))
            }
            whole => equal(Some(name.text), &whole[0]),
        }
    }

    pub(super) fn admits_path(&self, path: &[u8]) -> bool {
        contains(path, &self.earlier)
    }
}

fn contains(text: &[u8], run: &[u8]) -> bool {
    run.is_empty() || text.windows(run.len()).any(|window| window.eq_ignore_ascii_case(run))
}

/// The length of the rest of a class or of alternatives that certainly match no slash.
fn simple_group(opening: u8, rest: &[u8]) -> Option<usize> {
    let closing = if opening == b'[' { b']' } else { b'}' };
    let inside = &rest[..memchr::memchr(closing, rest)?];
    let is_simple = |byte: &u8| {
        byte.is_ascii_alphanumeric()
            || b"_-".contains(byte)
            || opening == b'{' && b",.".contains(byte)
    };
    (inside.first().is_some_and(|&first| first != b'-') && inside.iter().all(is_simple))
        .then_some(inside.len() + 1)
}
