//! Orders other than the walk's own. All files are gathered, sorted, and only then searched.

use std::cmp::Ordering;
use std::path::Path;
use std::sync::Arc;
use std::time::UNIX_EPOCH;

use super::plan::Plan;
use super::query::SortKey;
use super::resume::in_walk_order;
use super::target::Target;
use crate::platform::Kind;
use crate::source::{ChosenEntry, Opener};
use crate::walk::EnteredDir;

pub(super) struct GatheredFile {
    target: OwnedTarget,
    /// What it is sorted by, in nanoseconds since 1970.
    time: Option<i64>,
}

/// A [`Target`] that keeps its directory alive.
enum OwnedTarget {
    Entry(Arc<EnteredDir>, ChosenEntry),
    Root(usize, Kind),
}

impl GatheredFile {
    pub(super) fn new(
        plan: &Plan,
        target: Target<'_>,
        key: SortKey,
        opener: &mut Opener,
    ) -> GatheredFile {
        let time = match (key, target) {
            (SortKey::Path, _) => None,
            (SortKey::Modified, Target::Entry(entered, entry)) => {
                entered.dir.stat(entry.index as usize, opener).ok().map(|stat| stat.modified)
            }
            _ => target.disk_path(plan).and_then(|path| time_on_disk(&path, key)),
        };
        let target = match target {
            Target::Entry(entered, entry) => OwnedTarget::Entry(entered.clone(), entry),
            Target::Root(index, kind) => OwnedTarget::Root(index, kind),
        };
        GatheredFile { target, time }
    }

    pub(super) fn target(&self) -> Target<'_> {
        match &self.target {
            OwnedTarget::Entry(entered, entry) => Target::Entry(entered, *entry),
            OwnedTarget::Root(index, kind) => Target::Root(*index, *kind),
        }
    }

    fn root_index(&self) -> usize {
        match &self.target {
            OwnedTarget::Entry(entered, _) => entered.root_index(),
            OwnedTarget::Root(index, _) => *index,
        }
    }
}

fn time_on_disk(path: &Path, key: SortKey) -> Option<i64> {
    let metadata = path.metadata().ok()?;
    let time = match key {
        SortKey::Accessed => metadata.accessed(),
        SortKey::Created => metadata.created(),
        SortKey::Modified | SortKey::Path => metadata.modified(),
    };
    Some(match time.ok()?.duration_since(UNIX_EPOCH) {
        Ok(after) => after.as_nanos() as i64,
        Err(before) => -(before.duration().as_nanos() as i64),
    })
}

/// Files without the time come last, and files with the same time stay in the walk's order.
pub(super) fn sort(plan: &Plan, files: &mut [GatheredFile], key: SortKey, reverse: bool) {
    let directed = |order: Ordering| if reverse { order.reverse() } else { order };
    let time = |file: &GatheredFile| (file.time.is_none(), file.time);
    files.sort_by(|a, b| match key {
        SortKey::Path => directed(compare_paths(plan, a, b)),
        _ => directed(time(a).cmp(&time(b)))
            .then_with(|| a.root_index().cmp(&b.root_index()))
            .then_with(|| compare_paths(plan, a, b)),
    });
}

fn compare_paths(plan: &Plan, a: &GatheredFile, b: &GatheredFile) -> Ordering {
    if let (OwnedTarget::Entry(here, a), OwnedTarget::Entry(there, b)) = (&a.target, &b.target)
        && Arc::ptr_eq(here, there)
    {
        return a.index.cmp(&b.index);
    }
    let [a, b] = [a, b].map(|file| in_walk_order(file.target().shown_parts(plan)));
    a.cmp(b)
}
