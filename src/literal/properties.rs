//! What holds of the kernels for any input. The fuzz targets and the seeded tests share it.

use std::ops::{Deref, Range};

use rustix::mm::{self, MapFlags, MprotectFlags, ProtFlags};

use super::{Case, Finder, Kernel, ListFinder, SetFinder};

/// A multiple of every page size.
const PAGE: usize = 64 << 10;

/// A copy of some bytes beside a page that faults when it is read.
struct Guarded {
    mapping: *mut u8,
    room: usize,
    offset: usize,
    len: usize,
}

impl Guarded {
    /// One copy that starts at a guard page, and one that ends at one.
    fn copies(bytes: &[u8]) -> [Guarded; 2] {
        let (len, room) = (bytes.len(), bytes.len().max(1).next_multiple_of(PAGE));
        [PAGE, PAGE + room - len].map(|offset| {
            let (null, size) = (std::ptr::null_mut(), room + 2 * PAGE);
            // SAFETY: the mapping is new, and the copy lies in the part that is made writable.
            unsafe {
                let mapping = mm::mmap_anonymous(null, size, ProtFlags::empty(), MapFlags::PRIVATE);
                let mapping = mapping.unwrap().cast::<u8>();
                let access = MprotectFlags::READ | MprotectFlags::WRITE;
                mm::mprotect(mapping.add(PAGE).cast(), room, access).unwrap();
                mapping.add(offset).copy_from(bytes.as_ptr(), len);
                Guarded { mapping, room, offset, len }
            }
        })
    }
}

impl Deref for Guarded {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        // SAFETY: these are the bytes that `copies` wrote, and they stay mapped until the drop.
        unsafe { std::slice::from_raw_parts(self.mapping.add(self.offset), self.len) }
    }
}

impl Drop for Guarded {
    fn drop(&mut self) {
        // SAFETY: this is the whole mapping, and nothing borrows it any longer.
        unsafe { mm::munmap(self.mapping.cast(), self.room + 2 * PAGE).unwrap() }
    }
}

pub(super) fn naive(haystack: &[u8], needle: &[u8], case: Case) -> Vec<usize> {
    let equal = |window: &[u8]| match case {
        Case::Exact => window == needle,
        Case::AsciiFold => window.eq_ignore_ascii_case(needle),
    };
    (0..=haystack.len())
        .filter(|&at| haystack.get(at..at + needle.len()).is_some_and(equal))
        .collect()
}

/// Calls `check` with the haystack as it is, where a sanitizer watches it, and at guard pages.
pub(super) fn everywhere(haystack: &[u8], check: impl Fn(&[u8])) {
    check(&Box::<[u8]>::from(haystack));
    Guarded::copies(haystack).iter().for_each(|copy| check(copy));
}

pub(super) fn finder_agrees_with_naive(haystack: &[u8], needle: &[u8], case: Case) {
    let all = naive(haystack, needle, case);
    let mut apart = all.clone();
    apart.dedup_by(|next, kept| *next < *kept + needle.len());
    let finders: Vec<_> = Kernel::available().map(|k| (k, Finder::with(needle, case, k))).collect();
    everywhere(haystack, |haystack| {
        for (kernel, finder) in &finders {
            let overlapping: Vec<_> = finder.find_overlapping_iter(haystack).collect();
            assert_eq!(overlapping, all, "{kernel:?}, {needle:?}");
            assert_eq!(
                finder.find_iter(haystack).collect::<Vec<_>>(),
                apart,
                "{kernel:?}, {needle:?}"
            );
        }
    });
}

pub(super) fn set_finder_passes_no_needle(haystack: &[u8], needles: &[Vec<u8>], case: Case) {
    let spans: Vec<_> = (needles.iter())
        .flat_map(|n| naive(haystack, n, case).into_iter().map(|at| at..at + n.len()))
        .collect();
    let sets: Vec<_> =
        Kernel::available().filter_map(|k| SetFinder::new(needles, case, k)).collect();
    everywhere(haystack, |haystack| {
        for set in &sets {
            match set.find_key(haystack) {
                Some(key) => {
                    assert!(spans.iter().any(|span| span.contains(&key)), "{needles:?}");
                    assert!(spans.iter().all(|span| span.end > key), "{needles:?}");
                }
                None => assert!(spans.is_empty(), "{needles:?}"),
            }
        }
    });
}

pub(super) fn list_finder_agrees_with_naive(haystack: &[u8], needles: &[Vec<u8>], case: Case) {
    let Some(list) = ListFinder::new(needles, case) else { return };
    let fits = |span: Range<usize>| !(span.start + span.end).is_multiple_of(3);
    let mut spans: Vec<_> = (needles.iter())
        .flat_map(|n| naive(haystack, n, case).into_iter().map(|at| at..at + n.len()))
        .filter(|span| fits(span.clone()))
        .collect();
    spans.sort_by_key(|span| span.start);
    spans.dedup_by_key(|span| span.start);
    let next = |last: &Range<usize>| list.find(haystack, last.start + 1, fits);
    let found: Vec<_> = std::iter::successors(list.find(haystack, 0, fits), next).collect();
    assert_eq!(found, spans, "{needles:?}");
}

pub(super) fn counts_are_exact(haystack: &[u8], byte: u8) {
    let expected = haystack.iter().filter(|&&other| other == byte).count();
    everywhere(haystack, |haystack| {
        Kernel::available().for_each(|kernel| assert_eq!(kernel.count(byte, haystack), expected));
    });
}

/// Takes a needle and a haystack from any bytes, and checks every kernel on them.
pub fn kernels(data: &[u8]) {
    let [switches, len, byte, rest @ ..] = data else { return };
    let case = if switches & 1 == 0 { Case::Exact } else { Case::AsciiFold };
    let len = (usize::from(*len) << (switches >> 1 & 3)).min(rest.len());
    // A needle that is part of the haystack is sure to be found, however long it is.
    let (needle, haystack) = match switches & 8 {
        0 => rest.split_at(len),
        _ => (&rest[(rest.len() - len) / 2..][..len], rest),
    };
    finder_agrees_with_naive(haystack, needle, case);
    let needles: Vec<_> = needle.split(|other| other == byte).map(<[u8]>::to_vec).collect();
    set_finder_passes_no_needle(haystack, &needles, case);
    list_finder_agrees_with_naive(haystack, &needles, case);
    counts_are_exact(haystack, *byte);
}
