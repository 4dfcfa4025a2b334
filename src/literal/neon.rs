//! The loops of `vector` for NEON: 64 bytes at a time, in four registers.
//!
//! NEON has no instruction that takes one bit from each lane. So each lane of a comparison is given
//! the weight of its bit, and neighbours are added until a byte stands for eight lanes:
//!
//! ```text
//! comparison   FF 00 FF FF 00 00 00 FF
//! weighted     01 00 04 08 00 00 00 80
//! added        01    0C    00    80
//! twice more   8D
//! ```
//!
//! An addition takes two registers, so four of them need little more work than one. That is why the
//! vector is four registers wide. A constant or a table is the same in all four, and the compiler
//! keeps it in one. Tables are looked up by nibbles, as in `avx2`.
//!
//! The program is compiled with NEON throughout, so there is nothing to detect.

use std::arch::aarch64::*;
use std::array::from_fn;
use std::ops::{ControlFlow, Range};

use super::buckets::Buckets;
use super::class::NibbleTables;
use super::class_table::{Run, Sequence};
use super::class_vector::{self, Scanned};
use super::table::{Matches, Stop, Table};
use super::vector::{self, Vector};

type Quad = [uint8x16_t; 4];

pub(super) fn filter(
    table: &Table,
    haystack: &[u8],
    windows: Range<usize>,
    matches: &mut Matches<'_>,
) -> ControlFlow<Stop, usize> {
    // SAFETY: the program is compiled for NEON.
    unsafe { vector::filter::<Quad>(table, haystack, windows, matches) }
}

pub(super) fn find_key(set: &Buckets, haystack: &[u8]) -> Option<usize> {
    // SAFETY: the program is compiled for NEON.
    unsafe { vector::find_key::<Quad>(set, haystack) }
}

pub(super) fn find_run(run: &Run, haystack: &[u8]) -> Scanned {
    // SAFETY: the program is compiled for NEON.
    unsafe { class_vector::find_run::<Quad>(run, haystack) }
}

pub(super) fn find_sequence(sequence: &Sequence, haystack: &[u8]) -> Scanned {
    // SAFETY: the program is compiled for NEON.
    unsafe { class_vector::find_sequence::<Quad>(sequence, haystack) }
}

pub(super) fn count_lines(sequence: &Sequence, haystack: &[u8]) -> usize {
    // SAFETY: the program is compiled for NEON.
    unsafe { class_vector::count_lines::<Quad>(sequence, haystack) }
}

/// Sums in byte-wide counters, which needs no mask at all.
pub(super) fn count(byte: u8, haystack: &[u8]) -> usize {
    let (blocks, rest) = haystack.as_chunks::<64>();
    let mut total = rest.iter().filter(|&&other| other == byte).count();
    // A block adds at most four to a counter.
    for run in blocks.chunks(usize::from(u8::MAX) / 4) {
        // SAFETY: the program is compiled for NEON, and a block has 64 bytes.
        unsafe {
            let mut counters = vdupq_n_u8(0);
            for block in run {
                let [a, b, c, d] = equal(Quad::load(block.as_ptr()), Quad::splat(byte));
                counters = vsubq_u8(counters, vaddq_u8(vaddq_u8(a, b), vaddq_u8(c, d)));
            }
            total += usize::from(vaddlvq_u8(counters));
        }
    }
    total
}

/// All ones in each lane where the two are equal.
#[inline]
#[target_feature(enable = "neon")]
fn equal(one: Quad, other: Quad) -> Quad {
    from_fn(|at| vceqq_u8(one[at], other[at]))
}

/// A bit for each lane of a comparison.
#[inline]
#[target_feature(enable = "neon")]
fn mask(comparison: Quad) -> u64 {
    let weights = vreinterpretq_u8_u64(vdupq_n_u64(0x8040_2010_0804_0201));
    let [a, b, c, d] = comparison.map(|lanes| vandq_u8(lanes, weights));
    let fours = add_pairs(add_pairs(a, b), add_pairs(c, d));
    low_half(add_pairs(fours, fours))
}

