//! System calls about where the output goes, and leaving a terminal tidy on a signal.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::os::unix::fs::FileTypeExt;
use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use rustix::event::{PollFd, PollFlags, Timespec, poll};

pub(super) const ERASE_ROW: &[u8] = b"\r\x1b[2K";

static BAR_DRAWN: AtomicBool = AtomicBool::new(false);
static COLOURS_USED: AtomicBool = AtomicBool::new(false);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Destination {
    Terminal,
    /// A pipe or a socket: another program reads it.
    Pipe,
    File,
}

impl Destination {
    pub(super) fn of(file: &File) -> Destination {
        match file.metadata().map(|metadata| metadata.file_type()) {
            Ok(kind) if kind.is_fifo() || kind.is_socket() => Destination::Pipe,
            _ if file.is_terminal() => Destination::Terminal,
            _ => Destination::File,
        }
    }

    /// Makes a pipe larger, so that writer and reader take turns less often.
    pub(super) fn widen(self, file: &File) {
        #[cfg(target_os = "linux")]
        if self == Destination::Pipe {
            let _ = rustix::pipe::fcntl_setpipe_size(file, 1 << 20);
        }
        let _ = file;
    }

    /// Fails as a write would if the reader is gone.
    pub(super) fn check_reader(self, file: &File) -> io::Result<()> {
        let mut watched = [PollFd::new(file, PollFlags::empty())];
        if self == Destination::Pipe
            && poll(&mut watched, Some(&Timespec::default())).is_ok()
            && watched[0].revents().intersects(PollFlags::ERR | PollFlags::HUP)
        {
            return Err(io::ErrorKind::BrokenPipe.into());
        }
        Ok(())
    }
}

/// Also waits for a descriptor that the parent process left non-blocking.
pub(super) fn write_all(mut file: &File, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        match file.write(bytes) {
            Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
            Ok(written) => bytes = &bytes[written..],
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                let _ = poll(&mut [PollFd::new(file, PollFlags::OUT)], None);
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => {
                return Err(io::Error::new(
                    error.kind(),
                    format!("cannot write the results: {error}"),
                ));
            }
        }
    }
    Ok(())
}

/// Whether `TERM` names a terminal that understands escape sequences.
pub(crate) fn is_capable() -> bool {
    std::env::var_os("TERM").is_some_and(|name| name != "dumb")
}

/// False for a job that the shell has put in the background.
pub(super) fn in_foreground() -> bool {
    rustix::termios::tcgetpgrp(io::stderr())
        .map_or(true, |group| group == rustix::process::getpgrp())
}

pub(super) fn erase_bar_on_interrupt(drawn: bool) {
    BAR_DRAWN.store(drawn, SeqCst);
    install_handler();
}

pub(super) fn reset_colours_on_interrupt() {
    COLOURS_USED.store(true, SeqCst);
    install_handler();
}

fn install_handler() {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| {
        for signal in [libc::SIGINT, libc::SIGTERM] {
            let handler = tidy_and_die as extern "C" fn(libc::c_int);
            // SAFETY: the handler makes only calls that are safe in one.
            unsafe {
                if libc::signal(signal, handler as libc::sighandler_t) == libc::SIG_IGN {
                    libc::signal(signal, libc::SIG_IGN);
                }
            }
        }
    });
}

extern "C" fn tidy_and_die(signal: libc::c_int) {
    // SAFETY: `signal` and `alarm` are async-signal-safe. The alarm ends the process even if the
    // terminal takes no output.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::alarm(1);
    }
    if BAR_DRAWN.load(SeqCst) {
        let _ = rustix::io::write(rustix::stdio::stderr(), ERASE_ROW);
    }
    if COLOURS_USED.load(SeqCst) {
        let _ = rustix::io::write(rustix::stdio::stdout(), super::palette::RESET);
    }
    // SAFETY: `raise` is async-signal-safe. The signal is delivered when this handler returns.
    unsafe { libc::raise(signal) };
}
