//! The scopes of one file, by line number.

use std::ops::Range;

use super::language::Language;
use super::scope::Scope;
use super::{braces, markdown, python, ruby, shell};

/// The line that opens a function or a class, or that is a heading.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Opening {
    /// From 1.
    pub number: u64,
    /// Where it is in the text, with its line ending.
    pub range: Range<usize>,
}

struct NumberedScope {
    opening: Opening,
    last_line: u64,
    /// The place of the scope around it.
    parent: Option<usize>,
}

pub(crate) struct Outline {
    /// In the order of their starts.
    scopes: Vec<NumberedScope>,
}

impl Outline {
    /// Lines end in LF or CRLF.
    pub(crate) fn new(text: &[u8], language: Language) -> Outline {
        let mut found = match language {
            Language::Markdown => markdown::scopes(text),
            Language::Python => python::scopes(text),
            Language::Ruby => ruby::scopes(text),
            Language::Shell => shell::scopes(text),
            _ => braces::scopes(text, language),
        };
        found.sort_by_key(|scope| scope.start);
        let line_ends: Vec<usize> = memchr::memchr_iter(b'\n', text).map(|at| at + 1).collect();
        let line_index = |offset: usize| line_ends.partition_point(|&end| end <= offset);
        let mut outline = Outline { scopes: Vec::new() };
        for Scope { start, end } in found {
            let (first, last) = (line_index(start), line_index(end));
            // No line lies within a scope of one line.
            if last > first {
                let range = if first == 0 { 0 } else { line_ends[first - 1] }..line_ends[first];
                let (number, last_line) = (first as u64 + 1, last as u64 + 1);
                let parent = outline.innermost_around(number + 1);
                outline.scopes.push(NumberedScope {
                    opening: Opening { number, range },
                    last_line,
                    parent,
                });
            }
        }
        outline
    }

    /// What opens the innermost scope that has this line. A scope's own opening line lies in the
    /// scope around it.
    pub(crate) fn enclosing(&self, line: u64) -> Option<&Opening> {
        Some(&self.scopes[self.innermost_around(line)?].opening)
    }

    /// Whether this line opens a scope.
    pub(crate) fn is_opening(&self, line: u64) -> bool {
        self.scopes.binary_search_by_key(&line, |scope| scope.opening.number).is_ok()
    }

    fn innermost_around(&self, line: u64) -> Option<usize> {
        let earlier = self.scopes.partition_point(|scope| scope.opening.number < line);
        let mut candidate = earlier.checked_sub(1)?;
        while self.scopes[candidate].last_line < line {
            candidate = self.scopes[candidate].parent?;
        }
        Some(candidate)
    }
}
