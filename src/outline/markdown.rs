//! Markdown: a heading's text lasts until the next heading of its level or a higher one.

use super::scope::{Scope, SourceLine, source_lines};

/// A line with this indent is code.
const CODE_INDENT: usize = 4;

pub(super) fn scopes(text: &[u8]) -> Vec<Scope> {
    // Each open scope is its start and its level.
    let (mut scopes, mut open) = (Vec::new(), Vec::<(usize, usize)>::new());
    let mut unread: Option<Unread<'_>> = None;
    // Where the lines start that an underline would make a heading of.
    let (mut paragraph, mut follows_blank) = (None, true);
    for line in source_lines(text) {
        if let Some(block) = &unread {
            if block.ends_with(line) {
                (unread, follows_blank) = (None, true);
            }
            continue;
        }
        unread = Unread::starting_with(line, text);
        let underlined = paragraph.zip(underline_level(line));
        let heading = underlined.or(hash_level(line).map(|level| (line.offset, level)));
        if let Some((heading_start, level)) = heading {
            while let Some((start, _)) = open.pop_if(|(_, outer)| *outer >= level) {
                scopes.push(Scope { start, end: heading_start.saturating_sub(1) });
            }
            open.push((heading_start, level));
        }
        let ends_paragraph = line.text.is_empty() || heading.is_some() || unread.is_some();
        if ends_paragraph || starts_other_block(line.text) {
            paragraph = None;
        } else if follows_blank && line.indent < CODE_INDENT {
            paragraph = Some(line.offset);
        }
        follows_blank = ends_paragraph;
    }
    scopes.extend(open.into_iter().map(|(start, _)| Scope { start, end: text.len() }));
    scopes
}

/// Lines that have no headings.
enum Unread<'a> {
    /// Code between rows of backticks or tildes.
    Fenced(&'a [u8]),
    FrontMatter,
    Comment,
}

impl<'a> Unread<'a> {
    fn starting_with(line: SourceLine<'a>, file: &[u8]) -> Option<Unread<'a>> {
        let fence = &line.text[..run_of(b'`', line.text).max(run_of(b'~', line.text))];
        if fence.len() >= 3 && !line.text[fence.len()..].contains(&b'`') {
            Some(Unread::Fenced(fence))
        } else if line.offset == 0 && line.text == b"---" {
            source_lines(file)
                .skip(1)
                .any(|later| later.text == b"---")
                .then_some(Unread::FrontMatter)
        } else {
            let is_open = line.text.starts_with(b"<!--") && !Unread::Comment.ends_with(line);
            is_open.then_some(Unread::Comment)
        }
    }

    fn ends_with(&self, line: SourceLine<'_>) -> bool {
        match self {
            Unread::Fenced(fence) => {
                line.text.starts_with(fence) && run_of(fence[0], line.text) == line.text.len()
            }
            Unread::FrontMatter => line.text == b"---",
            Unread::Comment => memchr::memmem::find(line.text, b"-->").is_some(),
        }
    }
}

fn run_of(byte: u8, text: &[u8]) -> usize {
    text.iter().take_while(|&&other| other == byte).count()
}

fn hash_level(line: SourceLine<'_>) -> Option<usize> {
    let level = run_of(b'#', line.text);
    let has_space = line.text.get(level).is_none_or(u8::is_ascii_whitespace);
    ((1..=6).contains(&level) && has_space && line.indent < CODE_INDENT).then_some(level)
}

fn underline_level(line: SourceLine<'_>) -> Option<usize> {
    let is_all = |byte| !line.text.is_empty() && run_of(byte, line.text) == line.text.len();
    match line.indent {
        CODE_INDENT.. => None,
        _ if is_all(b'=') => Some(1),
        _ => is_all(b'-').then_some(2),
    }
}

/// A list, a quotation, a table, a rule or HTML. A row of dashes after one is a rule.
fn starts_other_block(text: &[u8]) -> bool {
    let digits = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
    matches!(
        text,
        [b'-' | b'*' | b'+', b' ', ..] | [b'>' | b'|' | b'<', ..] | [b'-', b'-', b'-', ..]
    ) || digits > 0 && matches!(text[digits..], [b'.' | b')', b' ', ..])
}
