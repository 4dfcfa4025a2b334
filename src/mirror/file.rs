//! One file in the mirror, and how to tell whether the disk still agrees with it.

use std::cell::RefCell;
use std::fs::File;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use super::clock::{Moment, now};
use super::sharing::{Bodies, Body, HEAD, Key};
use crate::platform::{Kind, Links, Stat, is_mount_point, open_file, read_at};
use crate::source::HeldFile;

/// A file larger than this with a NUL near its start stays on the disk: a search reads only the
/// start of it.
const LARGE_BINARY: usize = 256 << 10;

pub(super) struct MirroredFile {
    pub contents: Contents,
    /// When the disk last agreed.
    checked: AtomicU64,
    pub stat: Stat,
    /// Whether any later write is sure to show in `stat`.
    settled: AtomicBool,
    /// Only searches for hidden or ignored files have asked for it, so it is the first to go.
    pub is_extra: AtomicBool,
}

/// What a file that is being loaded may take.
pub(super) trait Allowance {
    /// Whether a file of this size is to be read now.
    fn admits(&self, size: u64) -> bool;

    /// Lets go of something that is less wanted than this file, and gives whether there was any.
    fn make_room(&self, len: usize) -> bool;
}

pub(super) enum Contents {
    /// The first is a copy of the body's own, which spares each search a load from memory.
    Held(HeldFile, Arc<Body>),
    /// The budget had no room.
    OverBudget,
    /// It is a large binary file, or its size does not say how much it has.
    OnDisk,
    /// It may change with no event, so not even its metadata is kept for searches.
    Volatile,
}

impl Contents {
    fn of(body: Arc<Body>) -> Contents {
        Contents::Held(body.held.clone(), body)
    }
}

fn open(path: &Path) -> Option<(File, Stat)> {
    let file = open_file(path, Links::Refuse).ok()?;
    let stat = Stat::of_open(&file).ok().filter(|stat| stat.kind == Kind::File)?;
    Some((file, stat))
}

/// Reads from `offset` until `buffer` is full or the file ends, and gives how much that was.
fn fill(file: &File, offset: usize, buffer: &mut [u8]) -> Option<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match read_at(file, &mut buffer[filled..], (offset + filled) as u64).ok()? {
            0 => break,
            read => filled += read,
        }
    }
    Some(filled)
}

/// Whether `file` has exactly the bytes `expected` at `offset`.
fn has_bytes(file: &File, offset: usize, expected: &[u8], buffer: &mut [u8]) -> bool {
    let step = buffer.len();
    expected.chunks(step).enumerate().all(|(index, part)| {
        let read = read_at(file, &mut buffer[..part.len()], (offset + index * step) as u64);
        read.is_ok_and(|read| buffer[..read] == *part)
    })
}

/// `buffer` has [`HEAD`] bytes. `None` if the file cannot be read.
fn read(
    file: &File,
    size: usize,
    buffer: &mut [u8],
    bodies: &Bodies,
    allowance: &dyn Allowance,
) -> Option<Contents> {
    let head = &mut buffer[..size.min(HEAD)];
    let head_len = fill(file, 0, head)?;
    if head_len < head.len() || size > LARGE_BINARY && head[..4096].contains(&0) {
        return Some(Contents::OnDisk);
    }
    let key = Key::of(size, head);
    if let Some(body) = bodies.candidate(key)
        && body.held.bytes.len() == size
        && let Some(rest) = body.held.bytes.strip_prefix(&*head)
        && (rest.is_empty() || has_bytes(file, head_len, rest, &mut vec![0; rest.len().min(HEAD)]))
    {
        return Some(Contents::of(body));
    }
    let (mut bytes, allocation) = loop {
        match bodies.store.allocate(size) {
            Some(space) => break space,
            None if allowance.make_room(size) => {}
            None => return Some(Contents::OverBudget),
        }
    };
    bytes[..head_len].copy_from_slice(head);
    if head_len + fill(file, head_len, &mut bytes[head_len..])? < size {
        return Some(Contents::OnDisk);
    }
    Some(Contents::of(bodies.add(key, bytes.freeze(), allocation)))
}

