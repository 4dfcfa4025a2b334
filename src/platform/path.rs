//! Paths as bytes, and the paths that mean something special.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::Path;

/// The rest of the crate matches, sorts and prints paths as bytes. They need not be UTF-8.
pub(crate) trait PathBytes {
    fn path_bytes(&self) -> &[u8];
}

impl PathBytes for OsStr {
    #[inline]
    fn path_bytes(&self) -> &[u8] {
        self.as_bytes()
    }
}

impl PathBytes for Path {
    #[inline]
    fn path_bytes(&self) -> &[u8] {
        self.as_os_str().as_bytes()
    }
}

/// The reverse of [`PathBytes::path_bytes`].
#[inline]
pub(crate) fn as_path(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

/// The same, for bytes that are owned.
pub(crate) fn os_string(bytes: Vec<u8>) -> OsString {
    OsString::from_vec(bytes)
}

/// Whether a path may mean something else, or nothing, to another process.
pub(crate) fn is_per_process(path: &Path) -> bool {
    path.starts_with("/proc") || path.starts_with("/dev") && !path.starts_with("/dev/shm")
}

/// Whether `dir` is anyone's home directory, or contains one. It must be absolute, without links.
pub(crate) fn is_home_or_above(dir: &Path) -> bool {
    let own_home = std::env::home_dir().and_then(|home| home.canonicalize().ok());
    if own_home.is_some_and(|home| home.starts_with(dir)) || dir == Path::new("/root") {
        return true;
    }
    let homes = ["/home", "/Users"].map(Path::new);
    dir.parent().is_none_or(|parent| homes.contains(&dir) || homes.contains(&parent))
}
