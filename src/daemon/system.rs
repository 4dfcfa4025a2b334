//! The daemon's system calls that have no safe wrapper.

/// Bytes that no other process can guess.
#[cfg(target_os = "linux")]
pub(super) fn random_bytes() -> std::io::Result<[u8; 16]> {
    let mut bytes = [0; 16];
    // SAFETY: the pointer and the length are those of `bytes`.
    match unsafe { libc::getrandom(bytes.as_mut_ptr().cast(), bytes.len(), 0) } {
        16 => Ok(bytes),
        _ => Err(std::io::Error::last_os_error()),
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
