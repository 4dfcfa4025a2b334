//! One worker's open directory.
//!
//! A listed directory holds no descriptor. Each worker keeps the one it used last, so a tree of
//! any depth and width needs two descriptors per worker: that one, and a file's.

use std::fs::File;
use std::io;
use std::path::Path;

use crate::platform::{Dir, Links, Stat};

#[derive(Default)]
pub(crate) struct Opener {
    dir: Option<Dir>,
    /// Whether `dir` is on a local file system, once that has been asked.
    is_local: Option<bool>,
    links: Links,
}

impl Opener {
    pub(crate) fn new(links: Links) -> Opener {
        Opener { links, ..Opener::default() }
    }

    pub(crate) fn links(&self) -> Links {
        self.links
    }

    /// Opens the directory afresh, so that it can be listed.
    pub(crate) fn reopen(&mut self, path: &Path) -> io::Result<&Dir> {
        self.dir = None;
        self.enter(path)
    }

    /// The same for a path that is known to have had no links, and must not have gained one.
    pub(crate) fn reopen_real(&mut self, path: &Path) -> io::Result<&Dir> {
        (self.dir, self.is_local) = (None, None);
        Ok(self.dir.insert(Dir::open_with(path, Links::Refuse)?))
    }

    fn enter(&mut self, path: &Path) -> io::Result<&Dir> {
        // Comparing the text is much quicker than comparing paths, which goes by components.
        self.dir.take_if(|dir| dir.path().as_os_str() != path.as_os_str());
        match &mut self.dir {
            Some(dir) => Ok(dir),
            closed => {
                self.is_local = None;
                Ok(closed.insert(Dir::open_with(path, self.links)?))
            }
        }
    }

    pub(crate) fn open(&mut self, dir: &Path, name: &[u8]) -> io::Result<File> {
        let links = self.links;
        self.enter(dir)?.open_entry(name, links)
    }

    /// Follows a link.
    pub(crate) fn stat(&mut self, dir: &Path, name: &[u8]) -> io::Result<Stat> {
        self.enter(dir)?.stat_entry(name)
    }

    /// [`Dir::is_local`] for the directory that was used last.
    pub(crate) fn is_local(&mut self) -> bool {
        *self.is_local.get_or_insert_with(|| self.dir.as_ref().is_some_and(Dir::is_local))
    }
}
