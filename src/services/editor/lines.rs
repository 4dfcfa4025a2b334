//! Reported lines as an editor gets them: as Unicode, in its own units, and of a bounded size.

use std::ops::Range;

use base64::Engine;
use serde::{Deserialize, Serialize};

use crate::output::Record;
use crate::pattern::Ending;
use crate::scan::Role;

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
pub(super) struct PathName {
    pub path: String,
    /// The exact path in base64, if it is not UTF-8.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub path_bytes: Option<String>,
}

impl PathName {
    pub(super) fn new(path: &[u8]) -> PathName {
        let exact = str::from_utf8(path)
            .is_err()
            .then(|| base64::engine::general_purpose::STANDARD.encode(path));
        PathName { path: String::from_utf8_lossy(path).into_owned(), path_bytes: exact }
    }
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct EditorLine {
    #[serde(flatten)]
    name: PathName,
    line: u64,
    text: String,
    ranges: Vec<Range<usize>>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    context: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    function: bool,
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
    let stripped_ending = if ending == Ending::Nul { Ending::Nul } else { Ending::Auto };
    // Where the next line starts in the record, and the matches that do not end before it.
    let (mut start, mut matches) = (0, &record.ranges[..]);
    let rows = record.text.split_inclusive(move |&byte| byte == ending.byte());
    rows.zip(record.number..).map(move |(row, number)| {
        let (text, place) = (stripped_ending.strip(row), start..start + row.len());
        start = place.end;
        let is_earlier =
            |found: &&Range<usize>| found.end <= place.start && found.start < place.start;
        matches = &matches[matches.iter().take_while(is_earlier).count()..];
        let is_last = place.end == record.text.len();
        let mut ranges = Vec::new();
        if record.role == Role::Match {
            let clip = |at: usize| floor(text, at.saturating_sub(place.start).min(text.len()));
            let here = matches.iter().take_while(|found| found.start < place.end || is_last);
            ranges.extend(here.take(MAX_RANGES).map(|found| clip(found.start)..clip(found.end)));
            // An empty pattern also matches inside a character.
            ranges.dedup();
        }
        let window = window_of(text, ranges.first());
        EditorLine {
            name: PathName::new(&record.path),
            line: number,
            ranges: in_units(text, &ranges, units),
            context: record.role != Role::Match,
            function: record.role == Role::Function,
            text_start: window.as_ref().map(|window| units.count(&text[..window.start])),
            text: String::from_utf8_lossy(window.map_or(text, |window| &text[window])).into_owned(),
        }
    })
}

/// The part of a line to send, if it is too long to send whole.
fn window_of(text: &[u8], first_match: Option<&Range<usize>>) -> Option<Range<usize>> {
    if text.len() <= WINDOW {
        return None;
    }
    let start = floor(text, first_match.map_or(0, |first| first.start.saturating_sub(LEAD)));
    Some(start..floor(text, text.len().min(start + WINDOW)))
}

/// The starts of `ranges` never go back, so a long line is counted only once.
fn in_units(text: &[u8], ranges: &[Range<usize>], units: Units) -> Vec<Range<usize>> {
    let (mut counted_to, mut position) = (0, 0);
    let mut converted = Vec::with_capacity(ranges.len());
    for range in ranges {
        position += units.count(&text[counted_to..range.start]);
        counted_to = range.start;
        converted.push(position..position + units.count(&text[range.clone()]));
    }
    converted
}
