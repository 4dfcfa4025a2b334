//! Finding lines for a regex that has no useful literal.
//!
//! A DFA walk waits for each table load before it can start the next. Walks over different lines
//! do not wait for each other, so several of them, interleaved, take the time of one.
//!
//! The DFA is for a looser regex that knows a non-ASCII character only by its first byte. That
//! keeps it small enough to build at once and to stay in cache. It is exact on ASCII lines.

use std::collections::HashMap;

use regex_automata::MatchKind;
use regex_automata::dfa::{Automaton, StartKind, dense};
use regex_automata::nfa::thompson::{self, WhichCaptures};
use regex_automata::util::start;
use regex_syntax::hir::{Class, ClassBytes, ClassBytesRange, Hir, HirKind, Look, Repetition};
use regex_syntax::utf8::Utf8Sequences;

use super::options::Ending;
use super::{required, syntax};

/// Enough walks to cover the latency of a load and an add, and few enough to stay in registers.
const LANES: usize = 6;
/// Bounds the time spent on a DFA that turns out too large.
const BUILD_LIMIT: usize = 1 << 19;

/// States are row offsets in the table. This one is entered at the LF of a line that matched,
/// and leads where the start state does.
const HIT: u16 = 0;

#[derive(Debug)]
pub(super) struct Lanes {
    /// Indexed by a state plus a byte's class. Any `u16` is in bounds, so the walk has no checks.
    table: Box<[u16; 1 << 16]>,
    classes: [u8; 256],
}

impl Lanes {
    /// `hir` must match no LF. `None` if its DFA is too large.
    pub(super) fn new(hir: &Hir) -> Option<Lanes> {
        let unsure = unsure_bytes(hir);
        let loose = syntax::map_leaves(hir, &|leaf| loosen(leaf, &unsure));
        let nfa_config = thompson::Config::new()
            .utf8(false)
            .which_captures(WhichCaptures::None)
            .nfa_size_limit(Some(BUILD_LIMIT));
        let nfa = thompson::Compiler::new().configure(nfa_config).build_from_hir(&loose).ok()?;
        let dfa_config = dense::Config::new()
            .match_kind(MatchKind::LeftmostFirst)
            .start_kind(StartKind::Unanchored)
            .accelerate(false)
            .determinize_size_limit(Some(BUILD_LIMIT))
            .dfa_size_limit(Some(BUILD_LIMIT));
        let dfa = dense::Builder::new().configure(dfa_config).build_from_nfa(&nfa).ok()?;
        Lanes::from_dfa(&dfa, &unsure)
    }

    fn from_dfa(dfa: &dense::DFA<Vec<u32>>, unsure: &ClassBytes) -> Option<Lanes> {
        let is_unsure = |byte: u8| unsure.iter().any(|r| (r.start()..=r.end()).contains(&byte));
        let mut examples = Vec::new();
        let mut keys = Vec::new();
        let classes: [u8; 256] = std::array::from_fn(|byte| {
            let byte = byte as u8;
            let key = (dfa.byte_classes().get(byte), byte == b'\n', is_unsure(byte));
            keys.iter().position(|&known| known == key).unwrap_or_else(|| {
                keys.push(key);
                examples.push(byte);
                keys.len() - 1
            }) as u8
        });
        let width = examples.len();
        // After `HIT` come the start state, and one that waits for the end of a matched line.
        let (begin, matched) = (width as u16, 2 * width as u16);
        let first = dfa.start_state(&start::Config::new().look_behind(Some(b'\n'))).ok()?;
        let mut rows = vec![Some(first), Some(first), None];
        let mut known = HashMap::from([(first, begin)]);
        let mut table = vec![0; 1 << 16];
        let mut row = 0;
        while let Some(&state) = rows.get(row) {
            for (class, &byte) in examples.iter().enumerate() {
                let next = state
                    .map(|state| dfa.next_state(state, byte))
                    .filter(|&next| !dfa.is_match_state(next))
                    .filter(|_| !is_unsure(byte));
                *table.get_mut(row * width + class)? = match (next, byte) {
                    (None, b'\n') => HIT,
                    (None, _) => matched,
                    (Some(_), b'\n') => begin,
                    (Some(next), _) => *known.entry(next).or_insert_with(|| {
                        rows.push(Some(next));
                        ((rows.len() - 1) * width) as u16
                    }),
                };
            }
            row += 1;
        }
        Some(Lanes { table: table.into_boxed_slice().try_into().ok()?, classes })
    }

    #[inline(always)]
    fn step(&self, state: u16, byte: u8) -> u16 {
        let class = u16::from(self.classes[usize::from(byte)]);
        self.table[usize::from(state.wrapping_add(class))]
    }

