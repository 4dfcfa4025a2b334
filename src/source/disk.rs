//! The disk as a source.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::listing::Listing;
use super::opener::Opener;
use super::traits::{Directory, Source};
use crate::platform::as_path;

pub(crate) struct Disk;

struct DiskDirectory {
    path: PathBuf,
    listing: Listing,
}

impl Source for Disk {
    fn directory(&self, path: &Path, opener: &mut Opener) -> io::Result<Arc<dyn Directory>> {
        let listing = Listing::read(opener.reopen(path)?)?;
        Ok(Arc::new(DiskDirectory { path: path.to_owned(), listing }))
    }
}

impl Directory for DiskDirectory {
    fn path(&self) -> &Path {
        &self.path
    }

    fn listing(&self) -> &Listing {
        &self.listing
    }

    fn enter(&self, index: usize, opener: &mut Opener) -> io::Result<Arc<dyn Directory>> {
        Disk.directory(&self.path.join(as_path(self.listing.name(index))), opener)
    }
}
