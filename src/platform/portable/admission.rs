//! Which clients the daemon may read files for, where there is no `/proc` to ask.
//!
//! The socket's check of the user id is all that is verified. A client also states its groups and
//! its root directory, which guards against mistakes but not against lies.

use std::collections::BTreeSet;
use std::io;

use crate::platform::lacking::ProcSelf;
use crate::platform::refusal::Refusal;
use crate::platform::stat::Stat;
use crate::platform::unix::socket::Socket;

/// Words for a client whose [`unverified_rights`] differ from the daemon's.
pub(crate) const UNVERIFIED_RIGHTS: &str = ", or has other groups";

/// The rights that a client must state, since the daemon cannot look them up.
pub(crate) fn unverified_rights() -> String {
    let root = Stat::of_path("/".as_ref()).ok().map(|stat| stat.id);
    let mut groups = rustix::process::getgroups().unwrap_or_default();
    groups.push(rustix::process::getegid());
    let groups: BTreeSet<_> = groups.iter().map(|group| group.as_raw()).collect();
    format!(" {root:?} {groups:?}")
}

pub(crate) struct ClientCheck;

impl ClientCheck {
    pub(crate) fn new() -> ClientCheck {
        ClientCheck
    }

    pub(crate) fn admit(
        &self,
        _: &Socket,
        _send_challenge: impl FnOnce(i32) -> io::Result<()>,
    ) -> Result<ProcSelf, Refusal> {
        Ok(ProcSelf)
    }
}

pub(crate) fn check_daemon_is_visible(_: &Socket) -> io::Result<()> {
    Ok(())
}

/// Only a daemon that was built with the Linux side sends one.
pub(crate) fn answer_challenge(_: &Socket, _: i32) -> io::Result<()> {
    Err(io::Error::other("it is another build, which checks its clients in another way"))
}
