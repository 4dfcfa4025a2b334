//! Linux's events: inotify for directories, and the mount table's own signal.

use std::fs::File;
use std::mem::MaybeUninit;
use std::os::fd::OwnedFd;
use std::path::Path;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::inotify::{self, CreateFlags, ReadFlags, WatchFlags};
use rustix::io::Errno;

use super::watch::{Change, Event, Unwatched};

/// Closing after a write is the only sign of a change through a mapping. Opens and reads are left
/// out: every search would raise them by the thousand.
const CHANGES: [(ReadFlags, Change); 7] = [
    (ReadFlags::CREATE, Change::Created),
    (ReadFlags::MOVED_TO, Change::MovedIn),
    (ReadFlags::MODIFY, Change::Written),
    (ReadFlags::ATTRIB, Change::Touched),
    (ReadFlags::CLOSE_WRITE, Change::Touched),
    (ReadFlags::MOVED_FROM, Change::MovedOut),
    (ReadFlags::DELETE, Change::Deleted),
];
/// No event takes less room in the queue than this.
const SMALLEST_EVENT: u64 = 16;

pub(super) struct Events {
    queue: OwnedFd,
    mounts: Option<File>,
}

impl Events {
    pub(super) fn new() -> Option<Events> {
        let queue = inotify::init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK).ok()?;
        Some(Events { queue, mounts: File::open("/proc/self/mountinfo").ok() })
    }

    pub(super) fn add(&self, dir: &Path) -> Result<i32, Unwatched> {
        let changes = CHANGES.iter().map(|change| WatchFlags::from_bits_retain(change.0.bits()));
        let own = WatchFlags::DELETE_SELF | WatchFlags::MOVE_SELF | WatchFlags::ONLYDIR;
        // Replacing a mask, even with itself, can drop an event that is raised at that instant.
        let flags = changes.fold(own | WatchFlags::MASK_ADD, WatchFlags::union);
        inotify::add_watch(&self.queue, dir, flags).map_err(|error| {
            if error == Errno::NOSPC { Unwatched::LimitReached } else { Unwatched::Refused }
        })
    }

    pub(super) fn remove(&self, watch: i32) {
        // The kernel has removed it already if the directory is gone.
        let _ = inotify::remove_watch(&self.queue, watch);
    }

    pub(super) fn wait(&self) {
        let _ = poll(&mut [PollFd::new(&self.queue, PollFlags::IN)], None);
    }

    /// Hands out at least the events that are queued now, and ends even if more keep coming.
    pub(super) fn drain(&self, mut take: impl FnMut(Event<'_>)) {
        let changed = |table| {
            poll(&mut [PollFd::new(table, PollFlags::PRI)], Some(&Timespec::default())) != Ok(0)
        };
        if self.mounts.as_ref().is_some_and(changed) {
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
            let (watch, flags) = (event.wd(), event.events());
            let change = CHANGES.iter().find(|change| flags.contains(change.0));
            take(match (event.file_name(), change) {
                _ if flags.contains(ReadFlags::QUEUE_OVERFLOW) => Event::Unknown,
                (Some(name), Some(&(_, change))) => Event::Entry {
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
