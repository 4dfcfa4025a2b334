//! Counting one byte, which is how lines are numbered.

use super::kernel::{Isa, Kernel};

/// How often `byte` occurs in `haystack`.
pub(crate) fn count(kernel: Kernel, byte: u8, haystack: &[u8]) -> usize {
    match kernel.isa() {
        // SAFETY: a `Kernel` names only instruction sets that were detected.
        #[cfg(target_arch = "x86_64")]
        Isa::Avx512 => unsafe { super::avx512::count(byte, haystack) },
        // SAFETY: as above.
        #[cfg(target_arch = "x86_64")]
        Isa::Avx2 => unsafe { super::avx2::count(byte, haystack) },
        #[cfg(neon)]
        Isa::Neon => super::neon::count(byte, haystack),
        Isa::Portable | Isa::Scalar => memchr::memchr_iter(byte, haystack).count(),
    }
}
