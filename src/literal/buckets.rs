//! The lookup tables that test a position against a few dozen needles at once.
//!
//! Each needle is filed in one of eight buckets under its rarest run of up to four bytes, its
//! *key*. For each position of the key, a table maps a byte to the buckets that accept it there,
//! as one bit each. With `foo` in bucket 0 and `far` in bucket 1:
//!
//! ```text
//!              position 0    position 1    position 2
//! tables       f -> 11       o -> 01       o -> 01
//!                            a -> 10       r -> 10
//! text "far"        11    &       10    &       10    = 10   compare the needles of bucket 1
//! text "for"        11    &       01    &       10    = 00   no needle is here
//! ```
//!
//! A vector instruction does such a lookup for 32 or 64 positions at once: see `vector::find_key`.

use super::needle::{Case, Needle};
use super::rarity::chance;

pub(super) const KEY: usize = 4;
const BUCKETS: usize = 8;

#[derive(Clone, Debug)]
pub(super) struct Buckets {
    /// Each needle, with the offset of its key.
    needles: [Vec<(Needle, usize)>; BUCKETS],
    tables: [[u8; 256]; KEY],
    /// The key's length, from 1 to [`KEY`].
    pub width: usize,
    /// `tables` by the low six bits of the byte, which is what AVX-512 can look up.
    #[cfg(target_arch = "x86_64")]
    pub by_six_bits: [[u8; 64]; KEY],
    /// `tables` by the low nibble, and by the high one, which is what AVX2 and NEON can look up.
    #[cfg(vectors)]
    pub by_nibbles: [[[u8; 16]; 2]; KEY],
}

/// Where the rarest `width` bytes of `needle` start.
fn rarest_key(needle: &[u8], width: usize, case: Case) -> usize {
    let chances = needle.windows(width).map(|key| chance(key, case)).enumerate();
    chances.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(offset, _)| offset)
}

impl Buckets {
    /// No needle may be empty.
    pub(super) fn new(needles: &[Vec<u8>], case: Case) -> Buckets {
        let width = needles.iter().map(Vec::len).fold(KEY, usize::min);
        let keyed = |needle: &Vec<u8>| (Needle::new(needle, case), rarest_key(needle, width, case));
        let mut keyed: Vec<(Needle, usize)> = needles.iter().map(keyed).collect();
        // Similar keys share a bucket, which then accepts fewer mixtures of them.
        keyed.sort_by(|(a, a_key), (b, b_key)| a.bytes[*a_key..].cmp(&b.bytes[*b_key..]));
        let mut buckets = Buckets {
            needles: Default::default(),
            tables: [[0; 256]; KEY],
            width,
            #[cfg(target_arch = "x86_64")]
            by_six_bits: [[0; 64]; KEY],
            #[cfg(vectors)]
            by_nibbles: [[[0; 16]; 2]; KEY],
        };
        for (index, (needle, offset)) in keyed.into_iter().enumerate() {
            let bucket = index * BUCKETS / needles.len();
            for (position, &byte) in needle.bytes[offset..offset + width].iter().enumerate() {
                buckets.accept(position, byte, bucket);
                buckets.accept(position, byte ^ case.mask(byte), bucket);
            }
            buckets.needles[bucket].push((needle, offset));
        }
        buckets
    }

    fn accept(&mut self, position: usize, byte: u8, bucket: usize) {
        let (byte, bit) = (usize::from(byte), 1 << bucket);
        self.tables[position][byte] |= bit;
        #[cfg(target_arch = "x86_64")]
        {
            self.by_six_bits[position][byte % 64] |= bit;
        }
        #[cfg(vectors)]
        {
            self.by_nibbles[position][0][byte % 16] |= bit;
            self.by_nibbles[position][1][byte / 16] |= bit;
        }
    }

    /// The position of the first key that is part of a whole needle, without vector code.
    pub(super) fn find_key_by_bytes(&self, haystack: &[u8]) -> Option<usize> {
        (0..(haystack.len() + 1).saturating_sub(self.width)).find(|&at| self.is_key(haystack, at))
    }

    /// Whether a whole needle has its key at `at`.
    #[inline]
    pub(super) fn is_key(&self, haystack: &[u8], at: usize) -> bool {
        let key = self.tables.iter().zip(&haystack[at..at + self.width]);
        let mut buckets = key.fold(u8::MAX, |all, (table, &byte)| all & table[usize::from(byte)]);
        while buckets != 0 {
            for (needle, offset) in &self.needles[buckets.trailing_zeros() as usize] {
                let start = at.checked_sub(*offset);
                let window = start.and_then(|start| haystack.get(start..start + needle.len()));
                if window.is_some_and(|window| needle.mismatch(window).is_none()) {
                    return true;
                }
            }
            buckets &= buckets - 1;
        }
        false
    }
}
