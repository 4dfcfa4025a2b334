//! `--keep-case`: finding a name in any style, and writing its replacement in the style found.
//!
//! A *name* is a run of *words*, joined by `_`, by `-`, or by a change of case. [`names`] splits the
//! pattern, the match and the replacement alike:
//!
//! ```text
//! pattern      scroll_off      ─▶ the regex scroll[_-]?off, which ignores case
//! match        ScrollOff       ─▶ a Style: capitalized words, with nothing between them
//! replacement  view_margin     ─▶ ViewMargin
//! ```
//!
//! The replacement's first name takes the style of the match's first, and so on. A group is copied,
//! apart from the initial that marks it as a word of a camel-case name.

use std::ops::Range;

use bstr::ByteSlice;
use rustc_hash::FxHashSet;
use unicode_normalization::char::is_combining_mark;

use super::replace::ReplacementPart;
use super::tokens::{TokenKind, tokens};

const ANY_JOINER: &str = "[_-]?";
/// Stands for a group while a replacement is split: a letter that has no case.
const GROUP: char = 'ー';

/// Its words, as ranges of characters.
type Name = Vec<Range<usize>>;

/// `ß` does not count, since it also stands among capitals.
fn is_small(letter: char) -> bool {
    letter.is_lowercase() && letter != 'ß'
}

fn names(text: &[char]) -> Vec<Name> {
    let at = |index: usize| text.get(index).copied().unwrap_or(' ');
    let mut names: Vec<Name> = Vec::new();
    let mut last_was_small = false;
    for (index, &letter) in text.iter().enumerate() {
        if !letter.is_alphanumeric() && !is_combining_mark(letter) {
            last_was_small = false;
            continue;
        }
        // The `S` of `HTTPServer` starts a word, and the `L` of `URLs` does not.
        let is_plural = at(index + 1) == 's' && !is_small(at(index + 2));
        let starts_word =
            letter.is_uppercase() && (last_was_small || is_small(at(index + 1)) && !is_plural);
        last_was_small = is_small(letter) || last_was_small && !letter.is_uppercase();

        let word = index..index + 1;
        let Some(name) = names.last_mut() else {
            names.push(vec![word]);
            continue;
        };
        let last = name.last_mut().expect("a name has a word");
        let is_number = at(last.end - 1).is_numeric() && letter.is_numeric();
        match text[last.end..index] {
            [] if !starts_word => last.end = word.end,
            [] => name.push(word),
            ['_' | '-'] if !is_number => name.push(word),
            _ => names.push(vec![word]),
        }
    }
    names
}

fn extent(name: &Name) -> Range<usize> {
    name[0].start..name[name.len() - 1].end
}

fn lower_case(text: &[char]) -> String {
    String::from_iter(text).to_lowercase()
}

/// The letters that a regex must match, each with the index of its token. A space stands for any
/// other part, and for a look-behind, whose length must stay fixed.
fn literal_letters(tokens: &[(TokenKind, &str)]) -> (Vec<char>, Vec<usize>) {
    use TokenKind::{Close, Open, Or, Plain, Repeat};
    // A name goes on through the brackets of `(get|set)_value`, unless a group may match nothing.
    let may_be_empty = |pair: &[(TokenKind, &str)]| match (pair[0], pair[1].0) {
        ((Close, _), Repeat) | ((Open | Or, _), Or | Close) => true,
        ((Open, opening), _) => opening.ends_with(['=', '!']),
        _ => false,
    };
    let skips_brackets = !tokens.windows(2).any(may_be_empty);
    let (mut letters, mut indexes) = (Vec::new(), Vec::new());
    let mut depth_in_look_behind = 0;
    for (index, &(kind, text)) in tokens.iter().enumerate() {
        match kind {
            Open if depth_in_look_behind > 0 || matches!(text, "(?<=" | "(?<!") => {
                depth_in_look_behind += 1
            }
            Close if depth_in_look_behind > 0 => depth_in_look_behind -= 1,
            _ => {}
        }
        let is_repeated = matches!(tokens.get(index + 1), Some((Repeat, _)));
        letters.push(match kind {
            Open | Close if skips_brackets => continue,
            Plain(letter) if !is_repeated && depth_in_look_behind == 0 => letter,
            _ => ' ',
        });
        indexes.push(index);
    }
    (letters, indexes)
}

