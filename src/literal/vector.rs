//! The vector loops, written once over [`Vector`].
//!
//! Every load is of positions whose whole window lies in the haystack, so nothing is read past
//! its end. The last, short step goes back to overlap the one before it.

use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
use std::ops::{ControlFlow, Range};

use super::needle::Case;
use super::set::SetFinder;
use super::table::{Stop, Table, Waste};

/// The hardware prefetcher alone leaves a core well short of its memory bandwidth.
const PREFETCH_DISTANCE: usize = 4096;

/// A register of bytes. Every method needs the processor to have the type's instruction set.
pub(super) trait Vector: Copy {
    const LANES: usize;
    /// One of a [`SetFinder`]'s tables, in the form that this instruction set can look up.
    type Lookup: Copy;

    unsafe fn splat(byte: u8) -> Self;
    /// `from` must be readable for `LANES` bytes.
    unsafe fn load(from: *const u8) -> Self;
    /// Fewer than `LANES` bytes, followed by zeros.
    unsafe fn load_short(bytes: &[u8]) -> Self;
    unsafe fn and(self, other: Self) -> Self;
    unsafe fn or(self, other: Self) -> Self;
    unsafe fn xor(self, other: Self) -> Self;
    /// A bit per lane, set where the lane is zero.
    unsafe fn zeros(self) -> u64;
    unsafe fn lookup_table(set: &SetFinder, position: usize) -> Self::Lookup;
    /// Per lane, at least the buckets that accept its byte.
    unsafe fn lookup(self, table: Self::Lookup) -> Self;
}

#[inline(always)]
pub(super) fn prefetch_ahead(of: *const u8) {
    // SAFETY: SSE is part of x86-64, and a prefetch faults on no address.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(of.wrapping_add(PREFETCH_DISTANCE).cast()) }
}

/// A mask of the lowest `count` bits, for a count up to 64.
#[inline(always)]
fn low_bits(count: usize) -> u64 {
    if count >= 64 { u64::MAX } else { (1 << count) - 1 }
}

/// Compares the windows in which all three probes match.
///
/// # Safety
/// The processor must have `V`'s instruction set.
#[inline(always)]
pub(super) unsafe fn filter<V: Vector>(
    table: &Table,
    haystack: &[u8],
    windows: Range<usize>,
    waste: &mut Waste,
) -> ControlFlow<Stop> {
    // SAFETY: the caller's promise is passed on.
    unsafe {
        match (table.needle.len(), table.needle.case) {
            (1, Case::Exact) => filter_with::<V, 1, false>(table, haystack, windows, waste),
            (2, Case::Exact) => filter_with::<V, 2, false>(table, haystack, windows, waste),
            (_, Case::Exact) => filter_with::<V, 3, false>(table, haystack, windows, waste),
            (_, Case::AsciiFold) => filter_with::<V, 3, true>(table, haystack, windows, waste),
        }
    }
}

