//! Search for any of a few needles at once.
//!
//! Each needle is filed in one of eight buckets under its rarest run of up to four bytes, its
//! *key*. One table per key position maps a haystack byte to the buckets that accept it there,
//! so a vector of table lookups tests many positions against all needles.

use super::kernel::{Isa, Kernel};
use super::needle::{Case, Needle};
use super::rarity::chance;

pub(super) const KEY: usize = 4;
const BUCKETS: usize = 8;

#[derive(Clone, Debug)]
pub(crate) struct SetFinder {
    /// Each needle, with the offset of its key.
    buckets: [Vec<(Needle, usize)>; BUCKETS],
    tables: [[u8; 256]; KEY],
    /// The key's length, from 1 to [`KEY`].
    pub(super) width: usize,
    /// `tables` by the low six bits of the byte.
    #[cfg(target_arch = "x86_64")]
    pub(super) by_six_bits: [[u8; 64]; KEY],
    /// `tables` by the low nibble, and by the high one.
    #[cfg(target_arch = "x86_64")]
    pub(super) by_nibbles: [[[u8; 16]; 2]; KEY],
    kernel: Kernel,
}

impl SetFinder {
    /// With more needles, the buckets accept too much.
    pub(crate) const MAX_NEEDLES: usize = 48;
    /// Bounds the work per haystack byte on repetitive text.
    const MAX_LEN: usize = 64;

    /// `None` if the needles do not suit this method, or the kernel has no vector code for it.
    pub(crate) fn new(needles: &[Vec<u8>], case: Case, kernel: Kernel) -> Option<SetFinder> {
        let width = needles.iter().map(Vec::len).min()?.min(KEY);
        if width == 0
            || needles.len() > Self::MAX_NEEDLES
            || needles.iter().any(|needle| needle.len() > Self::MAX_LEN)
            || matches!(kernel.isa(), Isa::Portable | Isa::Scalar)
        {
            return None;
        }
        let mut keyed: Vec<(Needle, usize)> = (needles.iter())
            .map(|needle| {
                let keys = needle.windows(width).map(|key| chance(key, case)).enumerate();
                let rarest = keys.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |key| key.0);
                (Needle::new(needle, case), rarest)
            })
            .collect();
        // Similar keys share a bucket, which then accepts fewer mixtures of them.
        keyed.sort_by(|a, b| a.0.bytes[a.1..].cmp(&b.0.bytes[b.1..]));
        let mut set = SetFinder {
            buckets: Default::default(),
            tables: [[0; 256]; KEY],
            width,
            #[cfg(target_arch = "x86_64")]
            by_six_bits: [[0; 64]; KEY],
            #[cfg(target_arch = "x86_64")]
            by_nibbles: [[[0; 16]; 2]; KEY],
            kernel,
        };
        for (index, (needle, offset)) in keyed.into_iter().enumerate() {
            let bucket = index * BUCKETS / needles.len();
            for (position, &byte) in needle.bytes[offset..offset + width].iter().enumerate() {
                set.accept(position, byte, bucket);
                set.accept(position, byte ^ case.mask(byte), bucket);
            }
            set.buckets[bucket].push((needle, offset));
        }
        Some(set)
    }

    fn accept(&mut self, position: usize, byte: u8, bucket: usize) {
        let (byte, bit) = (usize::from(byte), 1 << bucket);
        self.tables[position][byte] |= bit;
        #[cfg(target_arch = "x86_64")]
        {
            self.by_six_bits[position][byte % 64] |= bit;
            self.by_nibbles[position][0][byte % 16] |= bit;
            self.by_nibbles[position][1][byte / 16] |= bit;
        }
    }

    /// The position of the first key that is part of a whole needle.
    pub(crate) fn find_key(&self, haystack: &[u8]) -> Option<usize> {
        match self.kernel.isa() {
            // SAFETY: a `Kernel` names only instruction sets that were detected.
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512 => unsafe { super::avx512::find_key(self, haystack) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2 => unsafe { super::avx2::find_key(self, haystack) },
            Isa::Portable | Isa::Scalar => self.find_key_by_bytes(haystack),
        }
    }

    pub(super) fn find_key_by_bytes(&self, haystack: &[u8]) -> Option<usize> {
        (0..(haystack.len() + 1).saturating_sub(self.width)).find(|&at| self.is_key(haystack, at))
    }

    #[inline]
    pub(super) fn is_key(&self, haystack: &[u8], at: usize) -> bool {
        let key = self.tables.iter().zip(&haystack[at..at + self.width]);
        let mut buckets = key.fold(u8::MAX, |all, (table, &byte)| all & table[usize::from(byte)]);
        while buckets != 0 {
            for (needle, offset) in &self.buckets[buckets.trailing_zeros() as usize] {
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
