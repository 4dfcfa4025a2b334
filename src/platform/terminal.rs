//! Where output goes, and the few escape sequences that are not colours.

pub(crate) const ERASE_ROW: &[u8] = b"\r\x1b[2K";
pub(crate) const CURSOR_UP: &[u8] = b"\x1b[A";
pub(crate) const RESET_COLOURS: &[u8] = b"\x1b[0m";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Destination {
    Terminal,
    /// A pipe or a socket: another program reads it.
    Pipe,
    File,
}
