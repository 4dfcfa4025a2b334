//! Adding to a file's lines those that open the functions which its matches are in.
//!
//! The file is read again for its outline, and only once it has a line to show. So a file with no
//! match costs nothing. Context is held back until its match is known, because the opening line
//! goes before it, or may be one of those lines:
//!
//! ```text
//! 3=def load(path):        12=def save(path):
//! 8-    file = open(path)  13:    write(path)
//! 9:    read(path)
//! ```

use std::collections::{HashSet, VecDeque};
use std::io::{self, Read};

use bytes::Bytes;

use super::decoding::{Decoder, RawInput};
use super::plan::Plan;
use super::scratch::WorkerScratch;
use super::target::Target;
use crate::outline::{Language, Opening, Outline};
use crate::output::Mode;
use crate::scan::{Guess, Line, OwnedLine, Role, is_utf8};
use crate::source::RandomAccess;

/// Enough of a file for its `#!` line.
const HEAD: u64 = 256;

pub(super) struct FunctionLines<'a> {
    plan: &'a Plan,
    target: Target<'a>,
    decoder: Decoder<'a>,
    /// The file's bytes, if the source holds them.
    held: Option<Bytes>,
    /// `None` until the first line comes.
    outlined: Option<Outlined>,
}

struct Outlined {
    text: Vec<u8>,
    outline: Outline,
    /// Context that may turn out to lead up to a match.
    waiting: VecDeque<OwnedLine>,
    /// The opening line that a reader would take the next match to be under.
    current: Option<u64>,
    /// All the opening lines that have been shown.
    shown: HashSet<u64>,
}

impl<'a> FunctionLines<'a> {
    pub(super) fn new(
        plan: &'a Plan,
        target: Target<'a>,
        decoder: Decoder<'a>,
        held: Option<Bytes>,
    ) -> FunctionLines<'a> {
        FunctionLines { plan, target, decoder, held, outlined: None }
    }

    pub(super) fn language(&self, head: &[u8]) -> Option<Language> {
        Language::of_file(self.target.shown_parts(self.plan)[1], head)
    }

    /// Reads the file if that is yet to do. Gives false if its language is not known.
    pub(super) fn prepare(&mut self) -> io::Result<bool> {
        if self.outlined.is_some() {
            return Ok(true);
        }
        let mut scratch = WorkerScratch::new(self.plan);
        let saved = match &self.held {
            Some(bytes) => RandomAccess::Held(bytes.clone()),
            None => RandomAccess::of_file(self.target.open(self.plan, &mut scratch.opener)?),
        };
        let mut reader = self.decoder.open(RawInput::File(saved), &mut scratch)?.reader;
        let mut text = Vec::new();
        reader.by_ref().take(HEAD).read_to_end(&mut text)?;
        let Some(language) = self.language(&text) else { return Ok(false) };
        reader.take(self.plan.scanner.options.max_buffer as u64).read_to_end(&mut text)?;
        self.plan.scanner.check_whole_size(text.len() as u64)?;
        self.outlined = Some(Outlined {
            outline: Outline::new(&text, language),
            text,
            waiting: VecDeque::new(),
            current: None,
            shown: HashSet::new(),
        });
        Ok(true)
    }

    /// Gives the lines that are to be written now. `line` itself comes after them, unless it is context.
    pub(super) fn lines_before(&mut self, line: &Line<'_>) -> Vec<OwnedLine> {
        let Some(file) = &mut self.outlined else { return Vec::new() };
        let context = self.plan.scanner.options.context;
        if line.role == Role::Context {
            file.waiting.push_back(OwnedLine::new(line));
            let may_wait = context.before().saturating_add(context.after());
            return file.waiting.drain(..file.waiting.len().saturating_sub(may_wait)).collect();
        }
        if line.role == Role::Match
            && let Some(opening) = file.opening_to_show(line.number, self.plan.format.options.mode)
        {
            let is_opening = |waiting: &&mut OwnedLine| waiting.number == opening.number;
            if let Some(waiting) = file.waiting.iter_mut().find(is_opening) {
                waiting.recast(Role::Function);
            } else {
                let group_start = line.number.saturating_sub(context.before() as u64);
                let at = file.waiting.partition_point(|waiting| waiting.number < group_start);
                let mut added = file.opening_line(&opening, line, self.plan);
                added.after_gap = match file.waiting.get_mut(at) {
                    Some(next) => std::mem::take(&mut next.after_gap),
                    None => line.after_gap,
                };
                file.waiting.insert(at, added);
            }
        }
        self.take_waiting()
    }

    pub(super) fn take_waiting(&mut self) -> Vec<OwnedLine> {
        self.outlined.as_mut().map_or(Vec::new(), |file| file.waiting.drain(..).collect())
    }
}

impl Outlined {
    fn opening_to_show(&mut self, number: u64, mode: Mode) -> Option<Opening> {
        let mut opening = self.outline.enclosing(number).cloned();
        let enclosing = opening.as_ref().map(|opening| opening.number);
        // A person can see that a match opens a function, and so needs neither that line again nor
        // its class for each method. A program cannot.
        if mode == Mode::Lines && self.outline.is_opening(number) {
            opening.take_if(|opening| self.shown.contains(&opening.number));
            self.shown.insert(number);
            self.current = Some(number);
        } else {
            opening.take_if(|_| self.current == enclosing);
            self.current = enclosing;
        }
        self.shown.extend(enclosing);
        opening
    }

    /// It is decoded from a legacy code page if the match is, or if a person will read it.
    fn opening_line(&self, opening: &Opening, matched: &Line<'_>, plan: &Plan) -> OwnedLine {
        let saved = &self.text[opening.range.clone()];
        let guessed = || {
            let guess = || Guess::of_text(&self.text, 0, plan.scanner.matcher.ending);
            plan.scanner.options.decodes_for_display.then(guess)?.map(|guess| guess.code_page)
        };
        let code_page = if is_utf8(saved) { None } else { matched.code_page.or_else(guessed) };
        let decoded = code_page.map(|page| page.decode_without_bom_handling(saved).0);
        OwnedLine::new(&Line {
            role: Role::Function,
            after_gap: false,
            number: opening.number,
            offset: opening.range.start as u64,
            skipped: 0,
            text: decoded.as_ref().map_or(saved, |text| text.as_bytes()),
            code_page,
            spans: &[],
            replacements: &[],
        })
    }
}
