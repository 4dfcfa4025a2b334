//! Which files to search, and in which order.
//!
//! The walk is a step at a time: entering a directory gives a [`Visit`], which lists the entries
//! to go on with, sorted by name. Any worker can take any step, so the pipeline decides how much
//! of the walk runs at once.
//!
//! On entering a directory, `loader` adds its ignore files to the `rules` that it inherits, and
//! `choose` asks those about each entry. A `ruleset` is one file's rules, in ripgrep's syntax or
//! in that of `git`.

mod choose;
mod git;
mod loader;
mod options;
mod outline;
mod place;
mod read;
mod rules;
mod ruleset;

use std::borrow::Cow;
use std::ffi::OsStr;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ignore::types::Types;

use crate::source::{Chosen, Directory, Notice, Opener, Severity, Source, Stat};
use loader::Loader;
pub(crate) use options::*;
use place::Place;
use rules::{Anchor, Rules};
use ruleset::RuleSet;

pub(crate) struct Walker {
    options: WalkOptions,
    /// Whether `options.cwd` differs from this process's working directory.
    foreign_cwd: bool,
    globs: Option<RuleSet>,
    types: Option<Types>,
    /// The working directory, with a slash at its end.
    cwd_prefix: Vec<u8>,
    loader: Loader,
}

/// A directory that the walk has entered.
pub(crate) struct Visit {
    pub dir: Arc<dyn Directory>,
    /// What goes before an entry's name to make the path that is shown.
    pub prefix: Vec<u8>,
    pub chosen: Arc<[Chosen]>,
    rules: Arc<Rules>,
    root: Arc<Root>,
    /// Kept only to detect loops of links.
    parent: Option<Arc<Visit>>,
    depth: usize,
}

/// What all the directories under one searched path share.
struct Root {
    /// Its place among the searched paths.
    index: usize,
    device: Option<u64>,
}

/// What a worker brings to a step of the walk.
pub(crate) struct Step<'a> {
    pub source: &'a dyn Source,
    pub opener: &'a mut Opener,
    pub notices: &'a mut Vec<Notice>,
}

impl Visit {
    pub(crate) fn root_index(&self) -> usize {
        self.root.index
    }

    pub(crate) fn name(&self, entry: Chosen) -> &[u8] {
        self.dir.listing().name(entry.index as usize)
    }

    pub(crate) fn shown(&self, entry: Chosen) -> Vec<u8> {
        [&self.prefix, self.name(entry)].concat()
    }

    pub(crate) fn disk_path(&self, entry: Chosen) -> PathBuf {
        self.dir.path().join(OsStr::from_bytes(self.name(entry)))
    }
}

fn with_slash(path: &[u8]) -> Vec<u8> {
    [path, if path.is_empty() || path.ends_with(b"/") { b"" } else { b"/" }].concat()
}

/// How the walk got to a searched path or through a link: what the directory is shown as, and which
/// it is. Links let one listing be shown under many paths, which rules can tell apart. These two
/// settle the shown path of every listing below, so no other directory needs a digest of its own.
fn route<'a>(prefix: &'a [u8], dir: &'a dyn Directory) -> impl std::hash::Hash {
    (prefix, dir.path())
}

impl Walker {
    pub(crate) fn new(options: &WalkOptions, notices: &mut Vec<Notice>) -> Result<Walker, String> {
        let cwd = Path::new(&options.cwd);
        Ok(Walker {
            foreign_cwd: std::env::current_dir().map_or(true, |own| own != cwd),
            globs: (!options.globs.is_empty())
                .then(|| RuleSet::from_globs(&options.globs))
                .transpose()?,
            types: (!options.types.is_empty()).then(|| file_types(&options.types)).transpose()?,
            cwd_prefix: with_slash(options.cwd.as_bytes()),
            loader: Loader::new(&options.ignore, cwd, notices),
            options: options.clone(),
        })
    }

