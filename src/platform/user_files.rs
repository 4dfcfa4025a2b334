//! The few files that bmgrep keeps for its user: where they are, and opening them safely.

use std::fs::{self, DirBuilder, File};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use super::socket::socket_path;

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

/// The socket's path, with `.extension` added.
pub(crate) fn beside_socket(extension: &str) -> PathBuf {
    socket_path().with_added_extension(extension)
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

/// Gives `path` new contents, all at once. After a crash it has the old ones or the new ones. A link
/// to it stays a link, and it keeps its permissions.
pub(crate) fn replace_contents(path: &Path, contents: &[u8]) -> io::Result<()> {
    let missing_target = |_| fs::read_link(path).map(|target| path.with_file_name("").join(target));
    let path = path.canonicalize().or_else(missing_target).unwrap_or_else(|_| path.to_owned());
    let temporary = path.with_added_extension(format!("{}.tmp", std::process::id()));
    let write = || {
        let mut file = create_private(&temporary)?;
        file.set_len(0)?;
        if let Ok(old) = path.metadata() {
            file.set_permissions(old.permissions())?;
        }
        file.write_all(contents)?;
        file.sync_all()?;
        fs::rename(&temporary, &path)
    };
    write().inspect_err(|_| _ = fs::remove_file(&temporary))
}
