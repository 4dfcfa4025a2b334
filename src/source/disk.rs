//! The disk as a source.
//!
//! A directory holds no descriptor. Each worker keeps the one it used last, so a tree of any
//! depth and width needs two descriptors per worker.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bytes::Bytes;
use rustix::fs::{CWD, Mode, OFlags};
use rustix::io::Errno;

use super::{Buffer, Directory, Listing, Source, Stat, proc_self};

/// Shorter than the longest path that any system takes in one call.
const PATH_STEP: usize = 1000;

pub(crate) struct Disk;

struct DiskDirectory {
    path: PathBuf,
    listing: Listing,
}

impl Source for Disk {
    fn directory(&self, path: &Path, opener: &mut Opener) -> io::Result<Arc<dyn Directory>> {
        let listing = Listing::read(opener.reopen(path)?)?;
        Ok(Arc::new(DiskDirectory { path: path.to_owned(), listing }))
    }
}

impl Directory for DiskDirectory {
    fn path(&self) -> &Path {
        &self.path
    }

    fn listing(&self) -> &Listing {
        &self.listing
    }

    fn enter(&self, index: usize, opener: &mut Opener) -> io::Result<Arc<dyn Directory>> {
        Disk.directory(&self.path.join(OsStr::from_bytes(self.listing.name(index))), opener)
    }
}

/// Opens a path of any length for reading.
pub(crate) fn open_path(path: &Path, flags: OFlags) -> io::Result<OwnedFd> {
    let flags = flags | OFlags::RDONLY | OFlags::CLOEXEC | OFlags::NOCTTY;
    let mut rest = path.as_os_str().as_bytes();
    let mut base: Option<OwnedFd> = None;
    loop {
        let from = base.as_ref().map_or(CWD, OwnedFd::as_fd);
        match open_at(from, rest, flags) {
            Err(Errno::NAMETOOLONG) if rest.len() > PATH_STEP => {
                let cut = memchr::memrchr(b'/', &rest[..PATH_STEP]).filter(|&cut| cut > 0);
                let cut = cut.ok_or(Errno::NAMETOOLONG)?;
                let step = OFlags::RDONLY | OFlags::DIRECTORY | OFlags::CLOEXEC;
                base = Some(rustix::fs::openat(from, &rest[..cut], step, Mode::empty())?);
                rest = &rest[cut + 1..];
            }
            result => return Ok(result?),
        }
    }
}

/// Opens a file, and waits if another process holds a write lease on it, as file servers do.
///
/// `NONBLOCK` is there so that a FIFO cannot hold up a search. It also makes a leased file fail
/// with `EAGAIN`, which opening a FIFO to read never does.
fn open_at(dir: BorrowedFd<'_>, path: &[u8], flags: OFlags) -> Result<OwnedFd, Errno> {
    match proc_self::openat(dir, path, flags) {
        Err(Errno::AGAIN) => {
            rustix::io::retry_on_intr(|| proc_self::openat(dir, path, flags - OFlags::NONBLOCK))
        }
        result => result,
    }
}

/// Whether the file system keeps its files on this machine, in the page cache.
///
/// There, a short read means the end of the file, and every change raises an event. Neither holds
/// for network, FUSE or kernel file systems, so only known ones count.
pub(crate) fn is_local(dir: BorrowedFd<'_>) -> bool {
    #[cfg(target_os = "linux")]
    if let Ok(system) = rustix::fs::fstatfs(dir) {
        const EXT: u32 = 0xEF53;
        const XFS: u32 = 0x5846_5342;
        const BTRFS: u32 = 0x9123_683E;
        const TMPFS: u32 = 0x0102_1994;
        const OVERLAY: u32 = 0x794C_7630;
        const F2FS: u32 = 0xF2F5_2010;
        const ZFS: u32 = 0x2FC1_2FC1;
        const BCACHEFS: u32 = 0xCA45_1A4E;
        return [EXT, XFS, BTRFS, TMPFS, OVERLAY, F2FS, ZFS, BCACHEFS]
            .contains(&(system.f_type as u32));
    }
    let _ = dir;
    false
}

