//! The mirror as one search sees it.
//!
//! Whatever it hands out has been seen on the disk recently enough for that search: since the
//! search began, or else within the last minute and under a watch whose events have all been read.

use std::io;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use super::clock::{Cutoffs, Moment, now};
use super::file::{Contents, MirroredFile};
use super::loader::{Entry, Loader};
use super::node::{Child, Node, Snapshot};
use super::remembered::Remembered;
use super::roster::Roster;
use super::selection::{Selection, SelectionMemory};
use super::sharing::Bodies;
use super::watcher::Watcher;
use crate::platform::{Kind, Links, PathBytes, ProcSelf, Stat, as_path, real_path, with_slashes};
use crate::source::{
    ChoiceCache, ChosenEntry, Directory, Disk, FileSet, HeldFile, Listing, Marker, Opener,
    RuleKeys, Source, Subtree, TextKind,
};

/// Remembering may take one part in this many of the bytes held, or [`SMALLEST_BUDGET`].
const REMEMBERING_SHARE: usize = 100;
const SMALLEST_BUDGET: usize = 64 << 10;

/// What all the directories of a mirror share.
pub(super) struct Shared {
    pub roster: Roster,
    pub bodies: Bodies,
    pub watcher: Watcher,
    pub remembered: Remembered,
    pub selection_memory: SelectionMemory,
}

impl Shared {
    pub(super) fn new() -> Shared {
        Shared {
            roster: Roster::default(),
            bodies: Bodies::default(),
            watcher: Watcher::new(),
            remembered: Remembered::default(),
            selection_memory: SelectionMemory::default(),
        }
    }

    /// The bytes that the remembered literals may take. The selections may take as many again.
    pub(super) fn remembering_budget(&self) -> usize {
        (self.bodies.store.live() / REMEMBERING_SHARE).max(SMALLEST_BUDGET) / 2
    }
}

pub(super) struct View {
    pub(super) shared: Arc<Shared>,
    pub(super) loader: Arc<Loader>,
    pub(super) roots: Vec<Arc<Node>>,
    pub(super) cutoffs: Cutoffs,
}

/// A directory that one search has entered.
pub(super) struct OpenDir {
    shared: Arc<Shared>,
    loader: Arc<Loader>,
    node: Arc<Node>,
    pub snapshot: Arc<Snapshot>,
    pub cutoffs: Cutoffs,
    /// After both cutoffs. It dates the checks of all the files, which spares each a look at the clock.
    entered: Moment,
}

/// Where a path leads in the mirror.
enum Location {
    Dir(OpenDir),
    Entry(OpenDir, usize),
    /// The mirror has the directory, and it has no such name.
    Absent,
}

impl View {
    /// Whether `path` is a file or directory in one of the trees, or would be if it existed.
    pub(super) fn covers(&self, path: &Path, opener: &mut Opener) -> bool {
        self.find(path, opener).is_some()
    }

    fn find(&self, path: &Path, opener: &mut Opener) -> Option<Location> {
        if opener.links() == Links::Refuse {
            return self.descend(&std::path::absolute(path).ok()?, opener);
        }
        let place = self.descend(path, opener);
        // The disk may know an absent name by another case or composition, as on macOS and Windows.
        let may_have_real_path = matches!(place, None | Some(Location::Absent));
        // Under `/proc/self`, that would be the daemon's file and not the client's.
        if may_have_real_path
            && ProcSelf::redirect(path).is_none()
            && let Ok(real) = real_path(path)
        {
            return self.descend(&real, opener).or(place);
        }
        place
    }

    /// Follows a path that has no link and no `..` in it, without asking the disk.
    fn descend(&self, path: &Path, opener: &mut Opener) -> Option<Location> {
        let (root, below) =
            self.roots.iter().find_map(|root| Some((root, path.strip_prefix(&root.path).ok()?)))?;
        let mut dir = OpenDir::new(&self.shared, &self.loader, root, self.cutoffs, opener).ok()?;
        let text = with_slashes(path.path_bytes());
        let names_directory = text.ends_with(b"/") || text.ends_with(b"/.");
        let mut parts = below.components().peekable();
        while let Some(part) = parts.next() {
            let Component::Normal(name) = part else { return None };
            let Some(index) = dir.listing().find(name.path_bytes()) else {
                return Some(Location::Absent);
            };
            match dir.listing().kind(index) {
                Kind::Dir => dir = dir.child(index, opener).ok()?,
                Kind::File if parts.peek().is_none() && !names_directory => {
                    return Some(Location::Entry(dir, index));
                }
                _ => return None,
            }
        }
        Some(Location::Dir(dir))
    }
}

impl Source for View {
    fn directory(&self, path: &Path, opener: &mut Opener) -> io::Result<Arc<dyn Directory>> {
        match self.find(path, opener) {
            Some(Location::Dir(dir)) => Ok(Arc::new(dir)),
            _ => Disk.directory(path, opener),
        }
    }

    fn held(&self, path: &Path, opener: &mut Opener) -> Option<HeldFile> {
        let Location::Entry(dir, index) = self.find(path, opener)? else { return None };
        dir.held(index, opener).cloned()
    }

    fn runs_programs(&self) -> bool {
        false
    }
}

impl OpenDir {
    pub(super) fn new(
        shared: &Arc<Shared>,
        loader: &Arc<Loader>,
        node: &Arc<Node>,
        cutoffs: Cutoffs,
        opener: &mut Opener,
    ) -> io::Result<OpenDir> {
        let watcher = &shared.watcher;
        let (snapshot, cutoffs) =
            node.open(cutoffs, watcher.verify_after(), &watcher.watches, opener)?;
        Ok(OpenDir {
            shared: shared.clone(),
            loader: loader.clone(),
            node: node.clone(),
            snapshot,
            cutoffs,
            entered: now(),
        })
    }

