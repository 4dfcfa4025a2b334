//! A set of bytes, as one position of a pattern accepts them.

use std::fmt;

use super::needle::Case;
use super::rarity::byte_chance;

/// Some ASCII bytes, and either all the other bytes or none of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct ByteClass {
    /// Bit `n` stands for byte `n`.
    ascii: u128,
    has_non_ascii: bool,
}

impl ByteClass {
    /// One byte that is not ASCII brings in all of those.
    pub(crate) fn of(bytes: impl IntoIterator<Item = u8>) -> ByteClass {
        let mut class = ByteClass::default();
        for byte in bytes {
            if byte.is_ascii() {
                class.ascii |= 1 << byte;
            } else {
                class.has_non_ascii = true;
            }
        }
        class
    }

    #[inline]
    pub(crate) fn contains(self, byte: u8) -> bool {
        if byte.is_ascii() { self.ascii >> byte & 1 == 1 } else { self.has_non_ascii }
    }

    pub(crate) fn is_ascii(self) -> bool {
        !self.has_non_ascii
    }

    pub(crate) fn overlaps(self, other: ByteClass) -> bool {
        self.ascii & other.ascii != 0 || self.has_non_ascii && other.has_non_ascii
    }

    pub(crate) fn union(self, other: ByteClass) -> ByteClass {
        ByteClass {
            ascii: self.ascii | other.ascii,
            has_non_ascii: self.has_non_ascii || other.has_non_ascii,
        }
    }

    /// The chance that a byte of mostly ASCII text is a member.
    pub(crate) fn chance(self) -> f64 {
        const NON_ASCII: f64 = 0.002;
        let (mut members, mut all) = (if self.has_non_ascii { NON_ASCII } else { 0.0 }, NON_ASCII);
        for byte in 0..0x80 {
            let chance = byte_chance(byte, Case::Exact);
            all += chance;
            members += if self.contains(byte) { chance } else { 0.0 };
        }
        members / all
    }

    /// The class as two tables for a vector's byte shuffle, which gives 0 for an index above 127.
    ///
    /// The first is indexed by the whole byte, and has a bit for each high nibble that goes with
    /// its low one. The second is indexed by the high nibble, and has that nibble's bit. A byte is
    /// a member if the first entry has every bit of the second. For a byte that is not ASCII the
    /// first entry is 0, so the second is 0 to accept it and 1 to refuse it.
    #[cfg(vectors)]
    pub(super) fn nibble_tables(self) -> NibbleTables {
        let (mut by_low, mut by_high) = ([0; 16], [u8::from(!self.has_non_ascii); 16]);
        for byte in 0..0x80 {
            by_high[usize::from(byte >> 4)] = 1 << (byte >> 4);
            by_low[usize::from(byte & 0x0F)] |= u8::from(self.contains(byte)) << (byte >> 4);
        }
        [by_low, by_high]
    }
}

#[cfg(vectors)]
pub(super) type NibbleTables = [[u8; 16]; 2];

/// As a regex would have it, such as `[0-9a-f]`.
impl fmt::Display for ByteClass {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let members: Vec<u8> = (0..=u8::MAX).filter(|&byte| self.contains(byte)).collect();
        f.write_str("[")?;
        for range in members.chunk_by(|byte, next| byte + 1 == *next) {
            match range {
                [first, _, .., last] => {
                    write!(f, "{}-{}", first.escape_ascii(), last.escape_ascii())?
                }
                few => write!(f, "{}", few.escape_ascii())?,
            }
        }
        f.write_str("]")
    }
}
