//! The ignore files in force in a directory, and their order of precedence.
//!
//! Each kind of file outranks the next, at any depth. Within a kind the deepest file wins.

use std::ffi::OsStr;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bstr::ByteSlice;
use bytes::Bytes;
use rustix::fs::OFlags;

use super::Visit;
use super::options::IgnoreOptions;
use super::outline::Name;
use super::ruleset::{RuleSet, Ruling};
use crate::source::{Marker, Notice, Opener, Severity, open_path};

/// Strongest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Rank {
    RgIgnore,
    Ignore,
    GitIgnore,
    Exclude,
    Global,
    Named,
}

/// How to get from an entry's path as shown to its path as a rule set sees it.
#[derive(Clone, Debug, Default)]
pub(super) struct Anchor {
    /// Put in place of the first `skip` bytes.
    pub prefix: Arc<[u8]>,
    pub skip: usize,
}

impl Anchor {
    pub(super) fn apply<'a>(&'a self, shown: &'a [u8]) -> [&'a [u8]; 2] {
        [&self.prefix, &shown[self.skip..]]
    }
}

#[derive(Clone)]
struct Layer {
    rank: Rank,
    set: Arc<RuleSet>,
    anchor: Anchor,
}

#[derive(Clone, Default)]
pub(super) struct Rules {
    /// In order of precedence.
    layers: Vec<Layer>,
    in_repository: bool,
    /// Changes with anything that could change a decision.
    pub digest: u64,
}

/// A directory that may hold ignore files.
pub(super) enum Place<'a> {
    Listed(&'a Visit, &'a mut Opener),
    /// One above a searched path. Listing it could cost far more than probing it.
    Above(&'a Path),
}

impl Place<'_> {
    fn path(&self, marker: Marker) -> PathBuf {
        match self {
            Place::Listed(visit, _) => visit.dir.path().join(marker.name()),
            Place::Above(dir) => dir.join(marker.name()),
        }
    }

    fn has(&self, marker: Marker) -> bool {
        match self {
            Place::Listed(visit, _) => visit.dir.listing().marker(marker).is_some(),
            Place::Above(_) => self.path(marker).exists(),
        }
    }

    fn read(&mut self, marker: Marker) -> Option<(PathBuf, io::Result<Bytes>)> {
        let held = match self {
            Place::Listed(visit, opener) => {
                visit.dir.held(visit.dir.listing().marker(marker)?, opener)
            }
            Place::Above(_) => None,
        };
        let held = held.map(|held| held.bytes.clone());
        let path = self.path(marker);
        let text = held.map_or_else(|| read(&path), Ok);
        Some((self.shown(path), text))
    }

    /// A path at or below this place, as the user would name it.
    fn shown(&self, path: PathBuf) -> PathBuf {
        match self {
            Place::Listed(visit, _) if let Ok(below) = path.strip_prefix(visit.dir.path()) => {
                Path::new(OsStr::from_bytes(&visit.prefix)).join(below)
            }
            _ => path,
        }
    }
}

/// Never waits, even for a FIFO that has an ignore file's name.
pub(super) fn read(path: &Path) -> io::Result<Bytes> {
    let file = std::fs::File::from(open_path(path, OFlags::NONBLOCK)?);
    let mut text = Vec::new();
    if file.metadata()?.is_file() {
        (&file).read_to_end(&mut text)?;
    }
    Ok(text.into())
}

/// The exclude file of a repository, a linked work tree or a submodule.
fn exclude_file(git: &Path) -> PathBuf {
    let first_line = |path: &Path| Some(read(path).ok()?.lines().next()?.to_vec());
    let common = (|| {
        let own =
            git.parent()?.join(OsStr::from_bytes(first_line(git)?.strip_prefix(b"gitdir: ")?));
        Some(own.join(OsStr::from_bytes(&first_line(&own.join("commondir"))?)))
    })();
    common.as_deref().unwrap_or(git).join("info/exclude")
}

/// Makes a file's text a rule set, and reports what is wrong with it.
pub(super) fn rule_set(
    path: &Path,
    text: io::Result<Bytes>,
    ignore_case: bool,
    notices: &mut Vec<Notice>,
) -> Option<Arc<RuleSet>> {
    let origin = path.as_os_str().as_bytes();
    let set = RuleSet::from_file(origin.to_vec(), text.ok()?, ignore_case);
    let faults = set.faults().into_iter();
    notices.extend(faults.map(|fault| Notice::new(Severity::IgnoreFile, set.origin(), fault)));
    Some(Arc::new(set))
}

impl Rules {
    pub(super) fn mix(&mut self, more: impl Hash) {
        let mut hasher = DefaultHasher::new();
        (self.digest, more).hash(&mut hasher);
        self.digest = hasher.finish();
    }

    /// Adds a set that outranks the others of its kind.
    pub(super) fn add(&mut self, rank: Rank, set: Arc<RuleSet>, anchor: &Anchor) {
        self.mix((rank, set.text(), &anchor.prefix, anchor.skip));
        let at = self.layers.partition_point(|layer| layer.rank < rank);
        self.layers.insert(at, Layer { rank, set, anchor: anchor.clone() });
    }

    /// Adds the ignore files of `place`, which lies below all that were added before.
    pub(super) fn descend(
        &mut self,
        mut place: Place<'_>,
        anchor: &Anchor,
        options: &IgnoreOptions,
        notices: &mut Vec<Notice>,
    ) {
        let has_git = (options.vcs || options.exclude) && place.has(Marker::Git);
        if options.require_git && (has_git || options.vcs && place.has(Marker::Jujutsu)) {
            // A repository is not bound by the one round it.
            self.layers.retain(|layer| !matches!(layer.rank, Rank::GitIgnore | Rank::Exclude));
            self.in_repository = true;
            self.mix((&anchor.prefix, anchor.skip));
        }
        if matches!(place, Place::Above(_)) && !options.parents {
            return;
        }
        let git_applies = self.in_repository || !options.require_git;
        let exclude = (has_git && options.exclude).then(|| exclude_file(&place.path(Marker::Git)));
        let mut read_if = |wanted: bool, marker| wanted.then(|| place.read(marker)).flatten();
        let files = [
            (Rank::RgIgnore, read_if(options.dot, Marker::RgIgnore)),
            (Rank::Ignore, read_if(options.dot, Marker::Ignore)),
            (Rank::GitIgnore, read_if(options.vcs && git_applies, Marker::GitIgnore)),
            (Rank::Exclude, exclude.map(|path| (place.shown(path.clone()), read(&path)))),
        ];
        for (rank, file) in files {
            if let Some((path, text)) = file
                && let Some(set) = rule_set(&path, text, options.ignore_case, notices)
            {
                self.add(rank, set, anchor);
            }
        }
    }

    pub(super) fn decide(
        &self,
        name: &Name<'_>,
        shown: &[u8],
        is_dir: bool,
        options: &IgnoreOptions,
    ) -> Option<Ruling<'_>> {
        let git_applies = self.in_repository || !options.require_git;
        (self.layers.iter().filter(|layer| git_applies || layer.rank != Rank::Global))
            .find_map(|layer| layer.set.decide(name, layer.anchor.apply(shown), is_dir))
    }
}
