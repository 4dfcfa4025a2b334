//! Where the daemon listens, and who may talk to it.

use std::fs::{self, DirBuilder, File, Permissions};
use std::io;
use std::os::unix::fs::{DirBuilderExt, FileTypeExt, MetadataExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};

use rustix::net::{AddressFamily, SocketAddrUnix, SocketType};

use super::peer;
use crate::source::{FileId, Stat};

fn own_uid() -> u32 {
    rustix::process::geteuid().as_raw()
}

fn variable(name: &str) -> Option<PathBuf> {
    std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

/// The socket's path, which is absolute unless the working directory is gone.
pub(super) fn path() -> PathBuf {
    // TMPDIR is passed over, since an editor and a shell often disagree about it.
    let default = || match variable("XDG_RUNTIME_DIR") {
        Some(dir) => dir.join("bmgrep/socket"),
        None => format!("/tmp/bmgrep-{}/socket", own_uid()).into(),
    };
    let path = variable("BMG_SOCKET").unwrap_or_else(default);
    std::path::absolute(&path).unwrap_or(path)
}

pub(super) fn check_peer(stream: &UnixStream) -> io::Result<()> {
    check_uid(peer::of(stream)?.uid)
}

fn check_uid(uid: u32) -> io::Result<()> {
    let foreign =
        || io::Error::new(io::ErrorKind::PermissionDenied, format!("it belongs to user {uid}"));
    if uid == own_uid() { Ok(()) } else { Err(foreign()) }
}

/// Never waits, even for a daemon that has stopped accepting.
pub(super) fn connect(path: &Path) -> io::Result<UnixStream> {
    let socket = rustix::net::socket(AddressFamily::UNIX, SocketType::STREAM, None)?;
    rustix::io::fcntl_setfd(&socket, rustix::io::FdFlags::CLOEXEC)?;
    let stream = UnixStream::from(socket);
    stream.set_nonblocking(true)?;
    rustix::net::connect(&stream, &SocketAddrUnix::new(path)?)?;
    stream.set_nonblocking(false)?;
    check_peer(&stream)?;
    Ok(stream)
}

/// Whether an error from [`connect`] means that no daemon is there.
pub(super) fn is_absent(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::ConnectionRefused)
}

/// The right to listen at a path.
pub(super) struct Claim {
    path: PathBuf,
    id: FileId,
}

/// Locks the socket's directory, so that of two daemons that start at once only one binds.
fn lock_directory(path: &Path) -> io::Result<File> {
    let dir = path.parent().unwrap_or(path);
    DirBuilder::new().recursive(true).mode(0o700).create(dir)?;
    let lock = File::open(dir)?;
    let (metadata, is_chosen) = (lock.metadata()?, variable("BMG_SOCKET").is_some());
    // Others must not be able to replace the socket. They may look into a directory that the
    // user chose, since they cannot open the socket itself.
    let is_safe = match (metadata.uid(), metadata.mode()) {
        (0, mode) if is_chosen && mode & 0o1000 != 0 => true,
        (uid, mode) => uid == own_uid() && mode & if is_chosen { 0o022 } else { 0o077 } == 0,
    };
    if !is_safe {
        return Err(io::Error::other(
            "its directory is not private: it must be yours, with mode 700",
        ));
    }
    lock.lock()?;
    Ok(lock)
}

/// `None` if another daemon is there already.
pub(super) fn listen(path: &Path) -> io::Result<Option<(UnixListener, Claim)>> {
    let _lock = lock_directory(path)?;
    match connect(path) {
        Ok(_) => return Ok(None),
        Err(error) if error.kind() == io::ErrorKind::WouldBlock => return Ok(None),
        Err(error) if !is_absent(&error) => return Err(error),
        Err(_) => {}
    }
    match fs::symlink_metadata(path) {
        Ok(stale) if stale.file_type().is_socket() => fs::remove_file(path)?,
        Ok(_) => return Err(io::Error::other("something that is not a socket is in its place")),
        Err(_) => {}
    }
    let listener = UnixListener::bind(path)?;
    fs::set_permissions(path, Permissions::from_mode(0o600))?;
    Ok(Some((listener, Claim { path: path.to_owned(), id: Stat::of_path(path)?.id })))
}

impl Claim {
    /// Removes the socket, unless it was deleted and another daemon has made its own.
    pub(super) fn give_up(&self) {
        if Stat::of_path(&self.path).is_ok_and(|stat| stat.id == self.id) {
            let _ = fs::remove_file(&self.path);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_same_user_is_a_peer() {
        let (ours, _theirs) = UnixStream::pair().unwrap();
        check_peer(&ours).unwrap();
        assert_eq!(check_uid(own_uid() + 1).unwrap_err().kind(), io::ErrorKind::PermissionDenied);
    }
}
