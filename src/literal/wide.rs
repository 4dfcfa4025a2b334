//! The vector loops at the width of AVX-512, on a processor that need not have it.

use std::array::from_fn;

use fastrand::Rng;

use super::buckets::Buckets;
use super::needle::{Case, Needle};
use super::properties::{everywhere, naive};
use super::table::{Matches, Table};
use super::vector::{self, Vector};

type Wide = [u8; 64];

impl Vector for Wide {
    const LANES: usize = 64;
    type Lookup = Wide;

    unsafe fn splat(byte: u8) -> Wide {
        [byte; 64]
    }

    unsafe fn load(from: *const u8) -> Wide {
        // SAFETY: the caller promises 64 readable bytes.
        unsafe { from.cast::<Wide>().read_volatile() }
    }

    unsafe fn load_short(bytes: &[u8]) -> Wide {
        assert!(bytes.len() < 64);
        from_fn(|lane| bytes.get(lane).copied().unwrap_or(0))
    }

    unsafe fn and(self, other: Wide) -> Wide {
        from_fn(|lane| self[lane] & other[lane])
    }

    unsafe fn or(self, other: Wide) -> Wide {
        from_fn(|lane| self[lane] | other[lane])
    }

    unsafe fn xor(self, other: Wide) -> Wide {
        from_fn(|lane| self[lane] ^ other[lane])
    }

    unsafe fn min(self, other: Wide) -> Wide {
        from_fn(|lane| self[lane].min(other[lane]))
    }

    unsafe fn zeros(self) -> u64 {
        self.iter().rev().fold(0, |bits, &byte| bits << 1 | u64::from(byte == 0))
    }

    unsafe fn lookup_table(set: &Buckets, position: usize) -> Wide {
        set.by_six_bits[position]
    }

    unsafe fn lookup(self, table: Wide) -> Wide {
        self.map(|byte| table[usize::from(byte % 64)])
    }
}

#[test]
fn the_loops_are_right_with_64_lanes() {
    let mut rng = Rng::with_seed(9);
    for len in (20..700).chain(5000..5100) {
        let alphabet = [&b"aAbB"[..], b"etaoin shrdluETAOIN_(){};\n\xE5"][rng.usize(..2)];
        let haystack: Vec<u8> = (0..len).map(|_| alphabet[rng.usize(..alphabet.len())]).collect();
        let case = if rng.bool() { Case::Exact } else { Case::AsciiFold };
        let size = rng.usize(1..12);
        let needles =
            [len - size, rng.usize(..len - size)].map(|at| haystack[at..at + size].to_vec());
        let mut expected = naive(&haystack, &needles[0], case);
        expected.dedup_by(|next, kept| *next < *kept + size);
        let table = Table::new(Needle::new(&needles[0], case));
        let set = Buckets::new(&needles, case);
        everywhere(&haystack, |haystack| {
            let mut room = vec![0; len + 1];
            let mut matches = Matches::new(&mut room);
            // SAFETY: an array needs no instruction set.
            let outcome = unsafe {
                vector::filter::<Wide>(&table, haystack, 0..len + 1 - size, &mut matches)
            };
            let found = matches.found;
            assert!(outcome.is_continue());
            assert_eq!(room[..found], expected, "{len} bytes");
            // SAFETY: as above.
            let key = unsafe { vector::find_key::<Wide>(&set, haystack) };
            assert_eq!(key, set.find_key_by_bytes(haystack), "{len} bytes");
        });
    }
}