/// The regex with any joiner, or none, between the words of each name in it.
pub(super) fn in_any_style(regex: &str) -> String {
    let tokens = Vec::from_iter(tokens(regex));
    let (letters, indexes) = literal_letters(&tokens);
    let mut texts = Vec::from_iter(tokens.iter().map(|token| token.1.to_owned()));
    for pair in names(&letters).iter().flat_map(|name| name.windows(2)) {
        let end = pair[0].end;
        if end < pair[1].start {
            texts[indexes[end]] = ANY_JOINER.to_owned();
        } else {
            // Between the groups, so that neither gains the joiner.
            let last = indexes[end - 1];
            let closes = tokens[last + 1..].iter().take_while(|token| token.0 == TokenKind::Close);
            texts[last + closes.count()] += ANY_JOINER;
        }
    }
    texts.concat()
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Case {
    Lower,
    Upper,
    Capitalized,
}

impl Case {
    /// `None` if no letter has a case.
    fn of(word: &[char]) -> Option<Case> {
        let first = word.iter().find(|&&letter| letter.is_uppercase() || is_small(letter))?;
        Some(match (first.is_uppercase(), word.iter().copied().any(is_small)) {
            (false, _) => Case::Lower,
            (true, true) => Case::Capitalized,
            (true, false) => Case::Upper,
        })
    }

    fn apply(self, text: &str) -> String {
        match self {
            Case::Lower => text.to_lowercase(),
            Case::Upper => text.to_uppercase(),
            Case::Capitalized => {
                let lower = text.to_lowercase();
                let mut letters = lower.chars();
                letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
            }
        }
    }
}

/// How a name is written.
#[derive(Clone, Copy)]
struct Style {
    first: Case,
    later: Case,
    joiner: &'static str,
}

impl Style {
    const UPPER: Style = Style { first: Case::Upper, later: Case::Upper, joiner: "_" };

    fn camel(first: Case) -> Style {
        Style { first, later: Case::Capitalized, joiner: "" }
    }

    fn joined(first: Case, joiner: &'static str) -> Style {
        Style { first, later: if first == Case::Upper { first } else { Case::Lower }, joiner }
    }

    fn is_camel(self) -> bool {
        self.joiner.is_empty() && self.later == Case::Capitalized
    }
}

/// What stands between the first two words. `None` if there is only one.
fn joiner_of(text: &[char], name: &Name) -> Option<&'static str> {
    Some(match text[name[0].end..name.get(1)?.start] {
        [] => "",
        ['-'] => "-",
        _ => "_",
    })
}

/// A match, and the bytes on each side of it.
struct Found<'a> {
    letters: Vec<char>,
    before: &'a [u8],
    after: &'a [u8],
}

/// One character of a replacement's own text, a byte that is none, or a group.
enum Unit {
    Letter(char),
    Byte(u8),
    Group(Range<usize>),
}

/// Writes replacements in the style of their matches.
#[derive(Debug)]
pub(super) struct CaseKeeper {
    /// The patterns' names with nothing to tell their words apart, such as `scrolloff`.
    run_together: FxHashSet<String>,
}

impl CaseKeeper {
    /// `regexes` are the patterns as they were typed.
    pub(super) fn new(regexes: &[String]) -> CaseKeeper {
        let mut run_together = FxHashSet::default();
        for regex in regexes {
            let (letters, _) = literal_letters(&Vec::from_iter(tokens(regex)));
            for name in names(&letters) {
                // `vec2` is in every style.
                if name[1..].iter().any(|word| letters[word.start].is_alphabetic()) {
                    let words = name.into_iter().map(|word| lower_case(&letters[word]));
                    run_together.insert(words.collect());
                }
            }
        }
        CaseKeeper { run_together }
    }

