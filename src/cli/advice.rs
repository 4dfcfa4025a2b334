//! Telling a person of the daemon after a slow search, at most once a day.

use std::io::{self, Write};
use std::time::{Duration, SystemTime};

use crate::flags::manual::DAEMON_ADVICE;
use crate::pipeline::Query;
use crate::platform;
use crate::session::would_help;

const SLOW: Duration = Duration::from_millis(500);
const DAY: Duration = Duration::from_secs(24 * 3600);

pub(super) fn advise_after_slow_search(query: &Query, took: Duration) {
    // Where the day cannot be noted, it is better never said than said every time.
    if took > SLOW && would_help(query) && claim_today().unwrap_or(false) {
        let _ = writeln!(io::stderr(), "bmg: {DAEMON_ADVICE}");
    }
}

/// Gives whether it has not been said for a day, and notes that it now is.
fn claim_today() -> io::Result<bool> {
    let Some(dir) = platform::cache_directory() else { return Ok(false) };
    let mut stamp = platform::create_private(&dir.join("advised"))?;
    stamp.try_lock()?;
    let metadata = stamp.metadata()?;
    let is_recent =
        SystemTime::now().duration_since(metadata.modified()?).is_ok_and(|age| age < DAY);
    if metadata.len() > 0 && is_recent {
        return Ok(false);
    }
    stamp.set_len(0)?;
    stamp.write_all(b"This file's time is when bmg last mentioned its daemon.\n")?;
    Ok(true)
}