thread_local! {
    static HEAD_BUFFER: RefCell<Vec<u8>> = RefCell::new(vec![0; HEAD]);
}

impl MirroredFile {
    /// `None` if it cannot be read, or is not to be read now. The search then opens it for itself.
    pub(super) fn load(
        path: &Path,
        is_local: bool,
        is_volatile: bool,
        bodies: &Bodies,
        allowance: &dyn Allowance,
    ) -> Option<MirroredFile> {
        let checked = now().0.into();
        let (file, stat) = open(path)?;
        let settled = stat.is_settled(is_local).into();
        // A new hard link looks volatile too, and packages are installed as thousands of them. Each
        // search checks such a file's metadata anyway.
        let contents = if is_volatile && !stat.has_other_links || is_mount_point(&file) {
            Contents::Volatile
        } else if !is_local && read_at(&file, &mut [0], stat.size).ok()? > 0 {
            // The kernel's own files give a size that says nothing of their contents.
            Contents::OnDisk
        } else if allowance.admits(stat.size) {
            let size = stat.size.try_into().ok()?;
            HEAD_BUFFER.with_borrow_mut(|buffer| read(&file, size, buffer, bodies, allowance))?
        } else {
            return None;
        };
        Some(MirroredFile { contents, checked, stat, settled, is_extra: false.into() })
    }

    /// Whether `now` shows this same file with other contents.
    pub(super) fn was_rewritten(&self, now: &Stat) -> bool {
        now.id == self.stat.id && (now.size, now.modified) != (self.stat.size, self.stat.modified)
    }

    #[inline]
    pub(super) fn held(&self) -> Option<&HeldFile> {
        if let Contents::Held(held, _) = &self.contents { Some(held) } else { None }
    }

    /// When the disk last agreed.
    pub(super) fn checked(&self) -> Moment {
        Moment(self.checked.load(Relaxed))
    }

    #[inline]
    pub(super) fn was_checked_after(&self, moment: Moment) -> bool {
        self.checked.load(Relaxed) > moment.0
    }

    /// Whether the disk still agrees. `stat` is the quick way to the metadata of a local file.
    /// `started` is any moment before now.
    pub(super) fn check(
        &self,
        started: Moment,
        path: impl Fn() -> std::path::PathBuf,
        is_local: bool,
        stat: impl FnOnce() -> Option<Stat>,
    ) -> bool {
        let agrees = if is_local && self.settled.load(Relaxed) {
            stat() == Some(self.stat)
        } else {
            // Opening a file is also what makes a network file system ask its server.
            open(&path())
                .is_some_and(|(file, stat)| stat == self.stat && self.settle(&file, is_local))
        };
        if agrees {
            self.checked.fetch_max(started.0, Relaxed);
        }
        agrees
    }

    /// Compares the bytes themselves, if the times cannot tell.
    fn settle(&self, file: &File, is_local: bool) -> bool {
        if self.settled.load(Relaxed) {
            return true;
        }
        let settled = self.stat.is_settled(is_local);
        let same =
            self.held().is_none_or(|held| has_bytes(file, 0, &held.bytes, &mut [0; 16 << 10]));
        self.settled.store(same && settled, Relaxed);
        same
    }

    /// The same file in another slab, if its own is to be emptied.
    pub(super) fn moved(&self, bodies: &Bodies) -> Option<MirroredFile> {
        let Contents::Held(_, body) = &self.contents else { return None };
        Some(MirroredFile {
            contents: Contents::of(bodies.moved(body)?),
            is_extra: self.is_extra.load(Relaxed).into(),
            checked: self.checked.load(Relaxed).into(),
            stat: self.stat,
            settled: self.settled.load(Relaxed).into(),
        })
    }
}
