//! Which clients the daemon may read files for.
//!
//! The daemon reads with its own rights, so it serves only a process that has the same ones. A
//! weaker client would see files that it may not, and a stronger one would be refused files that
//! it may see. Nothing that a client says about itself counts.
//!
//! Most of what decides access is shown under `/proc/PID`, and is compared as a [`Profile`]. A
//! Landlock domain is shown nowhere. But Linux lets a process read another's links under `/proc`
//! only if the other is in the same domain or a narrower one, so that is tried in each direction:
//!
//! 1. The daemon reads the client's links, as part of its profile.
//! 2. The daemon opens a memory file whose name is a new secret, and sends the client its
//!    descriptor's number. The client must send back the name, which it can learn only by reading
//!    the link `/proc/DAEMON/fd/NUMBER`.

mod profile;

use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::UnixStream;

use rustix::fs::{MemfdFlags, memfd_create};

use super::wire::{Reply, SECRET_LEN};
use super::{peer, system};
use crate::source::ProcSelf;
use profile::{Process, Profile};

pub(super) struct Gate {
    /// The daemon's own profile, or why it has none and so admits nobody.
    own: Result<Profile, String>,
}

fn refusal(why: impl Into<String>) -> io::Error {
    io::Error::other(why.into())
}

impl Gate {
    pub(super) fn new() -> Gate {
        let own = match Process::own().and_then(|own| own.profile()) {
            Ok(own) if own.is_in_nested_pid_namespace => {
                Err("it cannot check its clients: /proc is of another PID namespace".to_owned())
            }
            Ok(own) => Ok(own),
            Err(error) => Err(format!("it cannot check its clients without /proc: {error}")),
        };
        Gate { own }
    }

    /// Checks the client, and gives what `/proc/self` means to it. The error is a reason to show it.
    pub(super) fn admit(&self, stream: &UnixStream) -> io::Result<ProcSelf> {
        let own = self.own.as_ref().map_err(refusal)?;
        let Some(pid) = peer::of(stream)?.pid else {
            return Err(refusal("it runs in another PID namespace"));
        };
        let hidden = |error| {
            refusal(format!(
                "it may be more confined than this process, since /proc/{pid} gives: {error}"
            ))
        };
        let client = Process::open(pid).map_err(hidden)?;

        let secret = new_secret()?;
        let named_file = memfd_create(&secret, MemfdFlags::CLOEXEC)?;
        rustix::net::sockopt::set_socket_passcred(stream, true)?;
        Reply::Challenge(named_file.as_raw_fd()).send(stream)?;
        // Read while the client works on its answer, so that the two overlap.
        let profile = client.profile();
        let mut answer = [0; SECRET_LEN];
        let sender = peer::receive(stream, &mut answer)?;

        // The process that connected may have ended, and left its id to a stranger and its socket
        // to a child. One that had the id before the challenge and after the answer is the sender.
        if sender.pid != Some(pid) || !client.is_alive() {
            return Err(refusal("the process that answered is not the one that connected"));
        }
        if let Some(what) = own.difference(&profile.map_err(hidden)?) {
            return Err(refusal(format!("it and this process differ in their {what}")));
        }
        if answer != secret.as_bytes() {
            return Err(refusal("this process is more confined than it is"));
        }
        Ok(ProcSelf::Process(pid))
    }
}

fn new_secret() -> io::Result<String> {
    Ok(format!("{:0SECRET_LEN$x}", u128::from_ne_bytes(system::random_bytes()?)))
}

/// The client's answer to [`Reply::Challenge`], if the kernel lets it find one.
pub(super) fn read_secret(daemon: &UnixStream, descriptor: i32) -> Option<[u8; SECRET_LEN]> {
    let pid = peer::of(daemon).ok()?.pid?;
    let link = std::fs::read_link(format!("/proc/{pid}/fd/{descriptor}")).ok()?;
    link.as_os_str().as_bytes().strip_prefix(b"/memfd:")?.first_chunk().copied()
}
