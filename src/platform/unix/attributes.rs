//! Making a new file that can stand in for another: with its owner, mode and extended attributes.

use std::fs::File;
use std::io;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, fchown};
use std::path::Path;

use rustix::fs::Access;
use xattr::FileExt;

/// These vouch for the old contents, and the system works them out again.
const CHECKSUMS: [&str; 2] = ["security.ima", "security.evm"];

/// Root may write to any file, but should not if its mode says that nobody may.
pub(crate) fn is_writable(path: &Path, file: &File) -> io::Result<bool> {
    let is_allowed = rustix::fs::access(path, Access::WRITE_OK).is_ok();
    Ok(is_allowed && !file.metadata()?.permissions().readonly())
}

/// Creates an empty file at `path`, which only its owner can read until [`copy_attributes`].
pub(crate) fn create_successor(_original: &Path, path: &Path) -> io::Result<File> {
    File::options().write(true).create_new(true).mode(0o600).open(path)
}

/// It comes after the writing, which would clear a set-user-ID bit and capabilities.
pub(crate) fn copy_attributes(original: &File, successor: &File) -> io::Result<()> {
    let explained = |what: &'static str| {
        move |error: io::Error| {
            io::Error::new(error.kind(), format!("its {what} cannot be kept: {error}"))
        }
    };
    let (old, new) = (original.metadata()?, successor.metadata()?);
    if (old.uid(), old.gid()) != (new.uid(), new.gid()) {
        fchown(successor, Some(old.uid()), Some(old.gid())).map_err(explained("owner"))?;
    }
    copy_extended_attributes(original, successor).map_err(explained("extended attributes"))?;
    successor.set_permissions(old.permissions()).map_err(explained("mode"))
}

fn copy_extended_attributes(original: &File, successor: &File) -> io::Result<()> {
    let names = |file: &File| match file.list_xattr() {
        Ok(names) => Ok(names.filter(|name| !CHECKSUMS.iter().any(|sum| name == sum)).collect()),
        Err(error) if is_unsupported(&error) => Ok(Vec::new()),
        Err(error) => Err(error),
    };
    let wanted = names(original)?;
    // A new file gets its directory's default access list, which the original may not have.
    for name in names(successor)?.iter().filter(|name| !wanted.contains(name)) {
        successor.remove_xattr(name)?;
    }
    for name in &wanted {
        // Setting a security label takes a right, even if it changes nothing.
        if let Some(value) = original.get_xattr(name)?
            && successor.get_xattr(name)?.as_ref() != Some(&value)
        {
            successor.set_xattr(name, &value)?;
        }
    }
    Ok(())
}

fn is_unsupported(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::Unsupported || error.raw_os_error() == Some(libc::ENOTSUP)
}
