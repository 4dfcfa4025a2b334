//! One file in the mirror, and how to tell whether the disk still agrees with it.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::clock::{Moment, now};
use super::store::{Allocation, Store};
use crate::platform::{Kind, Links, Stat, is_mount_point, open_file, read_at};
use crate::source::{HeldFile, read_up_to};

/// A file larger than this with a NUL near its start stays on the disk: a search reads only the
/// start of it.
const LARGE_BINARY: u64 = 256 << 10;
/// A file's times come from a clock that moves in steps of up to 10 ms.
const FINE_GRAIN: Duration = Duration::from_millis(30);
/// Some file systems round to 2 s, and a server's clock may lag.
const COARSE_GRAIN: Duration = Duration::from_secs(3);

pub(super) struct MirroredFile {
    pub contents: Contents,
    /// When the disk last agreed.
    checked: AtomicU64,
    pub stat: Stat,
    /// Whether any later write is sure to show in `stat`.
    settled: AtomicBool,
}

pub(super) enum Contents {
    Held(HeldFile, Allocation),
    /// The budget had no room.
    OverBudget,
    /// It is a large binary file, or its size does not say how much it has.
    OnDisk,
    /// It may change with no event, so not even its metadata is kept for searches.
    Volatile,
}

fn open(path: &Path) -> Option<(File, Stat)> {
    let file = open_file(path, Links::Refuse).ok()?;
    let stat = Stat::of_open(&file).ok().filter(|stat| stat.kind == Kind::File)?;
    Some((file, stat))
}

/// Whether a write from now on would get a later time than the one in `stat`.
fn is_settled(stat: &Stat, is_local: bool) -> bool {
    let grain =
        if is_local && stat.changed % 1_000_000_000 != 0 { FINE_GRAIN } else { COARSE_GRAIN };
    let past = (SystemTime::now() - grain).duration_since(UNIX_EPOCH).unwrap_or_default();
    i128::from(stat.changed) < past.as_nanos() as i128
}

fn read(mut file: &File, size: u64, is_local: bool, store: &Store) -> Option<Contents> {
    let mut head = [0; 4096];
    if size > LARGE_BINARY
        && read_at(file, &mut head, 0).is_ok_and(|read| head[..read].contains(&0))
    {
        return Some(Contents::OnDisk);
    }
    let Some((mut bytes, allocation)) = store.allocate(size.try_into().ok()?) else {
        return Some(Contents::OverBudget);
    };
    let is_whole = read_up_to(&mut file, &mut bytes).ok()? == bytes.len();
    // The kernel's own files give a size that says nothing of their contents.
    let has_more = !is_local && file.read(&mut head).ok()? > 0;
    Some(if is_whole && !has_more {
        let held = HeldFile { number: allocation.number(), ..HeldFile::new(bytes.freeze()) };
        Contents::Held(held, allocation)
    } else {
        Contents::OnDisk
    })
}

impl MirroredFile {
    /// `None` if it cannot be read. The search then finds out why for itself.
    pub(super) fn load(
        path: &Path,
        is_local: bool,
        is_volatile: bool,
        store: &Store,
    ) -> Option<MirroredFile> {
        let checked = now().0.into();
        let (file, stat) = open(path)?;
        let settled = is_settled(&stat, is_local).into();
        // A new hard link looks volatile too, and packages are installed as thousands of them. Each
        // search checks such a file's metadata anyway.
        let contents = if is_volatile && !stat.has_other_links || is_mount_point(&file) {
            Contents::Volatile
        } else {
            read(&file, stat.size, is_local, store)?
        };
        Some(MirroredFile { contents, checked, stat, settled })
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
    pub(super) fn check(
        &self,
        path: impl Fn() -> std::path::PathBuf,
        is_local: bool,
        stat: impl FnOnce() -> Option<Stat>,
    ) -> bool {
        let started = now();
        let agrees = if is_local && self.settled.load(Relaxed) {
            stat() == Some(self.stat)
        } else {
            // Opening a file is also what makes a network file system ask its server.
            open(&path())
                .is_some_and(|(file, stat)| stat == self.stat && self.settle(file, is_local))
        };
        if agrees {
            self.checked.fetch_max(started.0, Relaxed);
        }
        agrees
    }

    /// Compares the bytes themselves, if the times cannot tell.
    fn settle(&self, mut file: File, is_local: bool) -> bool {
        if self.settled.load(Relaxed) {
            return true;
        }
        let (settled, mut buffer) = (is_settled(&self.stat, is_local), [0; 16 << 10]);
        let mut parts = self.held().map_or(&[][..], |held| &held.bytes).chunks(buffer.len());
        let same = parts.all(|part| {
            file.read_exact(&mut buffer[..part.len()]).is_ok() && buffer.starts_with(part)
        });
        self.settled.store(same && settled, Relaxed);
        same
    }

    /// The same file in another slab, if its own is to be emptied.
    pub(super) fn moved(&self, store: &Store) -> Option<MirroredFile> {
        let Contents::Held(held, allocation) = &self.contents else { return None };
        let (mut bytes, allocation) =
            allocation.should_move().then(|| store.reallocate(held.bytes.len()))?;
        bytes.copy_from_slice(&held.bytes);
        let held = HeldFile { bytes: bytes.freeze(), number: allocation.number(), ..*held };
        Some(MirroredFile {
            contents: Contents::Held(held, allocation),
            checked: self.checked.load(Relaxed).into(),
            stat: self.stat,
            settled: self.settled.load(Relaxed).into(),
        })
    }
}
