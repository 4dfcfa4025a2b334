//! Linux's events: inotify for directories, and the mount table's own signal.

use std::fs::File;
use std::mem::MaybeUninit;
use std::os::fd::OwnedFd;
use std::path::Path;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::inotify::{self, CreateFlags, ReadFlags, WatchFlags};
use rustix::io::Errno;

use crate::platform::event::{Change, Event, Unwatched, WatchId};

/// Closing after a write is the only sign of a change through a mapping. Opens and reads are left
/// out: every search would raise them by the thousand.
const WATCHED: WatchFlags = WatchFlags::CREATE
    .union(WatchFlags::MOVE)
    .union(WatchFlags::MODIFY)
    .union(WatchFlags::ATTRIB)
    .union(WatchFlags::CLOSE_WRITE)
    .union(WatchFlags::DELETE)
    .union(WatchFlags::DELETE_SELF)
    .union(WatchFlags::MOVE_SELF);
/// No event takes less room in the queue than this.
const SMALLEST_EVENT: u64 = 16;

pub(crate) struct Events {
    queue: OwnedFd,
    mounts: File,
}

fn change(flags: ReadFlags, cookie: u32) -> Option<Change> {
    let changes = [
        (ReadFlags::CREATE, Change::Created),
        (ReadFlags::MOVED_TO, Change::MovedIn(cookie)),
        (ReadFlags::MODIFY, Change::Written),
        (ReadFlags::ATTRIB, Change::Touched),
        (ReadFlags::CLOSE_WRITE, Change::Closed),
        (ReadFlags::MOVED_FROM, Change::MovedOut(cookie)),
        (ReadFlags::DELETE, Change::Deleted),
    ];
    changes.into_iter().find(|(flag, _)| flags.contains(*flag)).map(|(_, change)| change)
}

impl Events {
    /// `None` without inotify, or without `/proc` to say when something is mounted.
    pub(crate) fn new() -> Option<Events> {
        let queue = inotify::init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK).ok()?;
        Some(Events { queue, mounts: File::open("/proc/self/mountinfo").ok()? })
    }

    pub(crate) fn add(&self, dir: &Path) -> Result<WatchId, Unwatched> {
        // Replacing a mask, even with itself, can drop an event that is raised at that instant.
        let flags = WATCHED | WatchFlags::ONLYDIR | WatchFlags::MASK_ADD;
        inotify::add_watch(&self.queue, dir, flags).map(WatchId).map_err(|error| {
            if error == Errno::NOSPC { Unwatched::LimitReached } else { Unwatched::Refused }
        })
    }

    pub(crate) fn remove(&self, watch: WatchId) {
        // The kernel has removed it already if the directory is gone.
        let _ = inotify::remove_watch(&self.queue, watch.0);
    }

    /// Returns once there is an event to drain.
    pub(crate) fn wait(&self) {
        let _ = poll(&mut [PollFd::new(&self.queue, PollFlags::IN)], None);
    }

    /// Hands out at least the events that are queued now, and ends even if more keep coming.
    pub(crate) fn drain(&self, mut take: impl FnMut(Event<'_>)) {
        let mut mounts = [PollFd::new(&self.mounts, PollFlags::PRI)];
        if poll(&mut mounts, Some(&Timespec::default())) != Ok(0) {
            take(Event::Unknown);
        }
        let mut left = rustix::io::ioctl_fionread(&self.queue).unwrap_or(u64::MAX) / SMALLEST_EVENT;
        let mut buffer = [MaybeUninit::uninit(); 32 << 10];
        let mut reader = inotify::Reader::new(&self.queue, &mut buffer);
        while left > 0 || !reader.is_buffer_empty() {
            let event = match reader.next() {
                Ok(event) => event,
                Err(Errno::INTR) => continue,
                Err(Errno::AGAIN) => return,
                Err(_) => return take(Event::Unknown),
            };
            left = left.saturating_sub(1);
            let (watch, flags) = (WatchId(event.wd()), event.events());
            take(match (event.file_name(), change(flags, event.cookie())) {
                _ if flags.contains(ReadFlags::QUEUE_OVERFLOW) => Event::Unknown,
                (Some(name), Some(change)) => Event::Entry {
                    watch,
                    name: name.to_bytes(),
                    is_dir: flags.contains(ReadFlags::ISDIR),
                    change,
                },
                _ => Event::Itself(watch),
            });
        }
    }
}
