//! All the patterns of a search, compiled: which lines they select, and where they match.

use std::io;
use std::ops::{ControlFlow, Range};
use std::sync::OnceLock;

use regex_syntax::hir::Hir;

use super::cancel::Cancel;
use super::cursor::Cursor;
use super::engine::Engine;
use super::error::PatternError;
use super::explain::explain_program;
use super::letters::Letters;
use super::needed::{self, Needed};
use super::needles::Needles;
use super::options::{Ending, PatternOptions, Scope, Spelling, Syntax};
use super::replace::{ReplacementPart, Template};
use super::sieve::{SavedForms, Sieve};
use super::spans::{self, FileSpans, Span, SpanOptions, TermSpans};
use super::term::Term;
use super::{tokens, typed};
use crate::literal::{Kernel, LineCounter, chance_in_code_page};

/// All the workers of a search share one.
#[derive(Debug)]
pub(crate) struct Matcher {
    /// The main term, then the `--and` terms.
    pub(super) positive: Vec<Term>,
    negative: Vec<Term>,
    /// One for each positive term, or none.
    templates: Vec<Template>,
    scope: Scope,
    overlapping: bool,
    pub ending: Ending,
    pub kernel: Kernel,
    /// The regexes that are not ASCII, unless they are to be found only as typed.
    lettered: Vec<String>,
    letters: OnceLock<Letters>,
    /// What it was compiled with, less the patterns.
    pub(super) options: PatternOptions,
    cancel: Cancel,
}

impl Matcher {
    pub(crate) fn new(options: &PatternOptions) -> Result<Matcher, PatternError> {
        let regexes = |patterns: &[Vec<u8>]| -> Result<Vec<String>, PatternError> {
            patterns.iter().map(|pattern| typed::as_regex(pattern, options.syntax)).collect()
        };
        let (any, and, not) =
            (regexes(&options.patterns)?, regexes(&options.and)?, regexes(&options.not)?);
        let all = || any.iter().chain(&and).chain(&not);
        if options.overlapping {
            let is_plain = |regex: &String| {
                tokens::tokens(regex).all(|token| matches!(token.0, tokens::TokenKind::Plain(_)))
            };
            if options.syntax == Syntax::Regex && !any.iter().chain(&and).all(is_plain) {
                return Err(PatternError::new(
                    "--overlapping needs a literal, and this pattern is a regex\n\n\
                     Pass --fixed-strings (-F) to search for its text as it is.",
                ));
            }
        }
        let mut options = options.without_patterns();
        if options.ending == Ending::Auto && all().any(|regex| typed::names_cr(regex)) {
            options.ending = Ending::Lf;
        }
        if options.overlapping && any.len() > 1 {
            return Err(PatternError::new("--overlapping takes one pattern, not several"));
        }
        let cancel = Cancel::default();
        let alone = |regex| Term::new(std::slice::from_ref(regex), &options, &cancel);
        let mut positive = vec![Term::new(&any, &options, &cancel)?];
        positive.extend(and.iter().map(alone).collect::<Result<Vec<_>, _>>()?);
        let negative = not.iter().map(alone).collect::<Result<_, _>>()?;
        let templates: Vec<_> = match &options.replacement {
            Some(text) => {
                positive.iter().map(|term| Template::new(text, &term.typed.engine)).collect()
            }
            None => Vec::new(),
        };
        if let Some(template) = templates.first().filter(|_| options.rewrites) {
            template.check_groups(&positive[0].typed.engine, any.len())?;
        }
        let scope = if and.is_empty() && not.is_empty() { Scope::Line } else { options.scope };
        let mut lettered = [any, and, not].into_iter().flatten().collect::<Vec<_>>();
        lettered.retain(|regex| !regex.is_ascii() && options.spelling == Spelling::Any);
        Ok(Matcher {
            positive,
            negative,
            templates,
            scope,
            overlapping: options.overlapping,
            ending: options.ending,
            kernel: options.kernel,
            lettered,
            letters: OnceLock::new(),
            options,
            cancel,
        })
    }

    /// How each term is searched for, in words.
    pub(crate) fn explain(&self) -> String {
        let mut out = String::new();
        for (index, term) in self.positive.iter().enumerate() {
            out.push_str(if index == 0 { "" } else { "\n--and\n" });
            explain_program(&term.typed, self.kernel, &mut out);
        }
        for term in &self.negative {
            out.push_str("\n--not\n");
            explain_program(&term.typed, self.kernel, &mut out);
        }
        out
    }

    /// Makes every search with this matcher, running or later, end soon with an error.
    pub(crate) fn cancel(&self) {
        self.cancel.set();
    }

    /// Whether a small file can take long enough for someone to want to cancel its search.
    pub(crate) fn may_be_slow(&self) -> bool {
        self.terms().any(|term| term.typed.engine.may_be_slow())
    }

