//! Memory between guard pages, for tests that no kernel reads outside its haystack.

use std::ops::Deref;

#[cfg(unix)]
use rustix::mm::{self, MapFlags, MprotectFlags, ProtFlags};
#[cfg(windows)]
use windows_sys::Win32::System::Memory::{
    MEM_COMMIT, MEM_RELEASE, MEM_RESERVE, PAGE_NOACCESS, PAGE_READWRITE, VirtualAlloc, VirtualFree,
};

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
            let mapping = map_between_guards(room);
            // SAFETY: the mapping is new, and the copy lies in its writable part.
            unsafe { mapping.add(offset).copy_from(bytes.as_ptr(), len) };
            Guarded { mapping, room, offset, len }
        })
    }
}

/// The start of a guard page, which `room` writable bytes and another guard page follow.
#[cfg(unix)]
fn map_between_guards(room: usize) -> *mut u8 {
    let (null, size) = (std::ptr::null_mut(), room + 2 * PAGE);
    // SAFETY: the mapping is new, and only a part of it is changed.
    unsafe {
        let mapping = mm::mmap_anonymous(null, size, ProtFlags::empty(), MapFlags::PRIVATE);
        let mapping = mapping.unwrap().cast::<u8>();
        let access = MprotectFlags::READ | MprotectFlags::WRITE;
        mm::mprotect(mapping.add(PAGE).cast(), room, access).unwrap();
        mapping
    }
}

#[cfg(windows)]
fn map_between_guards(room: usize) -> *mut u8 {
    // SAFETY: the mapping is new, and only a part of it is changed.
    unsafe {
        let mapping = VirtualAlloc(std::ptr::null(), room + 2 * PAGE, MEM_RESERVE, PAGE_NOACCESS);
        assert!(!mapping.is_null());
        assert!(!VirtualAlloc(mapping.add(PAGE), room, MEM_COMMIT, PAGE_READWRITE).is_null());
        mapping.cast()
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
        unsafe {
            #[cfg(unix)]
            mm::munmap(self.mapping.cast(), self.room + 2 * PAGE).unwrap();
            #[cfg(windows)]
            assert_ne!(VirtualFree(self.mapping.cast(), 0, MEM_RELEASE), 0, "{} bytes", self.room);
        }
    }
}