    /// `parts` are what `text[matched]` would be replaced with, were its case not kept.
    pub(super) fn restyle<'a>(
        &self,
        text: &[u8],
        matched: Range<usize>,
        parts: impl Iterator<Item = ReplacementPart<'a>>,
    ) -> Vec<ReplacementPart<'a>> {
        let units = units(parts);
        let typed = Vec::from_iter(units.iter().map(|unit| match unit {
            Unit::Letter(letter) => *letter,
            Unit::Byte(_) => ' ',
            Unit::Group(_) => GROUP,
        }));
        let (before, after) = (&text[..matched.start], &text[matched.end..]);
        let found = Found { letters: text[matched.clone()].chars().collect(), before, after };
        let old_names = replaced_names(&found, text, matched, &units);

        let mut writer = Writer { text, parts: Vec::new() };
        let (mut written, mut style) = (0, None);
        let is_lone_group = |name: &Name| matches!(units[extent(name)], [Unit::Group(_)]);
        let new_names = names(&typed).into_iter().filter(|name| !is_lone_group(name));
        for (index, name) in new_names.enumerate() {
            let (old, typed_joiner) = (old_names.get(index), joiner_of(&typed, &name));
            style = match old {
                Some(old) => self.style_of(&found, old, typed_joiner),
                // Further names stay as they were typed, except among capitals.
                None => style.filter(|last: &Style| last.later == Case::Upper),
            };
            let Some(style) = style else { continue };
            writer.copy(&units[written..name[0].start]);
            for (place, word) in name.iter().enumerate() {
                let mut case = if place == 0 { style.first } else { style.later };
                let letters = &typed[word.clone()];
                // An acronym keeps its capitals, whether it was typed or found so.
                let is_acronym = |word: &[char]| Case::of(word) == Some(Case::Upper);
                let mut old_words =
                    old.into_iter().flatten().map(|old| &found.letters[old.clone()]);
                if style.is_camel()
                    && case == Case::Capitalized
                    && (typed_joiner == Some("") && is_acronym(letters)
                        || old_words
                            .any(|old| is_acronym(old) && lower_case(old) == lower_case(letters)))
                {
                    case = Case::Upper;
                }
                writer.push(if place == 0 { b"" } else { style.joiner.as_bytes() });
                writer.word(&units[word.clone()], case, style.is_camel() && name.len() > 1);
            }
            written = extent(&name).end;
        }
        writer.copy(&units[written..]);
        writer.parts
    }

    /// The style of one name of a match. `None` if it has no letter with a case.
    fn style_of(
        &self,
        found: &Found<'_>,
        name: &Name,
        typed_joiner: Option<&'static str>,
    ) -> Option<Style> {
        let mut cases = name.iter().filter_map(|word| Case::of(&found.letters[word.clone()]));
        let first = cases.next()?;
        Some(match joiner_of(&found.letters, name) {
            Some("") if first == Case::Lower => Style::camel(first),
            Some("") => Style::camel(Case::Capitalized),
            Some(joiner) => match cases.next() {
                Some(later) => Style { first, later, joiner },
                None => Style::joined(first, joiner),
            },
            None => self.style_of_word(found, name[0].clone(), first, typed_joiner),
        })
    }

    /// One word does not show how words are joined, but the name that it is a part of may.
    fn style_of_word(
        &self,
        found: &Found<'_>,
        word: Range<usize>,
        case: Case,
        typed_joiner: Option<&'static str>,
    ) -> Style {
        let before = if word.start == 0 { found.before } else { b"" };
        let after = if word.end == found.letters.len() { found.after } else { b"" };
        let is_in_snake = matches!(before, [.., letter, b'_'] if letter.is_ascii_alphanumeric())
            || matches!(after, [b'_', letter, ..] if letter.is_ascii_alphanumeric());
        let is_beside_small =
            before.last().into_iter().chain(after.first()).any(u8::is_ascii_lowercase);
        match case {
            _ if self.run_together.contains(&lower_case(&found.letters[word.clone()])) => {
                Style::joined(case, "")
            }
            // The `X` of `getX`.
            Case::Upper if word.len() == 1 && is_beside_small => Style::camel(Case::Capitalized),
            Case::Upper => Style::UPPER,
            Case::Capitalized => Style::camel(case),
            Case::Lower if after.first().is_some_and(u8::is_ascii_uppercase) => Style::camel(case),
            Case::Lower if is_in_snake => Style::joined(case, "_"),
            Case::Lower => match typed_joiner {
                Some("") | None => Style::camel(case),
                Some(joiner) => Style::joined(case, joiner),
            },
        }
    }
}