    fn terms(&self) -> impl Iterator<Item = &Term> {
        self.positive.iter().chain(&self.negative)
    }

    /// Whether a match may span lines, so that a hit may be several lines long.
    pub(crate) fn spans_lines(&self) -> bool {
        self.shown_terms().iter().any(|term| term.typed.spans_lines)
    }

    /// Whether a file must be in memory all at once.
    pub(crate) fn needs_whole_file(&self) -> bool {
        self.scope == Scope::File || self.spans_lines()
    }

    /// Whether lines are found by a literal or by classes, and so at about the speed of reading them.
    pub(crate) fn has_filter(&self) -> bool {
        self.positive[0].typed.locator.is_filter()
    }

    pub(crate) fn uses_pcre2(&self) -> bool {
        self.positive[0].typed.engine.is_pcre2()
    }

    /// A counter of the lines that it selects, if there is one that need not visit each.
    pub(crate) fn line_counter(&self) -> Option<LineCounter> {
        let main = &self.positive[0];
        let is_plain = self.has_one_term() && !main.has_letters;
        if is_plain { main.typed.line_counter(self.kernel) } else { None }
    }

    /// The literals without which a UTF-8 text has no selected line.
    pub(crate) fn needed(&self) -> Option<Needed> {
        needed::of(&self.positive[0])
    }

    /// `None` if `text` has none of [`Needed::sought`], of which there must be some. Otherwise an
    /// offset, at the start of a line, before which nothing is selected.
    #[inline]
    pub(crate) fn first_sought(&self, text: &[u8]) -> Option<usize> {
        let at = needed::first_sought(&self.positive[0], text)?;
        let earlier_line_end = memchr::memrchr(self.ending.byte(), &text[..at]);
        Some(earlier_line_end.filter(|_| !self.needs_whole_file()).map_or(0, |end| end + 1))
    }

    pub(crate) fn replaces(&self) -> bool {
        !self.templates.is_empty()
    }

