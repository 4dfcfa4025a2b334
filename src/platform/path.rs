//! Paths as bytes.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use super::family;

/// What the walk puts between a directory and a name.
pub(crate) const SEPARATOR: u8 = std::path::MAIN_SEPARATOR as u8;
/// Whether Git obeys `core.precomposeUnicode` on this system.
pub(crate) const GIT_CAN_PRECOMPOSE: bool = cfg!(target_os = "macos");

/// The rest of the crate matches, sorts and prints paths as bytes. They need not be UTF-8. On
/// Windows they are WTF-8, which is UTF-8 that may have halves of surrogate pairs.
pub(crate) trait PathBytes {
    fn path_bytes(&self) -> &[u8];
}

impl PathBytes for OsStr {
    #[inline]
    fn path_bytes(&self) -> &[u8] {
        self.as_encoded_bytes()
    }
}

impl PathBytes for Path {
    #[inline]
    fn path_bytes(&self) -> &[u8] {
        self.as_os_str().as_encoded_bytes()
    }
}

/// Windows takes both kinds of slash.
#[inline]
pub(crate) fn is_separator(byte: u8) -> bool {
    byte == b'/' || byte == SEPARATOR
}

/// Whether a program's file has this name, as the system's shells would take it.
pub(crate) fn is_program_named(program: &Path, name: &str) -> bool {
    if cfg!(windows) {
        program.file_stem().is_some_and(|stem| stem.eq_ignore_ascii_case(name))
    } else {
        program.file_name().is_some_and(|file| file == name)
    }
}

/// The socket's path, with `.extension` added.
pub(crate) fn beside_socket(extension: &str) -> PathBuf {
    family::socket::socket_path().with_added_extension(extension)
}
