//! Memory between guard pages, for tests that no kernel reads outside its haystack.

use std::ops::Deref;

use rustix::mm::{self, MapFlags, MprotectFlags, ProtFlags};

/// A multiple of every page size.
const PAGE: usize = 64 << 10;

/// A copy of some bytes beside a page that faults when it is read.
pub(crate) struct Guarded {
    mapping: *mut u8,
    room: usize,
    offset: usize,
    len: usize,
}

impl Guarded {
    /// One copy that starts at a guard page, and one that ends at one.
    pub(crate) fn copies(bytes: &[u8]) -> [Guarded; 2] {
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