/// `vpaddq_u8`. Given that, the compiler sees that no carry can occur, and makes it three instructions.
#[inline]
#[target_feature(enable = "neon")]
fn add_pairs(low: uint8x16_t, high: uint8x16_t) -> uint8x16_t {
    let sums;
    // SAFETY: the instruction touches only these registers.
    unsafe {
        std::arch::asm!(
            "addp {:v}.16b, {:v}.16b, {:v}.16b",
            lateout(vreg) sums,
            in(vreg) low,
            in(vreg) high,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    sums
}

#[inline]
#[target_feature(enable = "neon")]
fn low_half(lanes: uint8x16_t) -> u64 {
    vgetq_lane_u64::<0>(vreinterpretq_u64_u8(lanes))
}

/// Pairing the lanes first is quicker than a maximum across the register.
#[inline]
#[target_feature(enable = "neon")]
fn has_any_bit(lanes: uint8x16_t) -> bool {
    low_half(vpmaxq_u8(lanes, lanes)) != 0
}

impl Vector for Quad {
    const LANES: usize = 64;
    type Lookup = [uint8x16_t; 2];

    #[inline]
    #[target_feature(enable = "neon")]
    unsafe fn splat(byte: u8) -> Quad {
        [vdupq_n_u8(byte); 4]
    }

    #[inline]
    #[target_feature(enable = "neon")]
    unsafe fn load(from: *const u8) -> Quad {
        // SAFETY: the caller promises 64 readable bytes.
        from_fn(|at| unsafe { vld1q_u8(from.add(16 * at)) })
    }

    #[inline]
    #[target_feature(enable = "neon")]
    unsafe fn load_short(bytes: &[u8]) -> Quad {
        let mut padded = [0; 64];
        padded[..bytes.len()].copy_from_slice(bytes);
        // SAFETY: the array has 64 bytes.
        unsafe { Quad::load(padded.as_ptr()) }
    }

    #[inline]
    #[target_feature(enable = "neon")]
    unsafe fn and(self, other: Quad) -> Quad {
        from_fn(|at| vandq_u8(self[at], other[at]))
    }

    #[inline]
    #[target_feature(enable = "neon")]
    unsafe fn or(self, other: Quad) -> Quad {
        from_fn(|at| vorrq_u8(self[at], other[at]))
    }

    #[inline]
    #[target_feature(enable = "neon")]
    unsafe fn xor(self, other: Quad) -> Quad {
        from_fn(|at| veorq_u8(self[at], other[at]))
    }

    #[inline]
    #[target_feature(enable = "neon")]
    unsafe fn min(self, other: Quad) -> Quad {
        from_fn(|at| vminq_u8(self[at], other[at]))
    }

    #[inline]
    #[target_feature(enable = "neon")]
    unsafe fn zeros(self) -> u64 {
        mask(self.map(|lanes| vceqzq_u8(lanes)))
    }

    #[inline]
    #[target_feature(enable = "neon")]
    unsafe fn has_zero(self) -> bool {
        let [a, b, c, d] = self;
        has_any_bit(vceqzq_u8(vminq_u8(vminq_u8(a, b), vminq_u8(c, d))))
    }

    #[inline]
    #[target_feature(enable = "neon")]
    unsafe fn is_zero(self) -> bool {
        let [a, b, c, d] = self;
        !has_any_bit(vorrq_u8(vorrq_u8(a, b), vorrq_u8(c, d)))
    }

    #[inline]
    #[target_feature(enable = "neon")]
    unsafe fn non_ascii(self) -> u64 {
        mask(self.map(|lanes| vcltzq_s8(vreinterpretq_s8_u8(lanes))))
    }

    #[inline]
    #[target_feature(enable = "neon")]
    unsafe fn class_tables(tables: &NibbleTables) -> [Quad; 2] {
        // SAFETY: each table has 16 bytes.
        tables.map(|table| [unsafe { vld1q_u8(table.as_ptr()) }; 4])
    }

    #[inline]
    #[target_feature(enable = "neon")]
    unsafe fn in_class(self, [[by_low, ..], [by_high, ..]]: [Quad; 2]) -> u64 {
        let needed = self.map(|lanes| vqtbl1q_u8(by_high, vshrq_n_u8::<4>(lanes)));
        // The top bit is kept, so that a byte above 127 falls outside the table and gives 0.
        let listed = self.map(|lanes| vqtbl1q_u8(by_low, vandq_u8(lanes, vdupq_n_u8(0x8F))));
        mask(equal(from_fn(|at| vandq_u8(listed[at], needed[at])), needed))
    }

    #[inline]
    #[target_feature(enable = "neon")]
    unsafe fn lookup_table(set: &Buckets, position: usize) -> [uint8x16_t; 2] {
        // SAFETY: each table has 16 bytes.
        set.by_nibbles[position].map(|table| unsafe { vld1q_u8(table.as_ptr()) })
    }

    #[inline]
    #[target_feature(enable = "neon")]
    unsafe fn lookup(self, [low, high]: [uint8x16_t; 2]) -> Quad {
        self.map(|lanes| {
            let by_low = vqtbl1q_u8(low, vandq_u8(lanes, vdupq_n_u8(0x0F)));
            vandq_u8(by_low, vqtbl1q_u8(high, vshrq_n_u8::<4>(lanes)))
        })
    }

    #[inline]
    #[target_feature(enable = "neon")]
    unsafe fn lookup_roughly(self, [low, _]: [uint8x16_t; 2]) -> Quad {
        self.map(|lanes| vqtbl1q_u8(low, vandq_u8(lanes, vdupq_n_u8(0x0F))))
    }
}
