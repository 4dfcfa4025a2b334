//! Linux's own calls on directories, files and pipes.

use std::fs::File;
use std::io;
use std::mem::MaybeUninit;
use std::os::fd::BorrowedFd;
use std::path::Path;

use rustix::fs::{AtFlags, FileType, RawDir, StatxAttributes, StatxFlags, statat, statx};

use crate::platform::stat::Kind;

/// Reads the entries straight from the kernel's buffer, with no allocation for each.
#[inline]
pub(crate) fn list(
    dir: BorrowedFd<'_>,
    _: Option<&Path>,
    mut add: impl FnMut(&[u8], Kind),
) -> io::Result<()> {
    let mut buffer = [MaybeUninit::uninit(); 32 << 10];
    let mut entries = RawDir::new(dir, &mut buffer);
    while let Some(entry) = entries.next() {
        let entry = entry?;
        let name = entry.file_name();
        if matches!(name.to_bytes(), b"." | b"..") {
            continue;
        }
        let file_type = match entry.file_type() {
            // If this fails, opening the entry will too, and that gets reported.
            FileType::Unknown => statat(dir, name, AtFlags::SYMLINK_NOFOLLOW)
                .map_or(FileType::RegularFile, |stat| FileType::from_raw_mode(stat.st_mode)),
            known => known,
        };
        add(name.to_bytes(), file_type.into());
    }
    Ok(())
}

/// Whether the file is mounted here. Its events then go to the directory that it comes from.
pub(crate) fn is_mount_point(file: &File) -> bool {
    statx(file, "", AtFlags::EMPTY_PATH, StatxFlags::empty())
        .is_ok_and(|found| found.stx_attributes.contains(StatxAttributes::MOUNT_ROOT))
}

/// The numbers of the descriptors that may be open.
pub(crate) fn inherited_descriptors() -> Vec<i32> {
    let entries = std::fs::read_dir("/dev/fd").into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok()).collect()
}

pub(crate) fn enlarge_pipe(pipe: &File) {
    let _ = rustix::pipe::fcntl_setpipe_size(pipe, 1 << 20);
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;
    use std::os::fd::AsFd;

    use rustix::fs::{CWD, Mode, mknodat};

    use super::*;
    use crate::platform::{PathBytes, as_path, walkdir_list};

    #[test]
    fn the_lister_gives_the_names_and_kinds_that_walkdir_does() {
        let mut rng = fastrand::Rng::with_seed(1);
        // The largest directory takes several of the lister's buffers.
        for count in [0, 1, 2, 5, 20, 100, 1500] {
            let dir = tempfile::tempdir().unwrap();
            for number in 0..count {
                let mut name = format!("{}{number}-", ["", ".", ".."][rng.usize(..3)]).into_bytes();
                let len = [0, 3, 30, 240][rng.usize(..4)];
                name.extend((0..len).map(|_| rng.u8(1..)).filter(|&byte| byte != b'/'));
                let path = dir.path().join(as_path(&name));
                match rng.usize(..5) {
                    0 => std::fs::create_dir(path).unwrap(),
                    1 => std::os::unix::fs::symlink([".", "gone"][rng.usize(..2)], path).unwrap(),
                    2 => mknodat(CWD, path, FileType::Fifo, Mode::RUSR, 0).unwrap(),
                    _ => std::fs::write(path, "").unwrap(),
                }
            }
            let (mut tuned, mut reference) = (BTreeMap::new(), BTreeMap::new());
            let open = File::open(dir.path()).unwrap();
            list(open.as_fd(), None, |name, kind| {
                assert_eq!(tuned.insert(name.to_vec(), kind), None);
            })
            .unwrap();
            walkdir_list::list(dir.path(), |entry, kind| {
                reference.insert(entry.file_name().path_bytes().to_vec(), kind);
            })
            .unwrap();
            assert_eq!(tuned.len(), count);
            assert_eq!(tuned, reference);
        }
    }
}
