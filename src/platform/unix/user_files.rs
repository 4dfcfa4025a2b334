//! The few files that bmgrep keeps for its user: where they are, and opening them safely.

use std::ffi::OsString;
use std::fs::{DirBuilder, File};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

/// `$variable/bmgrep`, or the same under `default` in the home directory.
fn own_directory(variable: &str, default: &str) -> Option<PathBuf> {
    let named = std::env::var_os(variable).map(PathBuf::from).filter(|dir| dir.is_absolute());
    Some(named.or_else(|| Some(std::env::home_dir()?.join(default)))?.join("bmgrep"))
}

pub(crate) fn config_directory() -> Option<PathBuf> {
    own_directory("XDG_CONFIG_HOME", ".config")
}

pub(crate) fn cache_directory() -> Option<PathBuf> {
    own_directory("XDG_CACHE_HOME", ".cache")
}

/// The home directory, as Git finds it.
pub(crate) fn git_home() -> Option<OsString> {
    std::env::var_os("HOME")
}

/// Git's system-wide configuration file.
pub(crate) fn git_system_config() -> OsString {
    if cfg!(target_os = "freebsd") { "/usr/local/etc/gitconfig" } else { "/etc/gitconfig" }.into()
}

/// Opens a file that only this user may read, to read and to write. It and its directory are made
/// if need be.
pub(crate) fn create_private(path: &Path) -> io::Result<File> {
    match open_own(path, true) {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            DirBuilder::new().recursive(true).mode(0o700).create(path.parent().unwrap_or(path))?;
            open_own(path, true)
        }
        opened => opened,
    }
}

/// The same for one that exists.
pub(crate) fn open_private(path: &Path) -> io::Result<File> {
    open_own(path, false)
}

/// The directory may be one such as `/tmp`, where another user could leave a link or a FIFO.
fn open_own(path: &Path, creates: bool) -> io::Result<File> {
    let mut options = File::options();
    options.read(true).write(true).create(creates).mode(0o600);
    let file = options.custom_flags(libc::O_NOFOLLOW | libc::O_NONBLOCK).open(path)?;
    let metadata = file.metadata()?;
    if metadata.is_file() && metadata.uid() == rustix::process::geteuid().as_raw() {
        Ok(file)
    } else {
        Err(io::Error::other("it is not a plain file of this user's"))
    }
}
