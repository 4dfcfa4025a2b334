//! A file that the walk has come to, however it got there.

use std::fs::File;
use std::io;
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::sync::Arc;

use super::query::{Plan, Root};
use crate::source::{Chosen, Kind, Opener};
use crate::walk::Visit;

#[derive(Clone, Copy)]
pub(super) enum Target<'a> {
    Entry(&'a Arc<Visit>, Chosen),
    /// An index into the plan's roots.
    Root(usize, Kind),
}

impl<'a> Target<'a> {
    /// The path that is shown, in two parts. The second has at least the file's name.
    #[inline]
    pub(super) fn shown_parts(self, plan: &'a Plan) -> [&'a [u8]; 2] {
        match self {
            Target::Entry(visit, entry) => [&visit.prefix, visit.name(entry)],
            Target::Root(index, _) => [
                b"",
                plan.roots[index].path().map_or(b"<stdin>", |path| path.as_os_str().as_bytes()),
            ],
        }
    }

    pub(super) fn shown(self, plan: &Plan) -> Vec<u8> {
        self.shown_parts(plan).concat()
    }

    /// `None` for standard input.
    pub(super) fn disk_path(self, plan: &Plan) -> Option<PathBuf> {
        match self {
            Target::Entry(visit, entry) => Some(visit.disk_path(entry)),
            Target::Root(index, _) => {
                Some(plan.walker.on_disk(plan.roots[index].path()?).into_owned())
            }
        }
    }

    /// Whether the user asked for this very file.
    #[inline]
    pub(super) fn is_named(self, plan: &Plan) -> bool {
        matches!(self, Target::Root(index, _) if !matches!(plan.roots[index], Root::Found(_)))
    }

    pub(super) fn is_output(self, plan: &Plan, opener: &mut Opener) -> bool {
        matches!(self, Target::Entry(visit, entry) if plan.walker.is_output(visit, entry, opener))
    }

    pub(super) fn open(self, plan: &Plan, opener: &mut Opener) -> io::Result<File> {
        match (self, self.disk_path_of_root(plan)) {
            (Target::Entry(visit, entry), _) => opener.open(visit.dir.path(), visit.name(entry)),
            (_, Some(path)) => File::open(path),
            (_, None) => Ok(io::stdin().as_fd().try_clone_to_owned()?.into()),
        }
    }

    pub(super) fn disk_path_of_root(self, plan: &Plan) -> Option<PathBuf> {
        matches!(self, Target::Root(..)).then(|| self.disk_path(plan)).flatten()
    }
}
