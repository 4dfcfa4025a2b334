//! The tables for a fixed number of byte classes in a row, with their plain loops.
//!
//! The loops are Boyer-Moore's bad-character rule with classes in place of bytes. A window is
//! compared from its right end. A byte that its position refuses moves the window on until that
//! byte is under a class that accepts it, or else past it. For `\d\d-\d\d`:
//!
//! ```text
//! text     v e r   1 2 - 3 4
//! window   d d - d d            `1` fits. No class accepts the space, so go past it.
//! window           d d - d d    All five fit.
//! ```

use std::ops::Range;

use super::class::ByteClass;
#[cfg(vectors)]
use super::class::NibbleTables;

/// One class, `len` times over.
#[derive(Clone, Debug)]
pub(super) struct Run {
    pub len: usize,
    accepts: [bool; 256],
    #[cfg(vectors)]
    pub tables: NibbleTables,
}

impl Run {
    pub(super) fn new(class: ByteClass, len: usize) -> Run {
        assert!(len > 0);
        Run {
            len,
            accepts: std::array::from_fn(|byte| class.contains(byte as u8)),
            #[cfg(vectors)]
            tables: class.nibble_tables(),
        }
    }

    /// The first window that fits, from `start` on.
    pub(super) fn find_by_bytes(&self, haystack: &[u8], mut start: usize) -> Option<usize> {
        // The bytes from `start` to here are known to be members.
        let mut known_to = start;
        loop {
            let end = start + self.len;
            let unknown = haystack.get(known_to..end)?;
            match unknown.iter().rposition(|&byte| !self.accepts[usize::from(byte)]) {
                Some(refused) => (start, known_to) = (known_to + refused + 1, end),
                None => return Some(start),
            }
        }
    }
}

/// Up to [`Sequence::LONGEST`] classes, each with its own members.
#[derive(Clone, Debug)]
pub(super) struct Sequence {
    pub len: usize,
    /// For each byte, a bit for each position that accepts it.
    positions: [u64; 256],
    /// Whether a window also counts as fitting if its second byte is not ASCII.
    pub stops_at_non_ascii: bool,
    /// The positions that a vector loop tests. With three classes or fewer, that is all of them.
    #[cfg(vectors)]
    pub probes: [(usize, NibbleTables); 3],
}

impl Sequence {
    pub(super) const LONGEST: usize = 64;

    pub(super) fn new(classes: &[ByteClass], stops_at_non_ascii: bool) -> Sequence {
        let shortest = if stops_at_non_ascii { 2 } else { 1 };
        assert!((shortest..=Sequence::LONGEST).contains(&classes.len()));
        let mut positions = [0; 256];
        for (position, class) in classes.iter().enumerate() {
            for byte in 0..=u8::MAX {
                positions[usize::from(byte)] |= u64::from(class.contains(byte)) << position;
            }
        }
        Sequence {
            len: classes.len(),
            positions,
            stops_at_non_ascii,
            #[cfg(vectors)]
            probes: choose_probes(classes).map(|at| (at, classes[at].nibble_tables())),
        }
    }

    /// How far the window at `start` must move, or 0 if it fits.
    #[inline]
    pub(super) fn shift(&self, haystack: &[u8], start: usize) -> usize {
        for (position, &byte) in haystack[start..start + self.len].iter().enumerate().rev() {
            let accepted_at = self.positions[usize::from(byte)];
            // The number of positions, from this one leftwards, that refuse the byte.
            let refusing = (accepted_at << (63 - position)).leading_zeros() as usize;
            if refusing > 0 {
                return refusing.min(position + 1);
            }
        }
        0
    }

    /// The first of the windows that start in `starts` to fit its classes.
    pub(super) fn find_by_bytes(&self, haystack: &[u8], starts: Range<usize>) -> Option<usize> {
        let mut start = starts.start;
        while start < starts.end && start + self.len <= haystack.len() {
            match self.shift(haystack, start) {
                0 => return Some(start),
                shift => start += shift,
            }
        }
        None
    }
}

/// The three rarest positions, but of two kinds of class if there are two. Three dashes of a UUID
/// would fit all along a line of dashes.
#[cfg(vectors)]
fn choose_probes(classes: &[ByteClass]) -> [usize; 3] {
    let chances: Vec<f64> = classes.iter().map(|class| class.chance()).collect();
    let mut order: Vec<usize> = (0..classes.len()).collect();
    order.sort_by(|&one, &other| chances[one].total_cmp(&chances[other]));
    if let Some(other_kind) = order.iter().position(|&at| classes[at] != classes[order[0]]) {
        order[1..=other_kind].rotate_right(1);
    }
    std::array::from_fn(|rank| order[rank.min(order.len() - 1)])
}
