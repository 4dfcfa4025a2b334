//! `--changed` and `--tracked`: narrowing a query to the files that Git names.
//!
//! This happens in the client, so the daemon gets only a list of paths. Git is asked once for each
//! repository, from the deepest directory that holds all the query's paths in it.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::git::Git;
use crate::halt::Halt;
use crate::mirror::UnsavedBuffer;
use crate::output::{Piece, Sink};
use crate::pipeline::{Query, Root};
use crate::platform::{PathBytes, with_slashes};
use crate::source::{Notice, resolve_links};
use crate::walk::{PathList, matched_prefix};

/// One of the query's paths.
struct Place<'a> {
    root: &'a Root,
    real: PathBuf,
    is_dir: bool,
}

pub(super) fn narrow(
    query: &mut Query,
    buffers: &[UnsavedBuffer],
    sink: &mut dyn Sink,
) -> Result<(), Halt> {
    let repositories = places_by_repository(query);
    let (mut listed, mut failures) = (Vec::new(), Vec::new());
    for places in repositories.values() {
        match shown_paths(query, places, buffers, sink) {
            Ok(paths) => listed.extend(paths),
            Err(Halt::Failed(error)) if repositories.len() > 1 => failures.push(error),
            Err(halt) => return Err(halt),
        }
    }
    for error in failures {
        sink.accept(Piece::Notice(Notice::error(b"", error)))?;
    }
    let (list, cwd) = (PathList::new(listed), Path::new(&query.walk.cwd));
    query.roots.retain(|root| {
        let Some(path) = root.path() else { return false };
        let is_listed = list.has_file(&with_slashes(path.path_bytes()));
        match cwd.join(path).metadata() {
            Ok(found) => found.is_dir() || is_listed,
            // A deleted file is no error, but a path that Git never knew is.
            Err(_) => {
                !is_listed || buffers.iter().any(|buffer| Path::new(&buffer.path) == cwd.join(path))
            }
        }
    });
    let walk = &mut query.walk;
    // Git has said which files count.
    (walk.only, walk.hidden) = (Some(Arc::new(list)), true);
    let ignore = &mut walk.ignore;
    (ignore.dot, ignore.vcs, ignore.exclude, ignore.global) = (false, false, false, false);
    Ok(())
}

fn places_by_repository(query: &Query) -> BTreeMap<PathBuf, Vec<Place<'_>>> {
    let mut repositories = BTreeMap::<_, Vec<_>>::new();
    for root in &query.roots {
        let Some(path) = root.path().map(|path| Path::new(&query.walk.cwd).join(path)) else {
            continue;
        };
        let is_dir = path.is_dir();
        // Git knows a link by its own name.
        let real = if is_dir { resolve_links(&path) } else { with_real_parent(&path) };
        let place = Place { root, real, is_dir };
        let top = place.dir().ancestors().find(|dir| dir.join(".git").exists());
        // With no `.git` above it, only the environment can make it part of a repository.
        repositories.entry(top.unwrap_or(place.dir()).to_owned()).or_default().push(place);
    }
    repositories
}

fn with_real_parent(path: &Path) -> PathBuf {
    match (path.parent(), path.file_name()) {
        (Some(parent), Some(name)) => resolve_links(parent).join(name),
        _ => resolve_links(path),
    }
}

impl Place<'_> {
    /// The nearest directory that exists.
    fn dir(&self) -> &Path {
        let mut dirs = self.real.ancestors().skip(usize::from(!self.is_dir));
        dirs.find(|dir| dir.is_dir()).unwrap_or(&self.real)
    }
}

/// What Git lists at `places`, which are in one repository, as the search will show it.
fn shown_paths(
    query: &Query,
    places: &[Place<'_>],
    buffers: &[UnsavedBuffer],
    sink: &mut dyn Sink,
) -> Result<Vec<Vec<u8>>, Halt> {
    let holds_all = |dir: &&Path| places.iter().all(|place| place.dir().starts_with(dir));
    let dir = places[0].dir().ancestors().find(holds_all).expect("they are in one repository");
    let from_dir =
        |real: &Path| Some(with_slashes(real.strip_prefix(dir).ok()?.path_bytes()).into_owned());

    let mut git = Git::new(dir, sink)?;
    let mut files = match &query.git.changed_since {
        Some(revision) => git.changed(revision)?,
        None => git.tracked()?,
    };
    if query.git.changed_since.is_some() {
        if !query.git.tracked {
            files.extend(git.untracked(!query.walk.ignore.vcs)?);
        }
        if !buffers.is_empty() {
            // An untracked file that is on the disk has been listed already, unless it is ignored.
            let tracked: HashSet<_> = git.tracked()?.into_iter().collect();
            for real in buffers.iter().map(|buffer| with_real_parent(buffer.path.as_ref())) {
                let is_new = !query.git.tracked && !real.exists();
                files.extend(from_dir(&real).filter(|path| is_new || tracked.contains(path)));
            }
        }
    }
    files.sort();

    let mut shown = Vec::new();
    for place in places {
        let (Some(mut below), Some(named)) = (from_dir(&place.real), place.root.path()) else {
            continue;
        };
        let is_listed = files.binary_search(&below).is_ok();
        if !below.is_empty() {
            below.push(b'/');
        }
        let later = files[files.partition_point(|file| *file < below)..].iter();
        let mut within = later.map_while(|file| file.strip_prefix(&below[..]));
        if place.is_dir {
            let prefix = if *place.root == Root::Cwd { Vec::new() } else { matched_prefix(named) };
            shown.extend(within.map(|file| [&prefix, file].concat()));
        } else if is_listed || !place.real.exists() && within.next().is_some() {
            // The second is a directory that has been deleted.
            shown.push(with_slashes(named.path_bytes()).into_owned());
        }
    }
    Ok(shown)
}
