//! Replacement templates: text with `$1`, `${name}` and `$$`.

use super::engine::Engine;
use super::spans::Span;

#[derive(Debug)]
pub(super) struct Template(Vec<TemplatePart>);

#[derive(Debug)]
enum TemplatePart {
    Byte(u8),
    Group(usize),
}

impl Template {
    pub(super) fn new(mut text: &[u8], engine: &Engine) -> Template {
        let mut parts = Vec::new();
        while let [first, rest @ ..] = text {
            text = rest;
            match (first, rest, reference(rest)) {
                (b'$', [b'$', after @ ..], _) => {
                    parts.push(TemplatePart::Byte(b'$'));
                    text = after;
                }
                (b'$', _, Some((name, after))) => {
                    let index = name.parse().ok().or_else(|| engine.group_index(name));
                    parts.extend(index.map(TemplatePart::Group));
                    text = after;
                }
                _ => parts.push(TemplatePart::Byte(*first)),
            }
        }
        Template(parts)
    }

    /// Whether it refers to any group but the whole match.
    pub(super) fn needs_groups(&self) -> bool {
        self.0.iter().any(|part| matches!(part, TemplatePart::Group(1..)))
    }

    /// A group that is absent or took no part in the match expands to nothing.
    pub(super) fn expand(&self, text: &[u8], span: &Span, out: &mut Vec<u8>) {
        for part in &self.0 {
            match part {
                TemplatePart::Byte(byte) => out.push(*byte),
                TemplatePart::Group(0) => out.extend_from_slice(&text[span.range.clone()]),
                TemplatePart::Group(index) => {
                    let range = span.groups.get(*index).cloned().flatten();
                    out.extend_from_slice(range.and_then(|r| text.get(r)).unwrap_or_default());
                }
            }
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
