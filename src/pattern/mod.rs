//! Pattern text and options to a shared, immutable [`Matcher`].
//!
//! A line matches if the engine matches its text, taken alone and without its ending. Locators
//! only save the engine from seeing lines that cannot match.

mod engine;
mod error;
mod explain;
mod lanes;
mod locator;
mod needles;
mod options;
#[cfg(feature = "pcre2")]
mod pcre;
mod replace;
mod required;
mod spelling;
mod syntax;
mod term;
#[cfg(test)]
mod tests;
mod tokens;
mod words;

use std::io;
use std::ops::{ControlFlow, Range};

use unicode_normalization::UnicodeNormalization;

use crate::literal::Kernel;
use engine::Engine;
pub(crate) use error::PatternError;
use locator::Locator;
use needles::Needles;
pub(crate) use options::*;
use replace::Template;
use term::Term;

pub(crate) const PCRE2_ABSENT: &str =
    "PCRE2 is not available in this build; reinstall with the default features to get it";

/// One line on the PCRE2 library, if this build has it.
pub(crate) fn pcre2_version() -> Option<String> {
    #[cfg(feature = "pcre2")]
    return Some(pcre::version());
    #[cfg(not(feature = "pcre2"))]
    None
}

#[derive(Debug)]
pub(crate) struct Matcher {
    /// The main term, then the `--and` terms.
    positive: Vec<Term>,
    negative: Vec<Term>,
    /// One for each positive term, or none.
    templates: Vec<Template>,
    scope: Scope,
    overlapping: bool,
    pub ending: Ending,
    pub kernel: Kernel,
    /// The non-ASCII characters whose other spellings should be found, in all their forms.
    pub letters: String,
    /// Whether some of them are in a class, where a range stands for letters that it does not list.
    pub has_class: bool,
}

/// One match within a text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Span {
    pub range: Range<usize>,
    /// The term that matched, and where its search began: enough to find its groups.
    term: usize,
    from: usize,
}

impl Matcher {
    pub(crate) fn new(options: &PatternOptions) -> Result<Matcher, PatternError> {
        let regexes = |patterns: &[Vec<u8>]| -> Result<Vec<String>, PatternError> {
            patterns.iter().map(|pattern| spelling::as_regex(pattern, options.syntax)).collect()
        };
        let (any, and, not) =
            (regexes(&options.patterns)?, regexes(&options.and)?, regexes(&options.not)?);
        let all = || any.iter().chain(&and).chain(&not);
        if options.overlapping {
            let is_plain = |regex: &String| {
                tokens::tokens(regex).all(|token| matches!(token.0, tokens::Kind::Plain(_)))
            };
            if options.syntax == Syntax::Regex && !any.iter().chain(&and).all(is_plain) {
                return Err(PatternError::new(
                    "--overlapping needs a literal, and this pattern is a regex\n\n\
                     Pass --fixed-strings (-F) to search for its text as it is.",
                ));
            }
        }
        let mut options = options.clone();
        if options.ending == Ending::Auto && all().any(|regex| spelling::names_cr(regex)) {
            options.ending = Ending::Lf;
        }
        let alone = |regex| Term::new(std::slice::from_ref(regex), &options);
        let mut positive = if options.overlapping && any.len() > 1 {
            return Err(PatternError::new("--overlapping takes one pattern, not several"));
        } else {
            vec![Term::new(&any, &options)?]
        };
        positive.extend(and.iter().map(alone).collect::<Result<Vec<_>, _>>()?);
        let templates = (options.replacement.iter())
            .flat_map(|text| positive.iter().map(|term| Template::new(text, &term.engine)))
            .collect();
        let mut letters: Vec<char> = (all().filter(|regex| !regex.is_ascii()))
            .flat_map(|regex| regex.nfc())
            .flat_map(|letter| {
                spelling::forms(&letter.to_string()).concat().chars().collect::<Vec<_>>()
            })
            .filter(|letter| !letter.is_ascii() && options.spelling == Spelling::Any)
            .collect();
        letters.sort_unstable();
        letters.dedup();
        Ok(Matcher {
            negative: not.iter().map(alone).collect::<Result<_, _>>()?,
            positive,
            templates,
            scope: if and.is_empty() && not.is_empty() { Scope::Line } else { options.scope },
            overlapping: options.overlapping,
            ending: options.ending,
            kernel: options.kernel,
            letters: letters.into_iter().collect(),
            has_class: (all().filter(|regex| !regex.is_ascii()).flat_map(|r| tokens::tokens(r)))
                .any(|(kind, text)| kind == tokens::Kind::Class && !text.is_ascii()),
        })
    }

