//! The kernels for AVX2.

use std::arch::x86_64::*;
use std::ops::{ControlFlow, Range};

use super::set::SetFinder;
use super::table::{Stop, Table, Waste};
use super::vector::{self, Vector};

#[target_feature(enable = "avx2")]
pub(super) fn filter(
    table: &Table,
    haystack: &[u8],
    windows: Range<usize>,
    waste: &mut Waste,
) -> ControlFlow<Stop> {
    // SAFETY: this function's target feature is the one that the vector needs.
    unsafe { vector::filter::<__m256i>(table, haystack, windows, waste) }
}

#[target_feature(enable = "avx2")]
pub(super) fn find_key(set: &SetFinder, haystack: &[u8]) -> Option<usize> {
    // SAFETY: this function's target feature is the one that the vector needs.
    unsafe { vector::find_key::<__m256i>(set, haystack) }
}

impl Vector for __m256i {
    const LANES: usize = 32;
    type Lookup = [__m256i; 2];

    #[inline]
    #[target_feature(enable = "avx2")]
    unsafe fn splat(byte: u8) -> Self {
        _mm256_set1_epi8(byte as i8)
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    unsafe fn load(from: *const u8) -> Self {
        // SAFETY: the caller promises 32 readable bytes.
        unsafe { _mm256_loadu_si256(from.cast()) }
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    unsafe fn load_short(bytes: &[u8]) -> Self {
        let mut padded = [0; 32];
        padded[..bytes.len()].copy_from_slice(bytes);
        // SAFETY: the array has 32 bytes.
        unsafe { Self::load(padded.as_ptr()) }
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    unsafe fn and(self, other: Self) -> Self {
        _mm256_and_si256(self, other)
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    unsafe fn or(self, other: Self) -> Self {
        _mm256_or_si256(self, other)
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    unsafe fn xor(self, other: Self) -> Self {
        _mm256_xor_si256(self, other)
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    unsafe fn zeros(self) -> u64 {
        u64::from(_mm256_movemask_epi8(_mm256_cmpeq_epi8(self, _mm256_setzero_si256())) as u32)
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    unsafe fn lookup_table(set: &SetFinder, position: usize) -> [Self; 2] {
        set.by_nibbles[position].map(|table| {
            // SAFETY: each table has 16 bytes.
            _mm256_broadcastsi128_si256(unsafe { _mm_loadu_si128(table.as_ptr().cast()) })
        })
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    unsafe fn lookup(self, [low, high]: [Self; 2]) -> Self {
        let nibble = _mm256_set1_epi8(0x0F);
        _mm256_and_si256(
            _mm256_shuffle_epi8(low, _mm256_and_si256(self, nibble)),
            _mm256_shuffle_epi8(high, _mm256_and_si256(_mm256_srli_epi16::<4>(self), nibble)),
        )
    }
}
