//! The ignore files in force in a directory, and their order of precedence.
//!
//! Each kind of file outranks the next, at any depth. Within a kind the deepest file wins.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use super::git::{Repository, RuleCase};
use super::ruleset::{EntryView, RuleSet, Ruling};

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
#[derive(Clone, Debug, Hash)]
pub(super) enum Anchor {
    /// The rules count from the working directory.
    Cwd,
    /// They count from a directory above the entry: put `prefix` in place of the first `skip` bytes.
    Dir { prefix: Arc<[u8]>, skip: usize },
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
    /// Whether `.gitignore` files found from here down are obeyed.
    pub obeys_git: bool,
    /// How those files compare letters.
    pub git_case: RuleCase,
    /// The innermost Git repository.
    pub repository: Option<Arc<Repository>>,
    /// Changes with every change to the layers, and with whatever else is mixed in.
    cache_key: u64,
}

impl Rules {
    pub(super) fn cache_key(&self) -> u64 {
        self.cache_key
    }

    pub(super) fn add_to_cache_key(&mut self, more: impl Hash) {
        let mut hasher = DefaultHasher::new();
        (self.cache_key, more).hash(&mut hasher);
        self.cache_key = hasher.finish();
    }

    /// Adds a set that outranks the others of its kind.
    pub(super) fn add(&mut self, rank: Rank, set: Arc<RuleSet>, anchor: &Anchor) {
        self.add_to_cache_key((rank, set.meaning(), anchor));
        let at = self.layers.partition_point(|layer| layer.rank < rank);
        self.layers.insert(at, Layer { rank, set, anchor: anchor.clone() });
    }

    pub(super) fn remove(&mut self, ranks: &[Rank]) {
        self.add_to_cache_key(ranks);
        self.layers.retain(|layer| !ranks.contains(&layer.rank));
    }

    pub(super) fn decide(&self, entry: &EntryView<'_>) -> Option<Ruling<'_>> {
        self.layers.iter().find_map(|layer| {
            let path = match &layer.anchor {
                Anchor::Cwd => [b"", entry.from_cwd?],
                Anchor::Dir { prefix, skip } => [prefix, &entry.shown[*skip..]],
            };
            layer.set.decide(entry, path)
        })
    }
}