    /// Whether a match may span lines, so that a hit may be several lines long.
    pub(crate) fn spans_lines(&self) -> bool {
        self.shown_terms().iter().any(|term| term.spans_lines)
    }

    /// Whether a file must be in memory all at once.
    pub(crate) fn needs_whole_file(&self) -> bool {
        self.scope == Scope::File || self.spans_lines()
    }

    /// Whether lines are found by a literal, and so at about the speed of reading them.
    pub(crate) fn has_literal(&self) -> bool {
        matches!(self.positive[0].locator, Locator::Literals { .. })
    }

    pub(crate) fn uses_pcre2(&self) -> bool {
        !matches!(self.positive[0].engine, Engine::Literals(_) | Engine::Native(_))
    }

    pub(crate) fn replaces(&self) -> bool {
        !self.templates.is_empty()
    }

    /// The longest possible match, if a line can be searched a piece at a time.
    pub(crate) fn longest_match(&self) -> Option<usize> {
        match (&self.positive[..], &self.negative[..]) {
            ([only], []) => only.longest,
            _ => None,
        }
    }

    /// Whether the next match may start inside the last one.
    pub(crate) fn overlaps(&self) -> bool {
        self.overlapping
    }

    /// The terms whose lines are results. Under file scope that is every positive one.
    fn shown_terms(&self) -> &[Term] {
        if self.scope == Scope::File { &self.positive } else { &self.positive[..1] }
    }

    /// Sets `lines` to the matching lines of `text`, endings included. It may stop at `limit`.
    ///
    /// Where matches span lines, those that touch are joined into one range, and the limit counts
    /// matches.
    #[inline]
    pub(crate) fn lines(
        &self,
        text: &[u8],
        limit: usize,
        lines: &mut Vec<Range<usize>>,
    ) -> io::Result<()> {
        lines.clear();
        if self.scope == Scope::File {
            return self.lines_of_admitted_file(text, lines);
        }
        let main = &self.positive[0];
        if self.positive.len() + self.negative.len() == 1 {
            return self.term_lines(main, text, limit, lines);
        }
        self.term_lines(main, text, usize::MAX, lines)?;
        for line in std::mem::take(lines) {
            let own = &text[line.clone()];
            if self.passes(&self.positive[1..], |term| self.term_matches(term, own))? {
                lines.push(line);
            }
        }
        Ok(())
    }

    fn lines_of_admitted_file(&self, text: &[u8], lines: &mut Vec<Range<usize>>) -> io::Result<()> {
        if self.passes(&self.positive, |term| self.term_matches(term, text))? {
            for term in &self.positive {
                self.term_lines(term, text, usize::MAX, lines)?;
            }
            lines.sort_by_key(|line| line.start);
            let touching = usize::from(self.spans_lines());
            lines.dedup_by(|next, kept| {
                let joins = next.start < kept.end + touching;
                kept.end = if joins { kept.end.max(next.end) } else { kept.end };
                joins
            });
        }
        Ok(())
    }

