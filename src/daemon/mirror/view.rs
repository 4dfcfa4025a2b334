//! The mirror as one search sees it.
//!
//! Whatever it hands out has been seen on the disk recently enough for that search: since the
//! search began, or under a watch whose events had all been read by then.

use std::ffi::OsStr;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use super::Shared;
use super::file::{Contents, MirroredFile};
use super::node::{Demand, Node, Slot, Snapshot};
use crate::source::{Directory, Disk, Held, Kind, Listing, Memo, Opener, ProcSelf, Source, Stat};

pub(in crate::daemon) struct View {
    pub(super) shared: Arc<Shared>,
    pub(super) roots: Vec<Arc<Node>>,
    pub(super) demand: Demand,
}

pub(super) struct Opened {
    shared: Arc<Shared>,
    node: Arc<Node>,
    pub snapshot: Arc<Snapshot>,
    pub demand: Demand,
}

/// Where a path leads in the mirror.
enum Place {
    Dir(Opened),
    Entry(Opened, usize),
    /// The mirror has the directory, and it has no such name.
    Absent,
}

impl View {
    /// Whether `path` is a file or directory in one of the trees, or would be if it existed.
    pub(in crate::daemon) fn covers(&self, path: &Path, opener: &mut Opener) -> bool {
        self.find(path, opener).is_some()
    }

    fn find(&self, path: &Path, opener: &mut Opener) -> Option<Place> {
        if let Some(place) = self.descend(path, opener) {
            return Some(place);
        }
        if ProcSelf::redirect(path).is_some() {
            // `canonicalize` would find the daemon's file, not the client's.
            return None;
        }
        self.descend(&path.canonicalize().ok()?, opener)
    }

    /// Follows a path that has no link and no `..` in it, without asking the disk.
    fn descend(&self, path: &Path, opener: &mut Opener) -> Option<Place> {
        let (root, below) =
            self.roots.iter().find_map(|root| Some((root, path.strip_prefix(&root.path).ok()?)))?;
        let mut dir = Opened::new(&self.shared, root, self.demand, opener).ok()?;
        let text = path.as_os_str().as_bytes();
        let names_directory = text.ends_with(b"/") || text.ends_with(b"/.");
        let mut parts = below.components().peekable();
        while let Some(part) = parts.next() {
            let Component::Normal(name) = part else { return None };
            let Some(index) = dir.listing().find(name.as_bytes()) else {
                return Some(Place::Absent);
            };
            match dir.listing().kind(index) {
                Kind::Dir => dir = dir.child(index, opener).ok()?,
                Kind::File if parts.peek().is_none() && !names_directory => {
                    return Some(Place::Entry(dir, index));
                }
                _ => return None,
            }
        }
        Some(Place::Dir(dir))
    }
}

impl Source for View {
    fn directory(&self, path: &Path, opener: &mut Opener) -> io::Result<Arc<dyn Directory>> {
        match self.find(path, opener) {
            Some(Place::Dir(dir)) => Ok(Arc::new(dir)),
            _ => Disk.directory(path, opener),
        }
    }

    fn held(&self, path: &Path, opener: &mut Opener) -> Option<Held> {
        let Place::Entry(dir, index) = self.find(path, opener)? else { return None };
        dir.held(index, opener).cloned()
    }

    fn runs_programs(&self) -> bool {
        false
    }
}

impl Opened {
    pub(super) fn new(
        shared: &Arc<Shared>,
        node: &Arc<Node>,
        demand: Demand,
        opener: &mut Opener,
    ) -> io::Result<Opened> {
        let (snapshot, demand) = node.open(demand, &shared.watcher, opener)?;
        Ok(Opened { shared: shared.clone(), node: node.clone(), snapshot, demand })
    }

    fn entry_path(&self, index: usize) -> PathBuf {
        self.node.path.join(OsStr::from_bytes(self.listing().name(index)))
    }

    fn child(&self, index: usize, opener: &mut Opener) -> io::Result<Opened> {
        match self.snapshot.slots[index]
            .get_or_init(|| Slot::Dir(self.node.child(self.entry_path(index))))
        {
            Slot::Dir(node) => Opened::new(&self.shared, node, self.demand, opener),
            Slot::File(_) => Err(io::ErrorKind::NotADirectory.into()),
        }
    }

    /// The entry's file, if it has been loaded and is fresh enough.
    #[inline]
    pub(super) fn fresh(&self, index: usize, opener: &mut Opener) -> Option<&MirroredFile> {
        let Slot::File(file) = self.snapshot.slots[index].get()? else { return None };
        if matches!(file.contents, Contents::Volatile) {
            return None;
        }
        let since = if self.gets_events(file) {
            self.demand.watched
        } else {
            self.demand.unwatched.max(self.demand.watched)
        };
        (file.was_checked_after(since) || self.check(file, index, opener)).then_some(file)
    }

    #[inline]
    fn gets_events(&self, file: &MirroredFile) -> bool {
        // A write through another name raises its event in that name's directory.
        self.snapshot.unwatched.is_none() && !file.stat.has_other_links
    }

    #[inline(never)]
    fn check(&self, file: &MirroredFile, index: usize, opener: &mut Opener) -> bool {
        let name = self.listing().name(index);
        let stat = || opener.stat(&self.node.path, name).ok();
        let agrees = file.check(|| self.entry_path(index), self.snapshot.is_local(), stat);
        if !agrees {
            // What has been written with no event once may well be again.
            if self.gets_events(file)
                && file.was_checked_after(self.shared.watcher.events_lost())
                && opener.stat(&self.node.path, name).is_ok_and(|now| file.was_rewritten(&now))
            {
                self.node.note_rewritten(name, file);
            }
            self.node.mark(name, false);
        }
        agrees
    }

    #[inline(never)]
    fn load(&self, index: usize) -> Option<()> {
        let is_file = self.listing().kind(index) == Kind::File;
        let path = is_file.then(|| self.entry_path(index))?;
        let is_volatile = self.node.is_volatile(self.listing().name(index));
        let file =
            MirroredFile::load(&path, self.snapshot.is_local(), is_volatile, &self.shared.store)?;
        self.snapshot.slots[index].set(Slot::File(Arc::new(file))).ok()
    }
}

impl Directory for Opened {
    fn path(&self) -> &Path {
        &self.node.path
    }

    fn listing(&self) -> &Listing {
        &self.snapshot.index.listing
    }

    fn enter(&self, index: usize, opener: &mut Opener) -> io::Result<Arc<dyn Directory>> {
        Ok(Arc::new(self.child(index, opener)?))
    }

    fn held(&self, index: usize, opener: &mut Opener) -> Option<&Held> {
        if self.snapshot.slots[index].get().is_none() {
            self.load(index)?;
        }
        self.fresh(index, opener)?.held()
    }

    fn stat(&self, index: usize, opener: &mut Opener) -> io::Result<Stat> {
        match self.fresh(index, opener) {
            Some(file) => Ok(file.stat),
            None => opener.stat(self.path(), self.listing().name(index)),
        }
    }

    fn memo(&self) -> Option<&Memo> {
        Some(&self.snapshot.index.memo)
    }
}
