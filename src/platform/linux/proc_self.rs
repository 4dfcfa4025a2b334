//! Following links as another process would.
//!
//! `/proc/self` leads to whichever process follows it, and `/dev/fd` and `/dev/stdin` lead through
//! it. Any link may lead there in turn. So a thread that searches for a client resolves links
//! itself, and puts the client's id in place of `self`:
//!
//! ```text
//! src/out -> /dev/fd/7      is opened as      /proc/4242/fd/7
//! ```
//!
//! The choice belongs to the thread, so that it holds for every file that a search opens.

use std::borrow::Cow;
use std::cell::Cell;
use std::ffi::OsStr;
use std::os::fd::{BorrowedFd, OwnedFd};
use std::path::{Path, PathBuf};

use rustix::fs::{AtFlags, CWD, FileType, Mode, OFlags};
use rustix::io::Errno;

use crate::platform::as_path;

/// Linux gives up on a path after this many links.
const MAX_LINKS: usize = 40;

/// What `/proc/self` means to a thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ProcSelf {
    Own,
    Process(u32),
}

thread_local! {
    static CURRENT: Cell<ProcSelf> = const { Cell::new(ProcSelf::Own) };
}

impl ProcSelf {
    pub(crate) fn current() -> ProcSelf {
        CURRENT.get()
    }

    /// Holds for the rest of this thread's life.
    pub(crate) fn adopt(self) {
        CURRENT.set(self);
    }

    /// Another name for `path`, if this process would not reach the same file by that one.
    pub(crate) fn redirect(path: &Path) -> Option<PathBuf> {
        let ProcSelf::Process(pid) = ProcSelf::current() else { return None };
        match open_without_links(CWD, path, OFlags::CLOEXEC | OFlags::PATH) {
            Some(_) => None,
            None => resolve(CWD, path, pid),
        }
    }
}

pub(crate) fn openat(dir: BorrowedFd<'_>, path: &[u8], flags: OFlags) -> Result<OwnedFd, Errno> {
    let mut path = as_path(path);
    if let ProcSelf::Process(pid) = ProcSelf::current()
        && !flags.contains(OFlags::NOFOLLOW)
    {
        if let Some(outcome) = open_without_links(dir, &path, flags) {
            return outcome;
        }
        path = resolve(dir, &path, pid).map_or(path, Cow::Owned);
    }
    rustix::fs::openat(dir, &*path, flags, Mode::empty())
}

/// The metadata of one of `dir`'s entries, through a link.
pub(crate) fn statat(dir: BorrowedFd<'_>, name: &[u8]) -> Result<rustix::fs::Stat, Errno> {
    let mut path = as_path(name);
    if let ProcSelf::Process(pid) = ProcSelf::current() {
        let stat = rustix::fs::statat(dir, name, AtFlags::SYMLINK_NOFOLLOW)?;
        if FileType::from_raw_mode(stat.st_mode) != FileType::Symlink {
            return Ok(stat);
        }
        path = resolve(dir, &path, pid).map_or(path, Cow::Owned);
    }
    rustix::fs::statat(dir, &*path, AtFlags::empty())
}

/// Follows the links in `path` one by one. `None` if none of them is `/proc/self`.
fn resolve(dir: BorrowedFd<'_>, path: &Path, pid: u32) -> Option<PathBuf> {
    let reversed = |path: &Path| path.iter().rev().map(OsStr::to_owned).collect::<Vec<_>>();
    let (mut resolved, mut remaining) = (PathBuf::from("."), reversed(path));
    let (mut links, mut met_self) = (0, false);
    while let Some(name) = remaining.pop() {
        // Joining the `/` that starts an absolute target drops what came before.
        let next = resolved.join(&name);
        let Ok(target) = rustix::fs::readlinkat(dir, &next, Vec::new()) else {
            resolved = next;
            continue;
        };
        let target = as_path(target.as_bytes());
        links += 1;
        if links > MAX_LINKS {
            return None;
        } else if !is_proc(dir, &resolved) || target.starts_with("self") {
            remaining.extend(reversed(&target));
        } else if name == "self" {
            resolved.push(pid.to_string());
            met_self = true;
        } else if name == "thread-self" {
            resolved.push(format!("{pid}/task/{pid}"));
            met_self = true;
        } else {
            // A link such as `cwd` or `fd/7` leads to an open file, whatever its text says. Only
            // the kernel can follow it.
            resolved = next;
        }
    }
    met_self.then_some(resolved)
}

/// The usual path has no link in it, and costs only this call. `None` if it may have one.
pub(crate) fn open_without_links(
    dir: BorrowedFd<'_>,
    path: &Path,
    flags: OFlags,
) -> Option<Result<OwnedFd, Errno>> {
    match rustix::fs::openat2(
        dir,
        path,
        flags,
        Mode::empty(),
        rustix::fs::ResolveFlags::NO_SYMLINKS,
    ) {
        // An old kernel or a seccomp filter gives the last two.
        Err(Errno::LOOP | Errno::NOSYS | Errno::PERM) => None,
        outcome => Some(outcome),
    }
}

/// Whether the directory at `path` belongs to a proc file system, wherever that is mounted.
fn is_proc(dir: BorrowedFd<'_>, path: &Path) -> bool {
    const PROC: u32 = 0x9FA0;
    let opened = rustix::fs::openat(dir, path, OFlags::CLOEXEC | OFlags::PATH, Mode::empty());
    opened.and_then(rustix::fs::fstatfs).is_ok_and(|system| system.f_type as u32 == PROC)
}
