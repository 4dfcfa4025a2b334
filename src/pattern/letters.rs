//! The non-ASCII letters that a pattern names.
//!
//! A letter is a character with the accents that follow it. Only these letters are looked for in
//! other spellings and in legacy code pages, so an ASCII pattern pays for neither.

use std::sync::OnceLock;

use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};
use rustc_hash::FxHashSet;
use unicode_normalization::char::is_combining_mark;

use super::tokens::{TokenKind, class_tokens, tokens};

#[derive(Debug, Default)]
pub(crate) struct Letters {
    /// Each non-ASCII character that is written out, in order.
    characters: Vec<char>,
    /// Each letter that is written as several characters.
    sequences: Vec<String>,
    /// The ranges in classes, such as `[а-я]`, that reach beyond ASCII.
    ranges: Vec<ClassUnicodeRange>,
    in_any_case: OnceLock<Vec<String>>,
}

/// Whether `next` belongs to the letter before it: an accent, or a Hangul vowel or final.
pub(super) fn continues_letter(next: char) -> bool {
    next >= '\u{300}' && (('\u{1160}'..='\u{11FF}').contains(&next) || is_combining_mark(next))
}

/// The characters that the regex engine takes for `character` when it ignores case.
pub(super) fn cases(character: char) -> Vec<char> {
    let mut class = ClassUnicode::new([ClassUnicodeRange::new(character, character)]);
    class.case_fold_simple();
    class.iter().flat_map(|range| range.start()..=range.end()).collect()
}

impl Letters {
    pub(super) fn of<'a>(regexes: impl IntoIterator<Item = &'a String>) -> Letters {
        let (mut characters, mut sequences) = (FxHashSet::default(), FxHashSet::default());
        let mut ranges = Vec::new();
        for regex in regexes.into_iter().filter(|regex| !regex.is_ascii()) {
            let mut rest = regex.char_indices().peekable();
            while let Some((start, first)) = rest.next() {
                characters.insert(first);
                let mut end = None;
                while let Some((at, mark)) = rest.next_if(|next| continues_letter(next.1)) {
                    characters.insert(mark);
                    end = Some(at + mark.len_utf8());
                }
                sequences.extend(end.map(|end| &regex[start..end]));
            }
            if regex.contains('[') {
                let classes = tokens(regex).filter(|token| token.0 == TokenKind::Class);
                classes.for_each(|class| add_ranges(class.1, &mut ranges));
            }
        }
        let mut characters: Vec<char> = characters.into_iter().filter(|c| !c.is_ascii()).collect();
        characters.sort_unstable();
        let sequences = sequences.into_iter().map(str::to_owned).collect();
        Letters { characters, sequences, ranges, in_any_case: OnceLock::new() }
    }

    /// The non-ASCII characters as they were typed. Of a range, that is its two ends.
    pub(crate) fn written(&self) -> &[char] {
        &self.characters
    }

    pub(crate) fn ranges(&self) -> &[ClassUnicodeRange] {
        &self.ranges
    }

    /// The letters that are written out, in upper and lower case. A flag inside the pattern can
    /// make any part of it ignore case, and a case too many does no harm.
    pub(super) fn in_any_case(&self) -> &[String] {
        self.in_any_case.get_or_init(|| {
            let singles = self.characters.iter().flat_map(|&single| cases(single));
            let mut all: Vec<String> = singles.map(String::from).collect();
            for sequence in &self.sequences {
                let mut marks = sequence.chars();
                let bases = marks.next().map(cases).unwrap_or_default();
                all.extend(bases.iter().map(|base| format!("{base}{}", marks.as_str())));
            }
            all
        })
    }
}

fn add_ranges(class: &str, ranges: &mut Vec<ClassUnicodeRange>) {
    let members: Vec<(TokenKind, &str)> = class_tokens(class).collect();
    for three in members.windows(3) {
        if let [(TokenKind::Plain(first), _), (_, "-"), (TokenKind::Plain(last), _)] = *three
            && first <= last
            && !last.is_ascii()
        {
            ranges.push(ClassUnicodeRange::new(first.max('\u{80}'), last));
        }
    }
}
