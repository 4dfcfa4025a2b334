//! Listing a directory with `walkdir`: the portable lister, and the reference for Linux's own.

use std::io;
use std::path::Path;

use walkdir::{DirEntry, WalkDir};

use super::stat::Kind;

/// Lists one level only. The pipeline does the descending, so that workers can share it.
pub(super) fn list(path: &Path, mut add: impl FnMut(&DirEntry, Kind)) -> io::Result<()> {
    for entry in WalkDir::new(path).min_depth(1).max_depth(1) {
        // The inner error leaves out the path, which the caller reports in its own way.
        let entry = entry.map_err(|error| {
            error.into_io_error().unwrap_or_else(|| io::Error::other("file system loop"))
        })?;
        let file_type = entry.file_type();
        let kind = if file_type.is_file() {
            Kind::File
        } else if file_type.is_dir() {
            Kind::Dir
        } else if file_type.is_symlink() {
            Kind::Link
        } else {
            Kind::Special
        };
        add(&entry, kind);
    }
    Ok(())
}