#[inline(always)]
unsafe fn filter_with<V: Vector, const PROBES: usize, const FOLD: bool>(
    table: &Table,
    haystack: &[u8],
    windows: Range<usize>,
    waste: &mut Waste,
) -> ControlFlow<Stop> {
    let (mut at, end) = (windows.start, windows.end);
    assert!(at <= end && end + table.needle.len() <= haystack.len() + 1);
    let probes = table.probes;
    // SAFETY: the caller promises the instruction set. Each full load starts at `at + offset`
    // with `at + LANES <= end` and `offset < needle.len()`, so by the assertion it ends within
    // the haystack.
    unsafe {
        let [a, b, c] = probes;
        let bytes = [V::splat(a.byte), V::splat(b.byte), V::splat(c.byte)];
        let masks = [V::splat(a.mask), V::splat(b.mask), V::splat(c.mask)];
        // A macro, since a closure would not inherit the caller's target features.
        macro_rules! candidates {
            ($offset:ident => $load:expr) => {{
                let mut differing = V::splat(0);
                for probe in 0..PROBES {
                    let $offset = probes[probe].offset;
                    let text = if FOLD { $load.or(masks[probe]) } else { $load };
                    differing = differing.or(text.xor(bytes[probe]));
                }
                differing.zeros()
            }};
        }
        let base = haystack.as_ptr();
        while at < end {
            let mut found = 0;
            while at + 128 <= end {
                prefetch_ahead(base.add(at));
                prefetch_ahead(base.add(at + 64));
                let mut halves = [0u64; 2];
                for step in 0..128 / V::LANES {
                    let lane = step * V::LANES;
                    let bits = candidates!(offset => V::load(base.add(at + lane + offset)));
                    halves[lane / 64] |= bits << (lane % 64);
                }
                if halves[0] | halves[1] != 0 {
                    found = u128::from(halves[0]) | u128::from(halves[1]) << 64;
                    break;
                }
                at += 128;
            }
            let mut next = at + 128;
            if found == 0 {
                let left = end - at;
                next = at + V::LANES;
                found = u128::from(if left >= V::LANES {
                    candidates!(offset => V::load(base.add(at + offset)))
                } else if left == 0 {
                    0
                } else if let Some(back) = end.checked_sub(V::LANES) {
                    candidates!(offset => V::load(base.add(back + offset))) >> (at - back)
                } else {
                    candidates!(offset => V::load_short(&haystack[at + offset..end + offset]))
                        & low_bits(left)
                });
            }
            let mut allowed = at;
            while found != 0 {
                let window = at + found.trailing_zeros() as usize;
                found &= found - 1;
                if window >= allowed {
                    allowed = table.try_window(haystack, window, waste)?;
                }
            }
            at = next.max(allowed);
        }
    }
    ControlFlow::Continue(())
}

/// See [`SetFinder::find_key`].
///
/// # Safety
/// The processor must have `V`'s instruction set.
#[inline(always)]
pub(super) unsafe fn find_key<V: Vector>(set: &SetFinder, haystack: &[u8]) -> Option<usize> {
    // SAFETY: the caller's promise is passed on.
    unsafe {
        match set.width {
            1 => find_key_with::<V, 1>(set, haystack),
            2 => find_key_with::<V, 2>(set, haystack),
            3 => find_key_with::<V, 3>(set, haystack),
            _ => find_key_with::<V, 4>(set, haystack),
        }
    }
}

#[inline(always)]
unsafe fn find_key_with<V: Vector, const WIDTH: usize>(
    set: &SetFinder,
    haystack: &[u8],
) -> Option<usize> {
    let end = haystack.len().checked_sub(WIDTH)? + 1;
    let Some(last_step) = end.checked_sub(V::LANES) else {
        return set.find_key_by_bytes(haystack);
    };
    // SAFETY: the caller promises the instruction set. Each load starts at `at + position` with
    // `at + LANES <= end` and `position < WIDTH`, so it ends within the haystack.
    unsafe {
        let mut tables = [V::lookup_table(set, 0); WIDTH];
        for (position, table) in tables.iter_mut().enumerate() {
            *table = V::lookup_table(set, position);
        }
        let mut at = 0;
        loop {
            let text = haystack.as_ptr().add(at);
            prefetch_ahead(text);
            let mut buckets = V::splat(u8::MAX);
            for (position, &table) in tables.iter().enumerate() {
                buckets = buckets.and(V::load(text.add(position)).lookup(table));
            }
            let mut found = !buckets.zeros() & low_bits(V::LANES);
            while found != 0 {
                let key = at + found.trailing_zeros() as usize;
                if set.is_key(haystack, key) {
                    return Some(key);
                }
                found &= found - 1;
            }
            if at + V::LANES <= last_step {
                at += V::LANES;
            } else if at < last_step {
                at = last_step;
            } else {
                return None;
            }
        }
    }
}
