//! What a process may use, which a daemon inherits from the search that started it.

use std::ptr::null;

use rustix::process::{Pid, getpriority_process};
use rustix::thread::sched_getaffinity;

use super::peer;
use crate::platform::unix::socket::Socket;

/// More descriptors than this make no difference to the daemon.
const ENOUGH_FILES: u64 = 1024;

/// Whether the client has at least as much of everything as this process, and more of something.
/// That cannot hold in both directions.
pub(crate) fn client_has_more_resources(client: &Socket) -> bool {
    let pid = peer::of(&client.0).ok().and_then(|peer| Pid::from_raw(peer.pid? as i32));
    match (resources(rustix::process::getpid()), pid.and_then(resources)) {
        (Some(own), Some(theirs)) => {
            own != theirs && own.iter().zip(theirs).all(|(&own, theirs)| own <= theirs)
        }
        _ => false,
    }
}

/// For each, a greater number is more.
fn resources(pid: Pid) -> Option<[u64; 6]> {
    let limit = |resource| {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: with no new limit, the call only writes to `limit`.
        let outcome = unsafe { libc::prlimit(pid.as_raw_pid(), resource, null(), &mut limit) };
        (outcome == 0).then_some(limit)
    };
    let niceness = getpriority_process(Some(pid)).ok()?.clamp(0, 19);
    Some([
        (19 - niceness) as u64,
        sched_getaffinity(Some(pid)).ok()?.count().into(),
        // The daemon raises its own to the hard limit.
        limit(libc::RLIMIT_NOFILE)?.rlim_max.min(ENOUGH_FILES),
        limit(libc::RLIMIT_AS)?.rlim_cur,
        limit(libc::RLIMIT_DATA)?.rlim_cur,
        limit(libc::RLIMIT_CPU)?.rlim_cur,
    ])
}
