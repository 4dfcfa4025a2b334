//! Asking only whether a file has any match, which is cheaper than a scan.

use std::io;

use super::block::Hits;
use super::scanner::Scanner;
use super::stream::Stream;

/// The file's length, if it certainly has no line to report. Most files have none, and then need
/// no search for NULs and no count of lines.
///
/// The stream holds the file's first segment, and still does if its offset is still 0.
pub(crate) fn skim(
    scanner: &Scanner,
    stream: &mut Stream<'_>,
    found: &mut Hits,
) -> io::Result<Option<u64>> {
    while !stream.at_end {
        let Some(last) = memchr::memrchr(scanner.matcher.ending.byte(), stream.data()) else {
            return Ok(None);
        };
        if !scanner.rules_out(&stream.data()[..=last], false, found) {
            return Ok(None);
        }
        stream.discard(last + 1);
        stream.read_more()?;
    }
    let len = stream.offset + stream.filled as u64;
    Ok(scanner.rules_out(stream.data(), false, found).then_some(len))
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
