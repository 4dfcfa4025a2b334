//! Asking only whether a file has any match, which is cheaper than a scan.

use std::io;

use super::block::Hits;
use super::scanner::Scanner;
use super::stream::Stream;

pub(crate) enum Skimmed {
    /// The file has this length, and certainly no line to report.
    NoMatch {
        len: u64,
    },
    NeedsScan,
}

/// Most files have no match, and then need no search for NULs and no count of lines.
///
/// The stream holds the file's first segment, and still does if its offset is still 0.
pub(crate) fn skim(
    scanner: &Scanner,
    stream: &mut Stream<'_>,
    found: &mut Hits,
) -> io::Result<Skimmed> {
    while !stream.at_end {
        let Some(last) = memchr::memrchr(scanner.matcher.ending.byte(), stream.data()) else {
            return Ok(Skimmed::NeedsScan);
        };
        if !scanner.rules_out(&stream.data()[..=last], false, found) {
            return Ok(Skimmed::NeedsScan);
        }
        stream.discard(last + 1);
        stream.read_more()?;
    }
    if !scanner.rules_out(stream.data(), false, found) {
        return Ok(Skimmed::NeedsScan);
    }
    Ok(Skimmed::NoMatch { len: stream.offset + stream.filled as u64 })
}

/// Whether the pattern matches anywhere in a new stream, NULs or not.
pub(crate) fn has_match(
    scanner: &Scanner,
    stream: &mut Stream<'_>,
    found: &mut Hits,
) -> io::Result<bool> {
    let matcher = &scanner.matcher;
    while !stream.at_end {
        let unseen = stream.filled;
        stream.read_more()?;
        let end = if stream.at_end || stream.filled > scanner.options.max_buffer {
            stream.filled
        } else if !matcher.needs_whole_file()
            && let Some(at) = memchr::memrchr(matcher.ending.byte(), &stream.data()[unseen..])
        {
            unseen + at + 1
        } else {
            continue;
        };
        matcher.lines(&stream.data()[..end], 1, &mut found.ranges)?;
        if !found.ranges.is_empty() {
            return Ok(true);
        }
        stream.discard(end);
    }
    Ok(false)
}