    /// The longest possible match, if a line can be searched a piece at a time.
    pub(crate) fn longest_match(&self) -> Option<usize> {
        match (&self.positive[..], &self.negative[..]) {
            ([only], []) => only.typed.longest,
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

    /// The terms whose matches are shown or replaced.
    fn spanned_terms(&self) -> &[Term] {
        if self.options.rewrites { &self.positive[..1] } else { &self.positive }
    }

    /// Where a match in `lines` may start. Like ripgrep, a search leaves out an empty one at the very
    /// end of a last line that has no ending. Replacing `$` must not.
    #[inline]
    pub(crate) fn starts_in(&self, text: &[u8], lines: Range<usize>) -> Range<usize> {
        let takes_end =
            self.options.rewrites && text[..lines.end].last() != Some(&self.ending.byte());
        lines.start..lines.end + usize::from(takes_end)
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
        if self.has_one_term() {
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
            for term in self.spanned_terms() {
                self.term_lines(term, text, usize::MAX, lines)?;
            }
            lines.sort_by_key(|line| line.start);
            let touching = usize::from(self.spans_lines());
            lines.dedup_by(|next, kept| {
                let joins = next.start < kept.end + touching;
                if joins {
                    kept.end = kept.end.max(next.end);
                }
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
        if term.typed.spans_lines {
            self.spanning_lines(term, text, limit, lines)
        } else {
            term.lines(text, limit, lines)
        }
    }

    fn spanning_lines(
        &self,
        term: &Term,
        text: &[u8],
        limit: usize,
        lines: &mut Vec<Range<usize>>,
    ) -> io::Result<()> {
        let mut cursor = Cursor::new(term, text);
        if !cursor.may_match() {
            return Ok(());
        }
        let first = lines.len();
        let (mut from, mut left) = (0, limit);
        while from < text.len()
            && left > 0
            && let Some(found) = cursor.find(from)?.map(|found| found.range)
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

    /// Sets `spans` to the matches of the positive terms that start in `text[starts]`, in order.
    pub(crate) fn spans(
        &self,
        text: &[u8],
        starts: Range<usize>,
        spans: &mut Vec<Span>,
    ) -> io::Result<()> {
        spans.clear();
        for (index, term) in self.spanned_terms().iter().enumerate() {
            match &term.typed.engine {
                // The finder follows the needle's period, which keeps this linear.
                Engine::Literals(Needles::One(finder))
                    if self.overlapping && !term.reads_otherwise(text) =>
                {
                    let found = finder.find_overlapping_iter(&text[starts.start..]);
                    let found = found.map(|at| starts.start + at).take_while(|&at| at < starts.end);
                    let ranges = found.map(|at| at..at + finder.needle().len());
                    spans.extend(ranges.map(|range| Span {
                        range,
                        term: index,
                        groups: Vec::new(),
                    }));
                }
                _ => self.term_spans(index, text, starts.start).take(starts.clone(), spans)?,
            }
        }
        if self.positive.len() > 1 {
            spans::merge(spans, self.overlapping);
        }
        Ok(())
    }

    /// The same for one part of a file after another, with one search from its start.
    pub(crate) fn file_spans<'a>(&'a self, text: &'a [u8]) -> FileSpans<'a> {
        let terms =
            (0..self.spanned_terms().len()).map(|index| self.term_spans(index, text, 0)).collect();
        FileSpans { terms, overlapping: self.overlapping }
    }

    #[inline]
    fn term_spans<'a>(&'a self, term: usize, text: &'a [u8], from: usize) -> TermSpans<'a> {
        let with_groups = self.templates.get(term).is_some_and(Template::needs_groups);
        let options = SpanOptions { term, overlapping: self.overlapping, with_groups };
        TermSpans::new(&self.positive[term], text, from, options)
    }

    /// Appends what `span`, a match in `text`, is to be replaced with.
    pub(crate) fn replace(&self, text: &[u8], span: &Span, out: &mut Vec<u8>) {
        self.templates[span.term].expand(text, span, out);
    }

    /// The same in parts, for a file in which the two kinds are saved differently.
    pub(crate) fn replacement_parts<'a>(
        &'a self,
        span: &'a Span,
    ) -> impl Iterator<Item = ReplacementPart<'a>> {
        self.templates[span.term].parts(span)
    }
}

/// What the search of legacy code pages needs to know. Only terms with non-ASCII letters count
/// here: one such as `\w+` matches in any code page, and so says nothing of which is right.
impl Matcher {
    /// How many patterns have non-ASCII letters that are to be found however they were saved.
    pub(crate) fn lettered_patterns(&self) -> usize {
        self.lettered.len()
    }

    pub(crate) fn letters(&self) -> &Letters {
        self.letters.get_or_init(|| Letters::of(&self.lettered))
    }

    fn lettered_terms(&self) -> impl Iterator<Item = &Term> {
        self.terms().filter(|term| term.has_letters)
    }

    /// Whether a line is selected as soon as a term with letters matches in it.
    pub(crate) fn has_one_term(&self) -> bool {
        self.positive.len() + self.negative.len() == 1
    }

    /// Whether `text` may match in a spelling that the patterns were not typed in.
    pub(crate) fn may_respell(&self, text: &[u8]) -> bool {
        self.lettered_terms().any(|term| term.reads_otherwise(text))
    }

    /// How many of the matches in `text` pass `test`. It stops counting at `limit`.
    pub(crate) fn count_lettered(
        &self,
        text: &[u8],
        limit: usize,
        test: impl Fn(&[u8]) -> bool,
    ) -> io::Result<usize> {
        let mut count = 0;
        for term in self.lettered_terms() {
            let mut count_in = |text: &[u8]| -> io::Result<()> {
                let options = SpanOptions { term: 0, overlapping: false, with_groups: false };
                let mut spans = TermSpans::new(term, text, 0, options);
                while count < limit
                    && let Some(span) = spans.next()?
                {
                    count += usize::from(test(&text[span.range]));
                }
                Ok(())
            };
            if term.typed.spans_lines {
                count_in(text)?;
            } else if self.ending.line_end(text, 0) == text.len() {
                count_in(self.ending.strip(text))?;
            } else {
                let mut lines = Vec::new();
                term.lines(text, usize::MAX, &mut lines)?;
                lines.into_iter().try_for_each(|line| count_in(self.ending.strip(&text[line])))?;
            }
        }
        Ok(count)
    }

    /// A sieve to be given to [`Matcher::each_encoded_line`].
    pub(crate) fn new_sieve(&self) -> Sieve {
        Sieve::new(self.lettered.iter().map(String::len).sum(), chance_in_code_page)
    }

    /// Visits the lines of `text` that may match once they are decoded from one of some code
    /// pages. `encoders` say how each saves a character, and must be the same for each use of
    /// `sieve`.
    pub(crate) fn each_encoded_line<B>(
        &self,
        text: &[u8],
        sieve: &Sieve,
        encoders: &[impl Fn(char) -> SavedForms],
        visit: impl FnMut(Range<usize>) -> ControlFlow<B>,
    ) -> io::Result<Option<B>> {
        let translated = || {
            let mut branches = Vec::new();
            for encode in encoders {
                branches.extend(self.lettered_terms().map(|term| term.translate(encode)));
            }
            Hir::alternation(branches)
        };
        let stopped_with = sieve.each(text, &self.options, &self.cancel, translated, visit);
        self.cancel.check().map(|()| stopped_with)
    }
}
