//! A search that writes to a pseudo-terminal.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::process::Stdio;
use std::time::Instant;

use bstr::{BString, ByteSlice};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};

use crate::scratch::{BMG, PATIENCE, Running, Scratch};

const ERASE_ROW: &str = "\r\x1b[2K";

pub struct Screen {
    pub program: Running,
    terminal: File,
    pub seen: BString,
    opened: Instant,
}

impl Screen {
    /// Standard error is the terminal, and so is standard output unless `stdout` is given.
    pub fn open(scratch: &Scratch, arguments: &[&str], stdout: Option<Stdio>) -> Screen {
        let terminal =
            openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
        grantpt(&terminal).and_then(|()| unlockpt(&terminal)).unwrap();
        let name = ptsname(&terminal, Vec::new()).unwrap();
        let end = || File::options().write(true).open(OsStr::from_bytes(name.as_bytes())).unwrap();
        let mut command = scratch.command(BMG);
        command
            .args(arguments)
            .env("TERM", "xterm")
            .stdout(stdout.unwrap_or_else(|| end().into()))
            .stderr(end());
        // Tests that a script runs in the background inherit an ignored SIGINT, and bmg honours that.
        // SAFETY: `signal` is async-signal-safe, so it may run between fork and exec.
        unsafe {
            command.pre_exec(|| {
                libc::signal(libc::SIGINT, libc::SIG_DFL);
                Ok(())
            });
        }
        Screen {
            program: Running(command.spawn().unwrap()),
            terminal: terminal.into(),
            seen: BString::default(),
            opened: Instant::now(),
        }
    }

    fn read_more(&mut self) -> bool {
        let limit = Timespec::try_from(PATIENCE).unwrap();
        let ready = poll(&mut [PollFd::new(&self.terminal, PollFlags::IN)], Some(&limit));
        assert!(ready != Ok(0) && self.opened.elapsed() < PATIENCE, "it hung at {:?}", self.seen);
        let mut buffer = [0; 4096];
        let read = self.terminal.read(&mut buffer).unwrap_or(0);
        self.seen.extend(&buffer[..read]);
        read > 0
    }

    pub fn type_text(&mut self, text: &str) {
        self.terminal.write_all(text.as_bytes()).unwrap();
    }

    pub fn echoes(&self) -> bool {
        let modes = rustix::termios::tcgetattr(&self.terminal).unwrap();
        modes.local_modes.contains(rustix::termios::LocalModes::ECHO)
    }

    pub fn await_text(&mut self, text: &str) {
        while !self.seen.contains_str(text) {
            assert!(self.read_more(), "{:?} never showed {text:?}", self.seen);
        }
    }

    /// What is left to see once the program has ended.
    pub fn rest(&mut self) -> String {
        while self.read_more() {}
        let rows = self.seen.to_str_lossy().replace("\r\n", "\n");
        rows.split('\n')
            .map(|row| row.rsplit(ERASE_ROW).next().unwrap())
            .collect::<Vec<_>>()
            .join("\n")
    }
}
