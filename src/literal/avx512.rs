//! The loops of `vector` for AVX-512 with the BW and VBMI extensions: 64 bytes at a time.
//!
//! Its table lookup takes the low 6 bits of a byte, so `f` (0x66) and `&` (0x26) share an entry.

use std::arch::x86_64::*;
use std::ops::{ControlFlow, Range};

use super::buckets::Buckets;
use super::class::NibbleTables;
use super::class_table::{Run, Sequence};
use super::class_vector::{self, Scanned};
use super::table::{Matches, Stop, Table};
use super::vector::{self, Vector};

#[target_feature(enable = "avx512bw,avx512vbmi")]
pub(super) fn filter(
    table: &Table,
    haystack: &[u8],
    windows: Range<usize>,
    matches: &mut Matches<'_>,
) -> ControlFlow<Stop, usize> {
    // SAFETY: this function's target features are the ones that the vector needs.
    unsafe { vector::filter::<__m512i>(table, haystack, windows, matches) }
}

#[target_feature(enable = "avx512bw,avx512vbmi")]
pub(super) fn find_key(set: &Buckets, haystack: &[u8]) -> Option<usize> {
    // SAFETY: this function's target features are the ones that the vector needs.
    unsafe { vector::find_key::<__m512i>(set, haystack) }
}

#[target_feature(enable = "avx512bw,popcnt")]
pub(super) fn count(byte: u8, haystack: &[u8]) -> usize {
    let wanted = _mm512_set1_epi8(byte as i8);
    let (blocks, rest) = haystack.as_chunks::<64>();
    // SAFETY: the target features are enabled here.
    let short = unsafe { __m512i::load_short(rest) };
    let mut total =
        (_mm512_cmpeq_epi8_mask(short, wanted) & ((1 << rest.len()) - 1)).count_ones() as usize;
    for block in blocks {
        // SAFETY: the target features are enabled here, and a block has 64 bytes.
        let text = unsafe { __m512i::load(block.as_ptr()) };
        total += _mm512_cmpeq_epi8_mask(text, wanted).count_ones() as usize;
    }
    total
}

#[target_feature(enable = "avx512bw,avx512vbmi,bmi1,bmi2,lzcnt")]
pub(super) fn find_run(run: &Run, haystack: &[u8]) -> Scanned {
    // SAFETY: this function's target features are the ones that the vector needs.
    unsafe { class_vector::find_run::<__m512i>(run, haystack) }
}

#[target_feature(enable = "avx512bw,avx512vbmi,bmi1,bmi2,lzcnt")]
pub(super) fn find_sequence(sequence: &Sequence, haystack: &[u8]) -> Scanned {
    // SAFETY: this function's target features are the ones that the vector needs.
    unsafe { class_vector::find_sequence::<__m512i>(sequence, haystack) }
}

#[target_feature(enable = "avx512bw,avx512vbmi,popcnt")]
pub(super) fn count_lines(sequence: &Sequence, haystack: &[u8]) -> usize {
    // SAFETY: this function's target features are the ones that the vector needs.
    unsafe { class_vector::count_lines::<__m512i>(sequence, haystack) }
}

impl Vector for __m512i {
    const LANES: usize = 64;
    type Lookup = __m512i;

    #[inline]
    #[target_feature(enable = "avx512bw")]
    unsafe fn splat(byte: u8) -> Self {
        _mm512_set1_epi8(byte as i8)
    }

    #[inline]
    #[target_feature(enable = "avx512bw")]
    unsafe fn load(from: *const u8) -> Self {
        // SAFETY: the caller promises 64 readable bytes.
        unsafe { _mm512_loadu_si512(from.cast()) }
    }

    #[inline]
    #[target_feature(enable = "avx512bw")]
    unsafe fn load_short(bytes: &[u8]) -> Self {
        // SAFETY: the mask covers only the slice, and lanes outside it are not read.
        unsafe { _mm512_maskz_loadu_epi8((1 << bytes.len()) - 1, bytes.as_ptr().cast()) }
    }

    #[inline]
    #[target_feature(enable = "avx512bw")]
    unsafe fn and(self, other: Self) -> Self {
        _mm512_and_si512(self, other)
    }

    #[inline]
    #[target_feature(enable = "avx512bw")]
    unsafe fn or(self, other: Self) -> Self {
        _mm512_or_si512(self, other)
    }

    #[inline]
    #[target_feature(enable = "avx512bw")]
    unsafe fn xor(self, other: Self) -> Self {
        _mm512_xor_si512(self, other)
    }

    #[inline]
    #[target_feature(enable = "avx512bw")]
    unsafe fn min(self, other: Self) -> Self {
        _mm512_min_epu8(self, other)
    }

    #[inline]
    #[target_feature(enable = "avx512bw")]
    unsafe fn zeros(self) -> u64 {
        _mm512_testn_epi8_mask(self, self)
    }

    #[inline]
    #[target_feature(enable = "avx512bw")]
    unsafe fn non_ascii(self) -> u64 {
        _mm512_movepi8_mask(self)
    }

    #[inline]
    #[target_feature(enable = "avx512bw")]
    unsafe fn class_tables(tables: &NibbleTables) -> [Self; 2] {
        tables.map(|table| {
            // SAFETY: each table has 16 bytes.
            _mm512_broadcast_i32x4(unsafe { _mm_loadu_si128(table.as_ptr().cast()) })
        })
    }

    #[inline]
    #[target_feature(enable = "avx512bw")]
    unsafe fn in_class(self, [by_low, by_high]: [Self; 2]) -> u64 {
        let high = _mm512_and_si512(_mm512_srli_epi16::<4>(self), _mm512_set1_epi8(0x0F));
        let needed = _mm512_shuffle_epi8(by_high, high);
        let present = _mm512_and_si512(_mm512_shuffle_epi8(by_low, self), needed);
        _mm512_cmpeq_epi8_mask(present, needed)
    }

    #[inline]
    #[target_feature(enable = "avx512bw")]
    unsafe fn lookup_table(set: &Buckets, position: usize) -> Self {
        // SAFETY: the table has 64 bytes.
        unsafe { Self::load(set.by_six_bits[position].as_ptr()) }
    }

    #[inline]
    #[target_feature(enable = "avx512bw,avx512vbmi")]
    unsafe fn lookup(self, table: Self) -> Self {
        _mm512_permutexvar_epi8(self, table)
    }
}
