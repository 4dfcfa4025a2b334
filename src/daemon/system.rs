//! The daemon's system calls that have no safe wrapper.

use std::io;
use std::os::unix::net::UnixStream;

/// The user at the other end of a socket.
pub(super) fn peer_uid(stream: &UnixStream) -> io::Result<u32> {
    #[cfg(target_os = "linux")]
    return Ok(rustix::net::sockopt::socket_peercred(stream)?.uid.as_raw());
    #[cfg(not(target_os = "linux"))]
    {
        let (mut user, mut group) = (0, 0);
        let descriptor = std::os::fd::AsRawFd::as_raw_fd(stream);
        // SAFETY: the descriptor is open, and both pointers are to live integers.
        match unsafe { libc::getpeereid(descriptor, &mut user, &mut group) } {
            0 => Ok(user),
            _ => Err(io::Error::last_os_error()),
        }
    }
}

/// Asks for huge pages under `memory`, which starts on a page. A scan then misses the TLB less.
pub(super) fn prefer_huge_pages(memory: &mut [u8]) {
    #[cfg(target_os = "linux")]
    // SAFETY: the range is ours, and this advice does not change what it holds.
    unsafe {
        let advice = rustix::mm::Advice::LinuxHugepage;
        let _ = rustix::mm::madvise(memory.as_mut_ptr().cast(), memory.len(), advice);
    }
    let _ = memory;
}

/// Has the allocator give its free memory back to the system.
pub(super) fn release_free_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it has no preconditions, and touches only memory that is free.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// Closes what the parent left open beyond the standard three, so that nobody waits on a pipe for
/// the daemon to end.
///
/// # Safety
/// Nothing in the process may own a descriptor yet.
pub(super) unsafe fn close_inherited() {
    let entries = std::fs::read_dir("/dev/fd").into_iter().flatten().flatten();
    let open: Vec<i32> =
        entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok()).collect();
    for descriptor in open.into_iter().filter(|&descriptor| descriptor > 2) {
        // SAFETY: the caller promises that it has no owner. The listing's own is closed already,
        // and closing that again only fails.
        unsafe { libc::close(descriptor) };
    }
}

pub(super) fn physical_memory() -> u64 {
    // SAFETY: `sysconf` only reads settings.
    let [pages, size] =
        [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) });
    (pages.max(0) as u64).saturating_mul(size.max(0) as u64)
}
