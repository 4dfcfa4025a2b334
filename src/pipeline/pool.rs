//! The threads of one search.
//!
//! Each search has a rayon pool of its own. Its workers may then wait for a slow reader without
//! holding up any other search in the same process, and `--jobs` means what it says.

use std::io;
use std::sync::Arc;

use super::window::{Ticket, Window, Yield};
use super::worker::{Outlet, Pass, Tools};
use crate::output::Outbox;

/// Regex compilation recurses, and so does dropping the state of a very deep walk.
const STACK: usize = 8 << 20;

struct Running<'a> {
    window: &'a Window,
    ticket: Ticket,
}

impl Outlet for Running<'_> {
    fn emit(&mut self, so_far: Yield) -> io::Result<()> {
        self.window.emit(self.ticket, so_far);
        if self.is_closed() { Err(io::ErrorKind::BrokenPipe.into()) } else { Ok(()) }
    }

    fn is_closed(&self) -> bool {
        !self.window.is_wanted(self.ticket)
    }
}

/// Starts workers that run until the window closes. Nobody waits for them, since one may be stuck
/// in a read of a pipe.
pub(super) fn spawn(workers: usize, pass: &Arc<Pass>, window: &Arc<Window>) -> io::Result<()> {
    let doomed = window.clone();
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(workers)
        .stack_size(STACK)
        .panic_handler(move |_| doomed.fail())
        .build()
        .map_err(|error| io::Error::other(format!("cannot start {workers} threads: {error}")))?;
    let (pass, window) = (pass.clone(), window.clone());
    let proc_self = crate::source::ProcSelf::current();
    pool.spawn_broadcast(move |_| {
        proc_self.adopt();
        let (mut tools, mut outbox, mut done) = (Tools::default(), Outbox::default(), None);
        while let Some((ticket, job)) = window.exchange(done) {
            let mut outlet = Running { window: &window, ticket };
            done = Some((ticket, pass.run(job, &mut tools, &mut outbox, &mut outlet)));
        }
    });
    Ok(())
}

/// How many blocks this process has had to read from a device.
pub(super) fn blocks_read() -> u64 {
    let mut usage = std::mem::MaybeUninit::<libc::rusage>::zeroed();
    // SAFETY: the pointer is to a whole `rusage`, for which all zeros is a valid value too.
    let usage = unsafe {
        libc::getrusage(libc::RUSAGE_SELF, usage.as_mut_ptr());
        usage.assume_init()
    };
    usage.ru_inblock as u64
}