    /// Sets `ends` to the position of the last byte of each line that may match, in order.
    pub(super) fn sweep(&self, text: &[u8], ends: &mut Vec<usize>) {
        ends.clear();
        let mut bounds = [0; LANES + 1];
        for lane in 1..=LANES {
            let share = (text.len() * lane / LANES).max(bounds[lane - 1]);
            bounds[lane] = Ending::Lf.line_end(text, share);
        }
        let common = bounds.windows(2).map(|lane| lane[1] - lane[0]).min().unwrap_or(0);
        let lanes: [&[u8]; LANES] = std::array::from_fn(|lane| &text[bounds[lane]..][..common]);
        let mut states = [HIT; LANES];
        let mut done = 0;
        while done < common {
            done = self.walk(&lanes, &mut states, done);
            let hits = (0..LANES).filter(|&lane| states[lane] == HIT);
            ends.extend(hits.map(|lane| bounds[lane] + done - 1));
        }
        for (lane, mut state) in bounds.windows(2).zip(states) {
            for (at, &byte) in text.iter().enumerate().take(lane[1]).skip(lane[0] + common) {
                state = self.step(state, byte);
                if state == HIT {
                    ends.push(at);
                }
            }
            if lane[0] < lane[1] && text[lane[1] - 1] != b'\n' && self.step(state, b'\n') == HIT {
                ends.push(lane[1] - 1);
            }
        }
        ends.sort_unstable();
    }

    /// Steps all lanes together until one hits or they end. Gives the bytes done.
    #[inline(never)]
    fn walk(&self, lanes: &[&[u8]; LANES], states: &mut [u16; LANES], from: usize) -> usize {
        let len = lanes[0].len();
        let lanes = lanes.map(|lane| &lane[..len]);
        let mut now = *states;
        let mut at = from;
        while at < len {
            now = std::array::from_fn(|lane| self.step(now[lane], lanes[lane][at]));
            at += 1;
            if now.iter().fold(u16::MAX, |least, &state| least.min(state)) == HIT {
                break;
            }
        }
        *states = now;
        at
    }
}

/// The ASCII members and the other members' first bytes, for a class too large to spell out.
fn first_bytes(leaf: &HirKind) -> Option<(ClassBytes, ClassBytes)> {
    let HirKind::Class(whole @ Class::Unicode(class)) = leaf else { return None };
    let sequences = class.iter().flat_map(|range| Utf8Sequences::new(range.start(), range.end()));
    let (ascii, leads): (Vec<_>, Vec<_>) = (sequences.map(|sequence| sequence.as_slice()[0]))
        .map(|first| ClassBytesRange::new(first.start, first.end))
        .partition(|range| range.start().is_ascii());
    (!leads.is_empty() && required::members(whole).is_none())
        .then(|| (ClassBytes::new(ascii), ClassBytes::new(leads)))
}

/// The bytes on which the DFA gives up, and proposes the line.
fn unsure_bytes(hir: &Hir) -> ClassBytes {
    // An ASCII word boundary says nothing about a Unicode one beside a non-ASCII letter.
    if hir.properties().look_set().contains_word_unicode() {
        return ClassBytes::new([ClassBytesRange::new(0x80, 0xFF)]);
    }
    // A first byte that two classes share could be either, which doubles the states each time.
    let (mut seen, mut shared) = (Vec::<ClassBytes>::new(), ClassBytes::empty());
    let mut pending = vec![hir];
    while let Some(hir) = pending.pop() {
        pending.extend(hir.kind().subs());
        if let Some((_, leads)) = first_bytes(hir.kind()).filter(|class| !seen.contains(&class.1)) {
            for mut other in seen.iter().cloned() {
                other.intersect(&leads);
                shared.union(&other);
            }
            seen.push(leads);
        }
    }
    shared
}

fn loosen(leaf: &HirKind, unsure: &ClassBytes) -> Option<Hir> {
    if let Some((ascii, mut leads)) = first_bytes(leaf) {
        leads.difference(unsure);
        let bytes = |class| Hir::class(Class::Bytes(class));
        let sub = Box::new(bytes(ClassBytes::new([ClassBytesRange::new(0x80, 0xBF)])));
        let rest = Hir::repetition(Repetition { min: 0, max: None, greedy: true, sub });
        return Some(Hir::alternation(vec![bytes(ascii), Hir::concat(vec![bytes(leads), rest])]));
    }
    match leaf {
        HirKind::Look(look) => Some(Hir::look(match look {
            Look::WordUnicode => Look::WordAscii,
            Look::WordUnicodeNegate => Look::WordAsciiNegate,
            Look::WordStartUnicode => Look::WordStartAscii,
            Look::WordEndUnicode => Look::WordEndAscii,
            Look::WordStartHalfUnicode => Look::WordStartHalfAscii,
            Look::WordEndHalfUnicode => Look::WordEndHalfAscii,
            other => *other,
        })),
        _ => None,
    }
}
