//! What the kernel says of the process at the other end of a socket.
//!
//! These go through `libc`, because a process in another PID namespace is reported with id 0,
//! which `rustix`'s type for an id cannot hold.

use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;

#[derive(Clone, Copy, Debug)]
pub(super) struct Peer {
    pub uid: u32,
    /// `None` if it has no id in this PID namespace.
    pub pid: Option<u32>,
}

impl From<libc::ucred> for Peer {
    fn from(raw: libc::ucred) -> Peer {
        Peer { uid: raw.uid, pid: (raw.pid > 0).then_some(raw.pid as u32) }
    }
}

/// The process that connected, or that listened.
pub(super) fn of(stream: &UnixStream) -> io::Result<Peer> {
    let mut raw = libc::ucred { pid: 0, uid: 0, gid: 0 };
    let mut len = size_of_val(&raw) as libc::socklen_t;
    let (socket, out) = (stream.as_raw_fd(), (&raw mut raw).cast());
    // SAFETY: the descriptor is open, and `out` points to `len` bytes of plain integers.
    match unsafe { libc::getsockopt(socket, libc::SOL_SOCKET, libc::SO_PEERCRED, out, &mut len) } {
        0 => Ok(raw.into()),
        _ => Err(io::Error::last_os_error()),
    }
}

pub(crate) fn peer_uid(stream: &UnixStream) -> io::Result<u32> {
    Ok(of(stream)?.uid)
}

/// Reads once into `buffer`, and says who sent those bytes. `SO_PASSCRED` must have been set
/// before they were sent.
pub(super) fn receive(stream: &UnixStream, buffer: &mut [u8]) -> io::Result<Peer> {
    /// Has room for the credentials alone, so the kernel drops any descriptors that were sent.
    #[repr(C)]
    struct Control {
        header: libc::cmsghdr,
        sender: libc::ucred,
    }
    // SAFETY: both hold only integers and raw pointers, for which zero is a valid value.
    let (mut control, mut message): (Control, libc::msghdr) = unsafe { std::mem::zeroed() };
    let mut data = libc::iovec { iov_base: buffer.as_mut_ptr().cast(), iov_len: buffer.len() };
    (message.msg_iov, message.msg_iovlen) = (&raw mut data, 1);
    message.msg_control = (&raw mut control).cast();
    message.msg_controllen = size_of::<Control>() as _;
    // SAFETY: the descriptor is open, and `message` points only to `data`, `buffer` and `control`,
    // with their true lengths. All three outlive the call.
    while unsafe { libc::recvmsg(stream.as_raw_fd(), &mut message, 0) } < 0 {
        let error = io::Error::last_os_error();
        if error.kind() != io::ErrorKind::Interrupted {
            return Err(error);
        }
    }
    match (control.header.cmsg_level, control.header.cmsg_type) {
        (libc::SOL_SOCKET, libc::SCM_CREDENTIALS) => Ok(control.sender.into()),
        _ => Err(io::ErrorKind::UnexpectedEof.into()),
    }
}
