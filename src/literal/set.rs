//! Search for any of a few needles at once. `buckets` explains the method.

use super::buckets::Buckets;
use super::kernel::{Isa, Kernel};
use super::needle::Case;

#[derive(Clone, Debug)]
pub(crate) struct SetFinder {
    buckets: Buckets,
    kernel: Kernel,
}

impl SetFinder {
    /// With more needles, the buckets accept too much.
    pub(crate) const MAX_NEEDLES: usize = 48;
    /// Bounds the work per haystack byte on repetitive text.
    const MAX_LEN: usize = 64;

    /// `None` if the needles do not suit this method, or the kernel has no vector code for it.
    pub(crate) fn new(needles: &[Vec<u8>], case: Case, kernel: Kernel) -> Option<SetFinder> {
        let is_suitable = (1..=Self::MAX_NEEDLES).contains(&needles.len())
            && needles.iter().all(|needle| (1..=Self::MAX_LEN).contains(&needle.len()))
            && !matches!(kernel.isa(), Isa::Portable | Isa::Scalar);
        is_suitable.then(|| SetFinder { buckets: Buckets::new(needles, case), kernel })
    }

    /// The position of the first key that is part of a whole needle.
    pub(crate) fn find_key(&self, haystack: &[u8]) -> Option<usize> {
        match self.kernel.isa() {
            // SAFETY: a `Kernel` names only instruction sets that were detected.
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512 => unsafe { super::avx512::find_key(&self.buckets, haystack) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2 => unsafe { super::avx2::find_key(&self.buckets, haystack) },
            #[cfg(neon)]
            Isa::Neon => super::neon::find_key(&self.buckets, haystack),
            Isa::Portable | Isa::Scalar => self.buckets.find_key_by_bytes(haystack),
        }
    }
}
