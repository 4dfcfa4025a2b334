//! Orders other than the walk's own. All files are gathered, sorted, and only then searched.

use std::cmp::Ordering;
use std::sync::Arc;
use std::time::UNIX_EPOCH;

use super::query::{Order, SortKey};
use super::target::Target;
use super::worker::Pass;
use crate::source::{Chosen, Kind, Opener};
use crate::walk::Visit;

pub(super) struct Found {
    place: Place,
    /// In nanoseconds since 1970.
    time: Option<i64>,
}

enum Place {
    Entry(Arc<Visit>, Chosen),
    Root(usize, Kind),
}

impl Found {
    pub(super) fn target(&self) -> Target<'_> {
        match &self.place {
            Place::Entry(visit, entry) => Target::Entry(visit, *entry),
            Place::Root(index, kind) => Target::Root(*index, *kind),
        }
    }

    fn root(&self) -> usize {
        match &self.place {
            Place::Entry(visit, _) => visit.root_index(),
            Place::Root(index, _) => *index,
        }
    }
}

impl Pass {
    pub(super) fn found(&self, target: Target<'_>, opener: &mut Opener) -> Found {
        let time = match (self.plan.order, target) {
            (Order::Walk | Order::Any | Order::By { key: SortKey::Path, .. }, _) => None,
            (Order::By { key: SortKey::Modified, .. }, Target::Entry(visit, entry)) => {
                visit.dir.stat(entry.index as usize, opener).ok().map(|stat| stat.modified)
            }
            (Order::By { key, .. }, _) => target.disk_path(&self.plan).and_then(|path| {
                let metadata = path.metadata().ok()?;
                let time = match key {
                    SortKey::Accessed => metadata.accessed(),
                    SortKey::Created => metadata.created(),
                    _ => metadata.modified(),
                };
                Some(match time.ok()?.duration_since(UNIX_EPOCH) {
                    Ok(after) => after.as_nanos() as i64,
                    Err(before) => -(before.duration().as_nanos() as i64),
                })
            }),
        };
        let place = match target {
            Target::Entry(visit, entry) => Place::Entry(visit.clone(), entry),
            Target::Root(index, kind) => Place::Root(index, kind),
        };
        Found { place, time }
    }

    /// Files without the time come last, and files with the same time stay in the walk's order.
    pub(super) fn sort(&self, files: &mut [Found], key: SortKey, reverse: bool) {
        let by_path = |a: &Found, b: &Found| {
            if let (Place::Entry(here, a), Place::Entry(there, b)) = (&a.place, &b.place)
                && Arc::ptr_eq(here, there)
            {
                return a.index.cmp(&b.index);
            }
            // A directory's files come before a sibling whose name continues the directory's.
            let [a, b] = [a, b].map(|file| {
                let parts = file.target().shown_parts(&self.plan);
                parts.into_iter().flatten().map(|&byte| if byte == b'/' { 0 } else { byte })
            });
            a.cmp(b)
        };
        let turn = |order: Ordering| if reverse { order.reverse() } else { order };
        files.sort_by(|a, b| match key {
            SortKey::Path => turn(by_path(a, b)),
            _ => turn((a.time.is_none(), a.time).cmp(&(b.time.is_none(), b.time)))
                .then_with(|| a.root().cmp(&b.root()))
                .then_with(|| by_path(a, b)),
        });
    }
}