fn units<'a>(parts: impl Iterator<Item = ReplacementPart<'a>>) -> Vec<Unit> {
    let mut units = Vec::new();
    for part in parts {
        match part {
            ReplacementPart::Group(range) => units.push(Unit::Group(range)),
            ReplacementPart::Text(text) => {
                for chunk in text.utf8_chunks() {
                    units.extend(chunk.valid().chars().map(Unit::Letter));
                    units.extend(chunk.invalid().iter().copied().map(Unit::Byte));
                }
            }
        }
    }
    units
}

/// The names of a match, less those that a group of the replacement copies, if any are left then.
fn replaced_names(
    found: &Found<'_>,
    text: &[u8],
    matched: Range<usize>,
    units: &[Unit],
) -> Vec<Name> {
    let starts =
        Vec::from_iter(text[matched.clone()].char_indices().map(|at| matched.start + at.0));
    let is_copied = |name: &Name| {
        let ends = [starts[name[0].start], starts[extent(name).end - 1]];
        let holds = |group: &Range<usize>| ends.iter().all(|at| group.contains(at));
        units.iter().any(|unit| matches!(unit, Unit::Group(group) if holds(group)))
    };
    let (copied, replaced): (Vec<_>, Vec<_>) =
        names(&found.letters).into_iter().partition(is_copied);
    if replaced.is_empty() { copied } else { replaced }
}

/// Puts a restyled replacement together.
struct Writer<'a> {
    /// What the groups are parts of.
    text: &'a [u8],
    parts: Vec<ReplacementPart<'static>>,
}

impl Writer<'_> {
    fn push(&mut self, bytes: &[u8]) {
        match self.parts.last_mut() {
            Some(ReplacementPart::Text(text)) => text.to_mut().extend_from_slice(bytes),
            _ => self.parts.push(ReplacementPart::Text(bytes.to_vec().into())),
        }
    }

    fn copy(&mut self, units: &[Unit]) {
        for unit in units {
            match unit {
                Unit::Letter(letter) => self.push(letter.encode_utf8(&mut [0; 4]).as_bytes()),
                Unit::Byte(byte) => self.push(&[*byte]),
                Unit::Group(range) => self.parts.push(ReplacementPart::Group(range.clone())),
            }
        }
    }

    /// `marks_initial` is set where only the case of its first letter shows that it is a word.
    fn word(&mut self, units: &[Unit], case: Case, marks_initial: bool) {
        let are_letters = |a: &Unit, b: &Unit| matches!((a, b), (Unit::Letter(_), Unit::Letter(_)));
        for (index, run) in units.chunk_by(are_letters).enumerate() {
            match run {
                [Unit::Group(range)] if index == 0 && marks_initial => {
                    self.group_with_initial(range.clone(), case)
                }
                [Unit::Group(_)] => self.copy(run),
                _ => {
                    let letters = String::from_iter(run.iter().filter_map(|unit| match unit {
                        Unit::Letter(letter) => Some(letter),
                        _ => None,
                    }));
                    let is_past_initial = index > 0 && case == Case::Capitalized;
                    let case = if is_past_initial { Case::Lower } else { case };
                    self.push(case.apply(&letters).as_bytes());
                }
            }
        }
    }

    fn group_with_initial(&mut self, mut group: Range<usize>, case: Case) {
        if let (Some(initial), len) =
            bstr::decode_utf8(self.text.get(group.clone()).unwrap_or_default())
        {
            let (old, new) = (initial.to_string(), case.apply(&initial.to_string()));
            if new != old {
                self.push(new.as_bytes());
                group.start += len;
            }
        }
        self.parts.push(ReplacementPart::Group(group));
    }
}

#[cfg(test)]
mod tests;
