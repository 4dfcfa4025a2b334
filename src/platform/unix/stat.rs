//! Asking for a file's metadata.

use std::io;
use std::os::fd::AsFd;
use std::path::Path;

use rustix::fs::FileType;

use crate::platform::stat::{FileId, Kind, Stat};

impl From<FileType> for Kind {
    fn from(file_type: FileType) -> Kind {
        match file_type {
            FileType::RegularFile => Kind::File,
            FileType::Directory => Kind::Dir,
            FileType::Symlink => Kind::Link,
            _ => Kind::Special,
        }
    }
}

impl Stat {
    /// Follows links.
    pub(crate) fn of_path(path: &Path) -> io::Result<Stat> {
        Ok(rustix::fs::stat(path)?.into())
    }

    /// Does not follow a link at the end of the path.
    pub(crate) fn of_entry(path: &Path) -> io::Result<Stat> {
        Ok(rustix::fs::lstat(path)?.into())
    }

    /// For an open file, or one of the standard streams.
    pub(crate) fn of_open(file: impl AsFd) -> io::Result<Stat> {
        Ok(rustix::fs::fstat(file)?.into())
    }
}

impl From<rustix::fs::Stat> for Stat {
    #[allow(clippy::unnecessary_cast, reason = "the fields' types differ between systems")]
    fn from(raw: rustix::fs::Stat) -> Stat {
        let nanos =
            |secs: i64, nanos: i64| secs.saturating_mul(1_000_000_000).saturating_add(nanos);
        Stat {
            id: FileId { device: raw.st_dev as u64, inode: raw.st_ino as u64 },
            kind: FileType::from_raw_mode(raw.st_mode).into(),
            size: raw.st_size as u64,
            modified: nanos(raw.st_mtime as i64, raw.st_mtime_nsec as i64),
            changed: nanos(raw.st_ctime as i64, raw.st_ctime_nsec as i64),
            has_other_links: raw.st_nlink > 1,
        }
    }
}