    /// Whether all of `wanted` match, and no negative term does.
    fn passes(
        &self,
        wanted: &[Term],
        matches: impl Fn(&Term) -> io::Result<bool>,
    ) -> io::Result<bool> {
        let wanted = wanted.iter().map(|term| (term, true));
        for (term, expected) in wanted.chain(self.negative.iter().map(|term| (term, false))) {
            if matches(term)? != expected {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn term_matches(&self, term: &Term, text: &[u8]) -> io::Result<bool> {
        let mut first = Vec::new();
        self.term_lines(term, text, 1, &mut first)?;
        Ok(!first.is_empty())
    }

    /// Appends the lines on which one term matches.
    #[inline]
    fn term_lines(
        &self,
        term: &Term,
        text: &[u8],
        limit: usize,
        lines: &mut Vec<Range<usize>>,
    ) -> io::Result<()> {
        if term.spans_lines {
            return self.spanning_lines(term, text, limit, lines);
        }
        let outcome = term.locator.each(text, self.ending, |candidate| {
            let own = self.ending.strip(&text[candidate.line.clone()]);
            match if candidate.certain { Ok(true) } else { term.engine.is_match(own) } {
                Ok(true) => lines.push(candidate.line),
                Ok(false) => {}
                Err(error) => return ControlFlow::Break(Err(error)),
            }
            if lines.len() < limit { ControlFlow::Continue(()) } else { ControlFlow::Break(Ok(())) }
        });
        outcome.break_value().unwrap_or(Ok(()))
    }

    fn spanning_lines(
        &self,
        term: &Term,
        text: &[u8],
        limit: usize,
        lines: &mut Vec<Range<usize>>,
    ) -> io::Result<()> {
        if matches!(&term.locator, Locator::Literals { needles, .. } if needles.locate(text).is_none())
        {
            return Ok(());
        }
        let first = lines.len();
        let (mut from, mut left) = (0, limit);
        while from < text.len()
            && left > 0
            && let Some(found) = term.engine.find(text, from)?
        {
            from = found.end.max(found.start + 1);
            let last_byte = found.end.saturating_sub(1).max(found.start);
            left -= 1;
            let joined = lines[first..].last_mut();
            // A match inside the last range needs no search for line bounds, however long the line.
            if joined.as_ref().is_some_and(|joined| last_byte < joined.end) {
                continue;
            }
            let start = self.ending.line_around(text, found.start).start;
            let end = self.ending.line_end(text, last_byte);
            match joined {
                _ if start == end => break,
                Some(joined) if joined.end >= start => joined.end = end,
                _ => lines.push(start..end),
            }
        }
        Ok(())
    }

    /// Whether one line, with its ending, meets every term that applies to lines.
    pub(crate) fn selects(&self, line: &[u8]) -> io::Result<bool> {
        let mut lines = Vec::new();
        self.lines(line, 1, &mut lines)?;
        Ok(!lines.is_empty())
    }

    /// How many matches in `text` pass `test`, of the terms with non-ASCII letters. A term such as
    /// `\w+` matches in any code page, and so says nothing of which is right.
    pub(crate) fn count_lettered(
        &self,
        text: &[u8],
        test: impl Fn(&[u8]) -> bool,
    ) -> io::Result<usize> {
        let (mut lines, mut spans, mut count) = (Vec::new(), Vec::new(), 0);
        for term in self.positive.iter().chain(&self.negative).filter(|term| term.has_letters) {
            self.term_lines(term, text, usize::MAX, &mut lines)?;
            for line in lines.drain(..) {
                let own = &text[line.clone()];
                let (own, starts) = if term.spans_lines {
                    (text, line)
                } else {
                    (self.ending.strip(own), 0..own.len())
                };
                self.term_spans(term, 0, own, starts, &mut spans)?;
                count += spans.drain(..).filter(|span| test(&own[span.range.clone()])).count();
            }
        }
        Ok(count)
    }

    /// Sets `spans` to the matches of the positive terms that start in `text[starts]`, in order.
    pub(crate) fn spans(
        &self,
        text: &[u8],
        starts: Range<usize>,
        spans: &mut Vec<Span>,
    ) -> io::Result<()> {
        spans.clear();
        for (index, term) in self.positive.iter().enumerate() {
            self.term_spans(term, index, text, starts.clone(), spans)?;
        }
        if self.positive.len() > 1 {
            spans.sort_by_key(|span| (span.range.start, usize::MAX - span.range.end));
            spans.dedup_by(|next, kept| {
                let joins = next.range == kept.range
                    || next.range.start < kept.range.end && !self.overlapping;
                if joins {
                    kept.range.end = kept.range.end.max(next.range.end);
                }
                joins
            });
        }
        Ok(())
    }

    #[inline]
    fn term_spans(
        &self,
        term: &Term,
        index: usize,
        text: &[u8],
        starts: Range<usize>,
        spans: &mut Vec<Span>,
    ) -> io::Result<()> {
        let mut from = starts.start;
        if let (true, Engine::Literals(Needles::One(finder))) = (self.overlapping, &term.engine) {
            let found = finder.find_overlapping_iter(&text[from..]).map(|at| from + at);
            spans.extend(found.take_while(|&at| at < starts.end).map(|at| Span {
                range: at..at + finder.needle().len(),
                term: index,
                from: at,
            }));
            return Ok(());
        }
        let mut last_end = None;
        while from <= text.len()
            && let Some(range) = term.engine.find(text, from)?
            && range.start < starts.end
        {
            let next = if self.overlapping { 0 } else { range.end }.max(range.start + 1);
            // An empty match where the last one ended is no new match.
            if !(range.is_empty() && last_end == Some(range.end)) {
                last_end = Some(range.end);
                spans.push(Span { range, term: index, from });
            }
            from = next.max(from + 1);
        }
        Ok(())
    }

    /// Appends what `span`, a match in `text`, is to be replaced with.
    pub(crate) fn replace(&self, text: &[u8], span: &Span, out: &mut Vec<u8>) -> io::Result<()> {
        let template = &self.templates[span.term];
        let mut groups = if template.needs_groups() {
            self.positive[span.term].engine.groups(text, span.from)?
        } else {
            Vec::new()
        };
        groups.splice(..groups.len().min(1), [Some(span.range.clone())]);
        template.expand(text, &groups, out);
        Ok(())
    }
}
