//! Replacement templates: text with `$1`, `${name}` and `$$`.

use std::ops::Range;

use super::engine::Engine;
use super::error::PatternError;
use super::spans::Span;

#[derive(Debug)]
pub(super) struct Template {
    parts: Vec<TemplatePart>,
    /// The first name that stands for no group. It expands to nothing.
    unknown: Option<String>,
}

#[derive(Debug)]
enum TemplatePart {
    Text(Vec<u8>),
    Group(usize),
}

/// A part of what one match is replaced with.
pub(crate) enum ReplacementPart<'a> {
    /// From the template.
    Text(&'a [u8]),
    /// From the text that matched.
    Group(Range<usize>),
}

fn group_named(name: &str, engine: &Engine) -> Option<usize> {
    let index = name.parse().ok().or_else(|| engine.group_index(name))?;
    (index < engine.group_count()).then_some(index)
}

impl Template {
    pub(super) fn new(mut text: &[u8], engine: &Engine) -> Template {
        let mut template = Template { parts: Vec::new(), unknown: None };
        while let [first, rest @ ..] = text {
            text = rest;
            match (first, rest, reference(rest)) {
                (b'$', [b'$', after @ ..], _) => {
                    template.push_byte(b'$');
                    text = after;
                }
                (b'$', _, Some((name, after))) => {
                    match group_named(name, engine) {
                        Some(index) => template.parts.push(TemplatePart::Group(index)),
                        None => _ = template.unknown.get_or_insert_with(|| name.to_owned()),
                    }
                    text = after;
                }
                _ => template.push_byte(*first),
            }
        }
        template
    }

    fn push_byte(&mut self, byte: u8) {
        match self.parts.last_mut() {
            Some(TemplatePart::Text(text)) => text.push(byte),
            _ => self.parts.push(TemplatePart::Text(vec![byte])),
        }
    }

    /// Fails if it names a group that `engine`, which has so many patterns, does not have.
    pub(super) fn check_groups(
        &self,
        engine: &Engine,
        patterns: usize,
    ) -> Result<(), PatternError> {
        if patterns > 1 && self.needs_groups() {
            return Err(PatternError::new(
                "the replacement has a group, which belongs to only one of the patterns, so text would be lost\n\n\
                 Replace one pattern at a time, or join them with | and number the groups across all of it.",
            ));
        }
        let Some(name) = &self.unknown else { return Ok(()) };
        let mut splits = (1..name.len()).rev().map(|len| name.split_at(len));
        let advice = match splits.find(|(start, _)| group_named(start, engine).is_some()) {
            Some((group, rest)) => {
                format!("Write ${{{group}}}{rest} for group {group} followed by {rest:?}.")
            }
            None => format!("Write $${name} for a dollar sign followed by {name:?}."),
        };
        Err(PatternError::new(format!(
            "the replacement has ${name}, but the pattern has no such group, so text would be lost\n\n{advice}"
        )))
    }

    /// Whether it refers to any group but the whole match.
    pub(super) fn needs_groups(&self) -> bool {
        self.parts.iter().any(|part| matches!(part, TemplatePart::Group(1..)))
    }

    /// A group that took no part in the match is left out.
    pub(super) fn parts<'a>(&'a self, span: &'a Span) -> impl Iterator<Item = ReplacementPart<'a>> {
        self.parts.iter().filter_map(|part| match part {
            TemplatePart::Text(text) => Some(ReplacementPart::Text(text)),
            TemplatePart::Group(0) => Some(ReplacementPart::Group(span.range.clone())),
            TemplatePart::Group(index) => {
                span.groups.get(*index)?.clone().map(ReplacementPart::Group)
            }
        })
    }

    pub(super) fn expand(&self, text: &[u8], span: &Span, out: &mut Vec<u8>) {
        for part in self.parts(span) {
            out.extend_from_slice(match part {
                ReplacementPart::Text(own) => own,
                ReplacementPart::Group(range) => text.get(range).unwrap_or_default(),
            });
        }
    }
}

/// The group name at the start of `text`, and what follows it.
fn reference(text: &[u8]) -> Option<(&str, &[u8])> {
    let braced = text.strip_prefix(b"{");
    let body = braced.unwrap_or(text);
    let len = body.iter().take_while(|&&b| b.is_ascii_alphanumeric() || b == b'_').count();
    let (name, mut after) = body.split_at(len);
    if braced.is_some() {
        after = after.strip_prefix(b"}")?;
    }
    Some((str::from_utf8(name).ok().filter(|name| !name.is_empty())?, after))
}