/// One worker's way into the directory that it is working in.
#[derive(Default)]
pub(crate) struct Opener {
    path: PathBuf,
    dir: Option<OwnedFd>,
    local: Option<bool>,
}

impl Opener {
    /// Opens the directory afresh, positioned at its first entry.
    pub(crate) fn reopen(&mut self, path: &Path) -> io::Result<BorrowedFd<'_>> {
        self.dir = None;
        self.enter(path)
    }

    fn enter(&mut self, path: &Path) -> io::Result<BorrowedFd<'_>> {
        let dir = match self.dir.take().filter(|_| self.path.as_os_str() == path.as_os_str()) {
            Some(dir) => dir,
            None => {
                path.clone_into(&mut self.path);
                self.local = None;
                open_path(path, OFlags::DIRECTORY)?
            }
        };
        let dir: &OwnedFd = self.dir.insert(dir);
        Ok(dir.as_fd())
    }

    /// Does not wait for a FIFO that has taken the file's place since it was listed.
    pub(crate) fn open(&mut self, dir: &Path, name: &[u8]) -> io::Result<File> {
        let flags = OFlags::RDONLY | OFlags::CLOEXEC | OFlags::NOCTTY | OFlags::NONBLOCK;
        Ok(open_at(self.enter(dir)?, name, flags)?.into())
    }

    /// Follows a link.
    pub(crate) fn stat(&mut self, dir: &Path, name: &[u8]) -> io::Result<Stat> {
        Ok(proc_self::statat(self.enter(dir)?, name)?.into())
    }

    /// Whether the directory used last [`is_local`].
    pub(crate) fn is_local(&mut self) -> bool {
        *self
            .local
            .get_or_insert_with(|| self.dir.as_ref().is_some_and(|dir| is_local(dir.as_fd())))
    }
}

/// Reads until `buffer` is full or the input ends.
pub(crate) fn read_up_to(reader: &mut dyn Read, buffer: &mut [u8]) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match reader.read(&mut buffer[filled..]) {
            Ok(0) => break,
            Ok(read) => filled += read,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(filled)
}

/// Bytes that several workers can read at once, each from a place of its own.
#[derive(Clone, Debug)]
pub(crate) enum Extent {
    Held(Bytes),
    File { file: Arc<File>, start: u64 },
}

impl Extent {
    /// The bytes from `offset` on.
    pub(crate) fn from(&self, offset: u64) -> Extent {
        match self {
            Extent::Held(bytes) => Extent::Held(bytes.slice((offset as usize).min(bytes.len())..)),
            Extent::File { file, start } => {
                Extent::File { file: file.clone(), start: start + offset }
            }
        }
    }

    pub(crate) fn len(&self) -> io::Result<u64> {
        match self {
            Extent::Held(bytes) => Ok(bytes.len() as u64),
            Extent::File { file, start } => Ok(Stat::of_open(file)?.size.saturating_sub(*start)),
        }
    }

    /// What [`Extent::window`] last gave for `offset`, and perhaps more after it.
    pub(crate) fn last_window<'a>(&'a self, offset: u64, buffer: &'a [u8]) -> &'a [u8] {
        if let Extent::Held(bytes) = self { &bytes[offset as usize..] } else { buffer }
    }

    /// Up to `len` bytes at `offset`, read into `buffer` unless they are in memory already.
    pub(crate) fn window<'a>(
        &'a self,
        offset: u64,
        len: usize,
        buffer: &'a mut Buffer,
    ) -> io::Result<&'a [u8]> {
        if let Extent::Held(bytes) = self {
            let rest = bytes.get(offset as usize..).unwrap_or_default();
            return Ok(&rest[..len.min(rest.len())]);
        }
        buffer.grow(len);
        let read = read_up_to(&mut self.from(offset), &mut buffer[..len])?;
        Ok(&buffer[..read])
    }
}

impl Read for Extent {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Extent::Held(bytes) => {
                let read = (&bytes[..]).read(buffer)?;
                bytes::Buf::advance(bytes, read);
                Ok(read)
            }
            Extent::File { file, start } => {
                file.read_at(buffer, *start).inspect(|&read| *start += read as u64)
            }
        }
    }
}
