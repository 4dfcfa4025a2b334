//! What the walk and the workers ask of a source.

use std::io;
use std::path::Path;
use std::sync::Arc;

use super::choice_cache::{ChoiceCache, ChosenEntry};
use super::file_set::FileSet;
use super::held::HeldFile;
use super::listing::Listing;
use super::opener::Opener;
use crate::platform::Stat;

pub(crate) trait Source: Send + Sync {
    /// Lists the directory at `path`, following links.
    fn directory(&self, path: &Path, opener: &mut Opener) -> io::Result<Arc<dyn Directory>>;

    /// The file at `path`, if it is in memory.
    fn held(&self, _path: &Path, _opener: &mut Opener) -> Option<HeldFile> {
        None
    }

    /// Whether programs may be run on behalf of a search of this source.
    fn runs_programs(&self) -> bool {
        true
    }
}

/// One directory as it was listed. Entries are named by their index in the listing.
pub(crate) trait Directory: Send + Sync {
    fn path(&self) -> &Path;

    fn listing(&self) -> &Listing;

    /// Lists an entry that is itself a directory, not a link to one.
    fn enter(&self, index: usize, opener: &mut Opener) -> io::Result<Arc<dyn Directory>>;

    /// An entry's contents, if they are in memory.
    fn held(&self, _index: usize, _opener: &mut Opener) -> Option<&HeldFile> {
        None
    }

    /// An entry's metadata, through a link.
    fn stat(&self, index: usize, opener: &mut Opener) -> io::Result<Stat> {
        opener.stat(self.path(), self.listing().name(index))
    }

    /// Where walks may leave their choices, if this listing outlives the walk.
    fn choice_cache(&self) -> Option<&ChoiceCache> {
        None
    }

    /// Tells the source what a walk chose here, for [`Directory::subtree_within`].
    fn note_choice(&self, _keys: RuleKeys, _chosen: &[ChosenEntry], _opener: &mut Opener) {}

    /// What a walk would find under an entry that is a directory, if the source knows that
    /// without entering it, and every one of those files is in `files`. `rules_key` is the walk's
    /// [`RuleKeys::own`] here.
    fn subtree_within(&self, _index: usize, _rules_key: u64, _files: &FileSet) -> Option<Subtree> {
        None
    }
}

/// Digests of a walk's options and ignore rules in one directory.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RuleKeys {
    /// As they came from its parent.
    pub inherited: u64,
    /// With its own ignore files added.
    pub own: u64,
}

/// The files that a walk chooses in a directory and below it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Subtree {
    pub files: u64,
    pub bytes: u64,
    /// Whether some of them are not valid UTF-8.
    pub has_other_encodings: bool,
}