    fn entry_path(&self, index: usize) -> PathBuf {
        self.node.path.join(as_path(self.listing().name(index)))
    }

    fn child_node(&self, index: usize) -> Option<&Arc<Node>> {
        match self.snapshot.children[index]
            .get_or_init(|| Child::Dir(self.node.child(self.entry_path(index))))
        {
            Child::Dir(node) => Some(node),
            Child::File(_) => None,
        }
    }

    fn child(&self, index: usize, opener: &mut Opener) -> io::Result<OpenDir> {
        let node = self.child_node(index).ok_or(io::ErrorKind::NotADirectory)?;
        OpenDir::new(&self.shared, &self.loader, node, self.cutoffs, opener)
    }

    /// `None` unless all that the choice rests on is held, and is sure to raise an event when it
    /// changes.
    fn selection(
        &self,
        keys: RuleKeys,
        chosen: &[ChosenEntry],
        opener: &mut Opener,
    ) -> Option<Selection<Node>> {
        let mut checked = Moment(u64::MAX);
        let mut watched_file = |index: usize| {
            let Child::File(file) = self.snapshot.children[index].get()? else { return None };
            let file =
                if self.gets_events(file) { self.fresh(index, opener)? } else { return None };
            checked = checked.min(file.checked());
            file.held()
        };
        let (mut files, mut subdirectories, mut sums) =
            (Vec::new(), Vec::new(), Subtree::default());
        for entry in chosen {
            if entry.is_dir {
                subdirectories.push(self.child_node(entry.index as usize)?.clone());
            } else {
                let held = watched_file(entry.index as usize)?;
                files.push(held.number?);
                sums.files += 1;
                sums.bytes += held.bytes.len() as u64;
                sums.has_other_encodings |= held.text_kind != TextKind::Utf8;
            }
        }
        for index in Marker::ALL.into_iter().filter_map(|marker| self.listing().marker(marker)) {
            // Under `--no-ignore`, the walk has not read it.
            if self.snapshot.children[index].get().is_none() {
                self.load(index)?;
            }
            watched_file(index)?;
        }
        let budget = self.shared.remembering_budget();
        let _charge =
            self.shared.selection_memory.charge(files.len(), subdirectories.len(), budget)?;
        let (files, subdirectories) = (files.into(), subdirectories.into());
        Some(Selection { keys, files, subdirectories, sums, checked, _charge })
    }

    /// The entry's file, if it has been loaded and is fresh enough.
    #[inline]
    pub(super) fn fresh(&self, index: usize, opener: &mut Opener) -> Option<&MirroredFile> {
        let Child::File(file) = self.snapshot.children[index].get()? else { return None };
        if matches!(file.contents, Contents::Volatile) {
            return None;
        }
        let since = self.cutoffs.of(self.gets_events(file));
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
        let agrees =
            file.check(self.entered, || self.entry_path(index), self.snapshot.is_local(), stat);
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
        if self.listing().kind(index) != Kind::File
            || !self.loader.is_willing(&self.node, &self.snapshot)
        {
            return None;
        }
        let entry = Entry {
            dir: &self.node,
            path: &self.entry_path(index),
            is_local: self.snapshot.is_local(),
            is_volatile: self.node.is_volatile(self.listing().name(index)),
        };
        let file = self.loader.load(entry, &self.shared.bodies, &self.shared.roster)?;
        self.snapshot.children[index].set(Child::File(Arc::new(file))).ok()
    }
}

impl Directory for OpenDir {
    fn path(&self) -> &Path {
        &self.node.path
    }

    fn listing(&self) -> &Listing {
        &self.snapshot.names.listing
    }

    fn enter(&self, index: usize, opener: &mut Opener) -> io::Result<Arc<dyn Directory>> {
        Ok(Arc::new(self.child(index, opener)?))
    }

    fn held(&self, index: usize, opener: &mut Opener) -> Option<&HeldFile> {
        if self.snapshot.children[index].get().is_none() {
            self.load(index)?;
        }
        let file = self.fresh(index, opener)?;
        self.loader.note_use(file);
        file.held()
    }

    fn stat(&self, index: usize, opener: &mut Opener) -> io::Result<Stat> {
        match self.fresh(index, opener) {
            Some(file) => Ok(file.stat),
            None => opener.stat(self.path(), self.listing().name(index)),
        }
    }

    fn choice_cache(&self) -> Option<&ChoiceCache> {
        Some(&self.snapshot.names.choice_cache)
    }

    fn note_choice(&self, keys: RuleKeys, chosen: &[ChosenEntry], opener: &mut Opener) {
        // A search that checks metadata anyway could not use a selection.
        let trusts_events = self.cutoffs.watched < self.cutoffs.unwatched;
        if trusts_events
            && self.snapshot.unwatched.is_none()
            && self.node.standing_selection(keys.inherited, self.cutoffs.watched).is_none()
            && let Some(selection) = self.selection(keys, chosen, opener)
        {
            self.node.keep_selection(selection, &self.snapshot);
        }
    }

    fn subtree_within(&self, index: usize, rules_key: u64, files: &FileSet) -> Option<Subtree> {
        let Child::Dir(node) = self.snapshot.children[index].get()? else { return None };
        node.subtree_within(rules_key, self.cutoffs.watched, files)
    }
}
