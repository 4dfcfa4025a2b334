//! Going through one term's matches in a text, from left to right.

use std::io;
use std::ops::Range;

use super::edited::Edited;
use super::engine::Groups;
use super::term::Term;

/// One match, with positions in the text as it was given.
#[derive(Clone, Debug)]
pub(super) struct CursorMatch {
    pub range: Range<usize>,
    in_normal_copy: bool,
    /// Where the engine's search began, in the text that it saw: enough to find the groups.
    from: usize,
}

pub(super) struct Cursor<'a> {
    term: &'a Term,
    text: &'a [u8],
    /// Absent from nearly every search.
    normal: Option<Box<Normal>>,
}

/// With a normal copy, two searches run side by side. Each keeps the match that it has found
/// until the cursor gets there, so that neither goes over any text twice.
#[derive(Default)]
struct Normal {
    copy: Edited,
    /// If not, `copy` is empty and stands for the text itself.
    is_edited: bool,
    ahead_as_given: Ahead,
    ahead_in_copy: Ahead,
}

#[derive(Default)]
enum Ahead {
    #[default]
    Unknown,
    Match(CursorMatch),
    NoMore,
}

impl Ahead {
    /// The first match from `from` on. `search` looks for it, if it is not known.
    fn next(
        &mut self,
        from: usize,
        search: impl FnOnce() -> io::Result<Option<CursorMatch>>,
    ) -> io::Result<Option<CursorMatch>> {
        match self {
            Ahead::NoMore => Ok(None),
            Ahead::Match(found) if found.range.start >= from => Ok(Some(found.clone())),
            _ => {
                let found = search()?;
                *self = found.clone().map_or(Ahead::NoMore, Ahead::Match);
                Ok(found)
            }
        }
    }
}

impl<'a> Cursor<'a> {
    #[inline]
    pub(super) fn new(term: &'a Term, text: &'a [u8]) -> Cursor<'a> {
        let mut cursor = Cursor { term, text, normal: None };
        if term.reads_otherwise(text) {
            let mut normal = Box::<Normal>::default();
            normal.is_edited = term.normalize(text, &mut normal.copy);
            if normal.is_edited || term.composed.is_some() {
                cursor.normal = Some(normal);
            }
        }
        cursor
    }

    /// False only if there is no match. It is much quicker than a search by the engine.
    pub(super) fn may_match(&self) -> bool {
        self.term.typed.may_match(self.text)
            || (self.normal.as_ref())
                .is_some_and(|normal| self.term.normal_program().may_match(normal.text(self.text)))
    }

    /// The first match that starts at `from` or later. `from` must never go back.
    #[inline]
    pub(super) fn find(&mut self, from: usize) -> io::Result<Option<CursorMatch>> {
        let (term, text) = (self.term, self.text);
        term.cancel.check()?;
        let as_given = || {
            let range = term.typed.engine.find(text, from)?;
            Ok(range.map(|range| CursorMatch { range, in_normal_copy: false, from }))
        };
        let Some(normal) = &mut self.normal else { return as_given() };
        let Normal { copy, is_edited, ahead_as_given, ahead_in_copy } = &mut **normal;
        let in_copy = || {
            let from = copy.edited_position(from);
            let text = if *is_edited { &copy.text } else { text };
            let range = term.normal_program().engine.find(text, from)?;
            let range = range.map(|range| copy.original_range(range));
            Ok(range.map(|range| CursorMatch { range, in_normal_copy: true, from }))
        };
        let both = [ahead_as_given.next(from, as_given)?, ahead_in_copy.next(from, in_copy)?];
        // Of two that start together the longer wins, since the other may stop inside a letter.
        let order = |found: &CursorMatch| (found.range.start, std::cmp::Reverse(found.range.end));
        Ok(both.into_iter().flatten().min_by_key(order))
    }

    pub(super) fn groups(&self, found: &CursorMatch) -> io::Result<Groups> {
        let normal = match &self.normal {
            Some(normal) if found.in_normal_copy => normal,
            _ => return self.term.typed.engine.groups(self.text, found.from),
        };
        let groups =
            self.term.normal_program().engine.groups(normal.text(self.text), found.from)?;
        Ok(groups.into_iter().map(|group| Some(normal.copy.original_range(group?))).collect())
    }
}

impl Normal {
    fn text<'a>(&'a self, as_given: &'a [u8]) -> &'a [u8] {
        if self.is_edited { &self.copy.text } else { as_given }
    }
}
