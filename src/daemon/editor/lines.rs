//! Reported lines as an editor gets them: as Unicode, in its own units, and of a bounded size.

use std::ops::Range;

use base64::Engine;
use serde::{Deserialize, Serialize};

use crate::output::Record;
use crate::pattern::Ending;

/// Of a longer line, about this many bytes are sent.
const WINDOW: usize = 2000;
/// The window starts this far before the first match.
const LEAD: usize = 200;
const MAX_RANGES: usize = 1000;

#[derive(Clone, Copy, Debug, Default, Deserialize)]
pub(super) enum Units {
    #[serde(rename = "utf-8")]
    Utf8,
    #[default]
    #[serde(rename = "utf-16")]
    Utf16,
    #[serde(rename = "utf-32")]
    Utf32,
}

impl Units {
    /// What is not UTF-8 counts as its bytes in UTF-8, and otherwise as the U+FFFD that is sent.
    pub(super) fn count(self, bytes: &[u8]) -> usize {
        match self {
            _ if bytes.is_ascii() => bytes.len(),
            Units::Utf8 => bytes.len(),
            Units::Utf16 => String::from_utf8_lossy(bytes).encode_utf16().count(),
            Units::Utf32 => String::from_utf8_lossy(bytes).chars().count(),
        }
    }
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Name {
    pub path: String,
    /// The exact path in base64, if it is not UTF-8.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub path_bytes: Option<String>,
}

impl Name {
    pub(super) fn new(path: &[u8]) -> Name {
        let exact = str::from_utf8(path)
            .is_err()
            .then(|| base64::engine::general_purpose::STANDARD.encode(path));
        Name { path: String::from_utf8_lossy(path).into_owned(), path_bytes: exact }
    }
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct EditorLine {
    #[serde(flatten)]
    name: Name,
    line: u64,
    text: String,
    ranges: Vec<Range<usize>>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    context: bool,
    /// Where in the line `text` starts, if it is only a window.
    #[serde(skip_serializing_if = "Option::is_none")]
    text_start: Option<usize>,
}

/// The start of the character that `at` is in.
fn floor(text: &[u8], at: usize) -> usize {
    let is_inside = |&at: &usize| text.get(at).is_some_and(|byte| byte & 0xC0 == 0x80);
    let start = (at.saturating_sub(3)..=at).rev().find(|at| !is_inside(at));
    let holds = |&start: &usize| start + bstr::decode_utf8(&text[start..]).1 > at;
    start.filter(holds).unwrap_or(at)
}

/// One for each line of the record. A match that spans lines has a range in each.
pub(super) fn lines(
    record: &Record,
    ending: Ending,
    units: Units,
) -> impl Iterator<Item = EditorLine> {
    let (mut start, mut rest) = (0, &record.ranges[..]);
    let rows = record.text.split_inclusive(move |&byte| byte == ending.byte()).zip(record.number..);
    rows.map(move |(row, number)| {
        let (text, own) = (
            if ending == Ending::Nul { ending } else { Ending::Auto }.strip(row),
            start..start + row.len(),
        );
        start = own.end;
        rest = &rest[rest
            .iter()
            .take_while(|found| found.end <= own.start && found.start < own.start)
            .count()..];
        let is_last = own.end == record.text.len();
        let here =
            rest.iter().take_while(|found| found.start < own.end || is_last).take(MAX_RANGES);
        let clip = |at: usize| floor(text, at.saturating_sub(own.start).min(text.len()));
        let mut found: Vec<_> = here
            .filter(|_| !record.is_context)
            .map(|found| clip(found.start)..clip(found.end))
            .collect();
        // An empty pattern also matches inside a character.
        found.dedup();
        // Starts never go back, so a long line is counted once.
        let (mut counted, mut position) = (0, 0);
        let convert = |found: &Range<usize>| {
            position +=
                units.count(&text[std::mem::replace(&mut counted, found.start)..found.start]);
            position..position + units.count(&text[found.clone()])
        };
        let from = floor(text, found.first().map_or(0, |first| first.start.saturating_sub(LEAD)));
        let window =
            (text.len() > WINDOW).then(|| from..floor(text, text.len().min(from + WINDOW)));
        EditorLine {
            name: Name::new(&record.path),
            line: number,
            ranges: found.iter().map(convert).collect(),
            context: record.is_context,
            text_start: window.as_ref().map(|window| units.count(&text[..window.start])),
            text: String::from_utf8_lossy(window.map_or(text, |window| &text[window])).into_owned(),
        }
    })
}
