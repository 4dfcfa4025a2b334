//! A long list of literals, matched as the regex of their alternation would be but without one.
//!
//! That regex is slow to build, and when case is ignored its DFA has too many states to keep.

use std::ops::Range;

use regex_automata::util::look::{Look, LookMatcher};
use regex_syntax::hir;

use super::options::{Boundary, CaseMode, PatternOptions};
use super::required::Literals;
use super::syntax;
use super::tokens::{Kind, tokens};
use crate::literal::{Case, ListFinder, SetFinder};

/// The letters outside ASCII that are another case of one inside it: long s, and the Kelvin sign.
const TWINS: [(&str, u8); 2] = [("\u{17F}", b's'), ("\u{212A}", b'k')];
const TWIN_BYTES: usize = 3;
/// How far ahead of the search twins are looked for: several times the longest literal, and little
/// to waste when a match is near.
const TWIN_SCAN: usize = 4096;

#[derive(Debug)]
pub(super) struct Words {
    pub list: ListFinder,
    /// What must hold where a match starts, and where it ends.
    edges: Option<(Look, Look)>,
    pub matches_whole_lines: bool,
    has_twins: bool,
}

/// The text that a regex stands for, if that is all that it does and it lies within a line.
fn literal(regex: &str) -> Option<String> {
    let letter = |(kind, text): (Kind, &str)| match kind {
        Kind::Plain('\0' | '\r' | '\n') => None,
        Kind::Plain(letter)
            if !text.starts_with('\\') || regex_syntax::is_meta_character(letter) =>
        {
            Some(letter)
        }
        _ => None,
    };
    tokens(regex).map(letter).collect()
}

/// The length of the twin that starts `text`, and its ASCII letter.
fn twin(text: &[u8]) -> Option<(usize, u8)> {
    let found = TWINS.into_iter().find(|(twin, _)| text.starts_with(twin.as_bytes()));
    found.map(|(twin, letter)| (twin.len(), letter))
}

impl Words {
    /// `None` if the literals are few enough for a vector filter, or do not suit a list.
    pub(super) fn anywhere(literals: &Literals, case: Case) -> Option<Words> {
        let is_long = literals.len() > SetFinder::MAX_NEEDLES;
        let list = is_long.then(|| ListFinder::new(literals, case))??;
        Some(Words { list, edges: None, matches_whole_lines: false, has_twins: false })
    }

    /// `None` unless the regexes are many, and all plain.
    pub(super) fn of_regexes(regexes: &[String], options: &PatternOptions) -> Option<Words> {
        let literals: Vec<_> = regexes.iter().map(|regex| literal(regex)).collect::<Option<_>>()?;
        let ignore_case = match options.case {
            CaseMode::Sensitive => false,
            CaseMode::Insensitive => true,
            CaseMode::Smart => !literals.iter().any(|text| text.chars().any(char::is_uppercase)),
        };
        if ignore_case && !literals.iter().all(|text| text.is_ascii())
            || options.multiline && options.boundary == Boundary::Line
        {
            return None;
        }
        // The two crates number their assertions alike.
        let look = |look: hir::Look| Look::from_repr(look.as_repr());
        let edges = match syntax::edges(options) {
            Some((start, end)) => Some((look(start)?, look(end)?)),
            None => None,
        };
        let case = if ignore_case { Case::AsciiFold } else { Case::Exact };
        Some(Words {
            edges,
            matches_whole_lines: options.boundary == Boundary::Line,
            has_twins: ignore_case && !options.ascii_only,
            ..Words::anywhere(&literals.into_iter().map(String::into_bytes).collect(), case)?
        })
    }

    /// The length of the longest match.
    pub(super) fn longest(&self) -> usize {
        self.list.longest * if self.has_twins { TWIN_BYTES } else { 1 }
    }

    /// The first match in a text of many lines. Only a line by itself shows if a match fills it.
    pub(super) fn locate(&self, text: &[u8]) -> Option<usize> {
        let edges = self.edges.filter(|_| !self.matches_whole_lines);
        self.find_between(edges, text, 0).map(|found| found.start)
    }

    pub(super) fn find(&self, text: &[u8], from: usize) -> Option<Range<usize>> {
        self.find_between(self.edges, text, from)
    }

    fn find_between(
        &self,
        edges: Option<(Look, Look)>,
        text: &[u8],
        mut from: usize,
    ) -> Option<Range<usize>> {
        let looks = LookMatcher::new();
        let fits = |span: Range<usize>| {
            edges.is_none_or(|(start, end)| {
                looks.matches(start, text, span.start) && looks.matches(end, text, span.end)
            })
        };
        if !self.has_twins {
            return self.list.find(text, from, fits);
        }
        loop {
            let near = &text[from..text.len().min(from + TWIN_SCAN)];
            let leads = memchr::memchr2_iter(0xC5, 0xE2, near).map(|at| from + at);
            let first = leads.into_iter().find(|&at| twin(&text[at..]).is_some());
            let clear = first.unwrap_or(from + near.len());
            // A match that starts before this has no twin in it.
            let sure = if clear == text.len() {
                clear
            } else {
                clear.saturating_sub(self.list.longest).max(from)
            };
            let plain =
                self.list.find(&text[..clear], from, fits).filter(|found| found.start < sure);
            if plain.is_some() || clear == text.len() {
                return plain;
            }
            from = sure;
            if let Some(at) = first {
                if let found @ Some(_) = self.find_over_twins(text, sure..at + 1, &fits) {
                    return found;
                }
                from = at + 1;
            }
        }
    }

    /// The first match that starts in `starts`, with each twin read as its ASCII letter.
    fn find_over_twins(
        &self,
        text: &[u8],
        starts: Range<usize>,
        fits: &impl Fn(Range<usize>) -> bool,
    ) -> Option<Range<usize>> {
        let (mut letters, mut offsets, mut at) = (Vec::new(), vec![starts.start], starts.start);
        while at < text.len() && letters.len() < starts.len() + self.list.longest {
            let (len, letter) = twin(&text[at..]).unwrap_or((1, text[at]));
            at += len;
            letters.push(letter);
            offsets.push(at);
        }
        let in_text = |span: Range<usize>| offsets[span.start]..offsets[span.end];
        let found = self.list.find(&letters, 0, |span| fits(in_text(span)));
        found.map(in_text).filter(|found| starts.contains(&found.start))
    }
}
