//! Room for the kernel to copy a file's bytes into.

use std::ops::{Deref, DerefMut};

const PAGE: usize = 4096;

/// Starts in the middle of a page.
///
/// A read into the first 31 bytes after the start of a page, which is where allocators put large
/// blocks, measured three times slower on AMD Zen. Reads that follow the rest of a line start a
/// little later than the buffer, so its start keeps well away from there.
#[derive(Default)]
pub(crate) struct Buffer {
    bytes: Vec<u8>,
    start: usize,
}

impl Buffer {
    /// Makes it at least `len` bytes long, and keeps what it holds.
    #[inline]
    pub(crate) fn grow(&mut self, len: usize) {
        if self.len() < len {
            let held = self.start..self.bytes.len();
            self.bytes.resize(len + PAGE, 0);
            self.start = (PAGE / 2).wrapping_sub(self.bytes.as_ptr().addr()) % PAGE;
            if held.start != self.start {
                self.bytes.copy_within(held, self.start);
            }
        }
    }
}

impl Deref for Buffer {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.bytes[self.start..]
    }
}

impl DerefMut for Buffer {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[self.start..]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn growing_keeps_the_bytes_and_the_place_in_a_page() {
        let (mut rng, mut buffer, mut plain) =
            (fastrand::Rng::with_seed(9), Buffer::default(), Vec::new());
        while plain.len() < 1 << 20 {
            let held = plain.len();
            plain.resize_with(held + rng.usize(1..held + 2), || rng.u8(..));
            buffer.grow(plain.len());
            buffer[held..plain.len()].copy_from_slice(&plain[held..]);
            assert!(buffer.starts_with(&plain));
            assert_eq!(buffer.as_ptr().addr() % PAGE, PAGE / 2);
        }
    }
}
