//! Admission where there is no `/proc` to ask: the socket's check of the user id is all there is.

use std::io;
use std::os::unix::net::UnixStream;

use super::wire::SECRET_LEN;
use crate::source::ProcSelf;

pub(super) struct Gate;

impl Gate {
    pub(super) fn new() -> Gate {
        Gate
    }

    pub(super) fn admit(&self, _: &UnixStream) -> io::Result<ProcSelf> {
        Ok(ProcSelf::Own)
    }
}

pub(super) fn read_secret(_: &UnixStream, _: i32) -> Option<[u8; SECRET_LEN]> {
    None
}
