//! How much memory there is, and hints on how it is used.

use std::path::{Path, PathBuf};

use crate::platform::process::physical_memory;

/// The machine's memory in bytes, or this process's control group's if that is less.
pub(crate) fn available_memory() -> u64 {
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limit = cgroup_limit(&groups, Path::new("/sys/fs/cgroup"));
    physical_memory().min(limit.unwrap_or(u64::MAX))
}

/// The lowest memory limit of this process's control group and those above it.
fn cgroup_limit(groups: &str, mount: &Path) -> Option<u64> {
    let limits = groups.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (mount, files) = match controllers {
            // Past `memory.high` a process is not killed, but it is slowed to a crawl.
            "" => (mount.to_owned(), &["memory.max", "memory.high"][..]),
            "memory" => (mount.join("memory"), &["memory.limit_in_bytes"][..]),
            _ => return None,
        };
        let read = |file: PathBuf| std::fs::read_to_string(file).ok()?.trim().parse().ok();
        let lowest =
            |group: &Path| files.iter().filter_map(|file| read(mount.join(group).join(file))).min();
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(lowest).min()
    });
    limits.min()
}

/// Asks for huge pages under `memory`, which starts on a page. A scan then misses the TLB less.
pub(crate) fn prefer_huge_pages(memory: &mut [u8]) {
    let advice = rustix::mm::Advice::LinuxHugepage;
    // SAFETY: the range is ours, and this advice does not change what it holds.
    let _ = unsafe { rustix::mm::madvise(memory.as_mut_ptr().cast(), memory.len(), advice) };
}

/// Has the allocator give its free memory back to the system.
pub(crate) fn release_free_memory() {
    #[cfg(target_env = "gnu")]
    // SAFETY: it has no preconditions, and touches only memory that is free.
    unsafe {
        libc::malloc_trim(0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_cgroup_limit_above_the_process_counts() {
        let mount = tempfile::tempdir().unwrap();
        let files = [
            ("a/b/memory.max", "max\n"),
            ("a/memory.max", "3000\n"),
            ("a/memory.high", "4000\n"),
            ("c/memory.max", "max\n"),
            ("c/memory.high", "2000\n"),
            ("memory.max", "5000\n"),
            ("memory/memory.limit_in_bytes", "700\n"),
        ];
        for (path, limit) in files {
            let path = mount.path().join(path);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, limit).unwrap();
        }
        assert_eq!(cgroup_limit("0::/a/b\n", mount.path()), Some(3000));
        assert_eq!(cgroup_limit("0::/c/d\n", mount.path()), Some(2000));
        assert_eq!(cgroup_limit("5:cpu:/x\n4:memory:/docker/x\n", mount.path()), Some(700));
        assert_eq!(cgroup_limit("", mount.path()), None);
    }
}