    /// A path from the query, as this process must name it.
    pub(crate) fn on_disk<'a>(&self, path: &'a Path) -> Cow<'a, Path> {
        if self.foreign_cwd && !path.as_os_str().is_empty() {
            Cow::Owned(Path::new(&self.options.cwd).join(path))
        } else {
            Cow::Borrowed(path)
        }
    }

    /// Enters a searched directory. `None` stands for the working directory, with no prefix shown.
    pub(crate) fn start(
        &self,
        index: usize,
        path: Option<&Path>,
        step: &mut Step<'_>,
    ) -> io::Result<Arc<Visit>> {
        let prefix = with_slash(path.map_or(b"", |path| path.as_os_str().as_bytes()));
        let on_disk = self.on_disk(path.unwrap_or(Path::new(".")));
        let dir = step.source.directory(&on_disk, step.opener)?;
        let mut rules = self.loader.initial_rules(step.notices);
        rules.mix(self.reasons());
        rules.mix(route(&prefix, &*dir));
        let ignore = &self.options.ignore;
        if (ignore.vcs || ignore.parents && ignore.dot)
            && let Ok(real) = on_disk.canonicalize()
        {
            for above in real.ancestors().skip(1).collect::<Vec<_>>().into_iter().rev() {
                let down = real.strip_prefix(above).unwrap_or(&real).as_os_str().as_bytes();
                let anchor = Anchor::Dir { prefix: with_slash(down).into(), skip: prefix.len() };
                self.loader.descend(&mut rules, Place::Above(above), &anchor, step.notices);
            }
        }
        let device = self.options.one_file_system.then(|| Stat::of_path(&on_disk)).transpose()?;
        let root = Arc::new(Root { index, device: device.map(|stat| stat.id.device) });
        let (rules, chosen) = (Arc::new(rules), Arc::default());
        Ok(self.fill(Visit { dir, prefix, chosen, rules, root, parent: None, depth: 0 }, step))
    }

    /// The options that bear on which entries of a listing are chosen.
    fn reasons(&self) -> impl std::hash::Hash {
        // Every field is named, so that a new one cannot be forgotten.
        let WalkOptions {
            cwd,
            hidden,
            follow,
            globs,
            types,
            ignore,
            // These are applied to entries that are chosen already.
            one_file_system: _,
            max_depth: _,
            max_file_size: _,
            output_file: _,
            // This bypasses the memo.
            debug: _,
        } = &self.options;
        (cwd, hidden, follow, globs, types, ignore)
    }

    /// Enters a directory that `parent` chose, unless it is out of bounds.
    pub(crate) fn enter(
        &self,
        parent: &Arc<Visit>,
        entry: Chosen,
        step: &mut Step<'_>,
    ) -> io::Result<Option<Arc<Visit>>> {
        let (index, depth) = (entry.index as usize, parent.depth + 1);
        if self.options.max_depth.is_some_and(|max| depth >= max) {
            self.debug(step, || parent.shown(entry), "its entries are beyond --max-depth");
            return Ok(None);
        }
        if let Some(device) = parent.root.device
            && parent.dir.stat(index, step.opener)?.id.device != device
        {
            self.debug(step, || parent.shown(entry), "it is on another file system");
            return Ok(None);
        }
        let prefix = [&parent.prefix, parent.name(entry), b"/"].concat();
        let mut rules = parent.rules.clone();
        let dir = if entry.is_link {
            let dir = step.source.directory(&parent.disk_path(entry), step.opener)?;
            Arc::make_mut(&mut rules).mix(route(&prefix, &*dir));
            dir
        } else {
            parent.dir.enter(index, step.opener)?
        };
        let (root, chosen) = (parent.root.clone(), Arc::default());
        let parent = self.options.follow.then(|| parent.clone());
        Ok(Some(self.fill(Visit { dir, prefix, chosen, rules, root, parent, depth }, step)))
    }

    /// Adds a new visit's own ignore files, and chooses its entries.
    fn fill(&self, mut visit: Visit, step: &mut Step<'_>) -> Arc<Visit> {
        if self.options.max_depth == Some(0) {
            return Arc::new(visit);
        }
        if visit.dir.listing().has_markers() {
            let anchor = Anchor::Dir { prefix: Arc::default(), skip: visit.prefix.len() };
            let place =
                Place::Listed { dir: &*visit.dir, prefix: &visit.prefix, opener: step.opener };
            let mut rules = Rules::clone(&visit.rules);
            self.loader.descend(&mut rules, place, &anchor, step.notices);
            visit.rules = Arc::new(rules);
        }
        visit.chosen = self.recall_or_choose(&visit, step);
        Arc::new(visit)
    }

    /// A choice depends on the listing, the options, the rules, and the [`route`] to the listing.
    /// The memo belongs to the listing, and its key is a digest of the other three.
    fn recall_or_choose(&self, visit: &Visit, step: &mut Step<'_>) -> Arc<[Chosen]> {
        let memo = match visit.dir.memo() {
            Some(memo) if !self.options.debug => memo,
            _ => return self.choose(visit, step).0,
        };
        let digest = visit.rules.digest();
        if let Some(chosen) = memo.recall(digest) {
            return chosen;
        }
        let (chosen, lasting) = self.choose(visit, step);
        if lasting {
            memo.remember(digest, chosen.clone());
        }
        chosen
    }

    /// The checks on a chosen file that need its metadata, and so are left until it is its turn.
    #[inline]
    pub(crate) fn admits(&self, visit: &Visit, entry: Chosen, step: &mut Step<'_>) -> bool {
        let Some(limit) = self.options.max_file_size else { return true };
        let stat = visit.dir.stat(entry.index as usize, step.opener);
        let too_large = stat.is_ok_and(|stat| stat.size > limit);
        if too_large {
            self.debug(step, || visit.shown(entry), "it is larger than --max-filesize");
        }
        !too_large
    }

    /// Whether a chosen file is the one that the results go to.
    pub(crate) fn is_output(&self, visit: &Visit, entry: Chosen, opener: &mut Opener) -> bool {
        self.options.output_file.is_some_and(|output| {
            visit.dir.stat(entry.index as usize, opener).is_ok_and(|stat| stat.id == output)
        })
    }

    pub(crate) fn explains_skips(&self) -> bool {
        self.options.debug
    }

    /// Under `--debug`, says why a path is skipped.
    fn debug(
        &self,
        step: &mut Step<'_>,
        path: impl FnOnce() -> Vec<u8>,
        reason: impl std::fmt::Display,
    ) {
        if self.options.debug {
            step.notices.push(Notice::new(Severity::Debug, &path(), format!("skipped: {reason}")));
        }
    }
}
