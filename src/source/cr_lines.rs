//! Files whose lines end in a CR alone, as classic Mac OS and some instruments write them.
//!
//! Such a file is read with an LF in place of each CR. One LF anywhere rules that out, so that a
//! log with progress bars in it keeps the line numbers that every editor gives it.

use std::io::{self, Read};

use super::random_access::read_up_to;

/// How much of the start of a file must show a CR.
const HEAD: usize = 64 << 10;

/// Whether a file that starts with `head` has CR lines, provided that no LF comes later.
///
/// A CR that is the last byte of `head` does not count: it may be half of a CRLF, and a file with
/// only that one CR has one line either way.
#[inline]
pub(crate) fn may_have_cr_lines(head: &[u8]) -> bool {
    let head = &head[..head.len().min(HEAD)];
    memchr::memchr2(b'\n', 0, head).is_none()
        && memchr::memchr(b'\r', head).is_some_and(|at| at + 1 < head.len())
}

/// Reads until it finds an LF, and gives whether it did.
pub(crate) fn has_lf(mut reader: impl Read) -> io::Result<bool> {
    let mut buffer = vec![0; HEAD];
    loop {
        match read_up_to(&mut reader, &mut buffer)? {
            0 => return Ok(false),
            read if memchr::memchr(b'\n', &buffer[..read]).is_some() => return Ok(true),
            _ => {}
        }
    }
}

/// Gives an LF for each CR of the reader inside.
pub(crate) struct CrLines<R>(pub R);

impl<R: Read> Read for CrLines<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.0.read(buffer)?;
        for byte in &mut buffer[..read] {
            *byte = if *byte == b'\r' { b'\n' } else { *byte };
        }
        Ok(read)
    }
}

/// For input that can be read only once: takes it up to its first LF, which a search must wait
/// for anyway, and gives those bytes and whether it has CR lines. Past `limit` bytes with no LF,
/// it is taken to have none.
pub(crate) fn look_ahead(reader: &mut dyn Read, limit: usize) -> io::Result<(Vec<u8>, bool)> {
    let (mut seen, mut buffer) = (Vec::new(), vec![0; HEAD]);
    loop {
        let read = match reader.read(&mut buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            result => result?,
        };
        seen.extend_from_slice(&buffer[..read]);
        if memchr::memchr(b'\n', &buffer[..read]).is_some() {
            return Ok((seen, false));
        }
        let is_ruled_out = match seen.get(..HEAD) {
            Some(head) => !may_have_cr_lines(head),
            None => buffer[..read].contains(&0),
        };
        if is_ruled_out || read == 0 || seen.len() >= HEAD.max(limit) {
            let has_cr_lines = may_have_cr_lines(&seen);
            return Ok((seen, has_cr_lines));
        }
    }
}
