//! A file that the walk has come to, however it got there.

use std::fs::File;
use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use super::plan::Plan;
use super::query::Root;
use crate::platform::{Kind, Links, PathBytes, open_file, standard_input};
use crate::source::{ChosenEntry, Opener};
use crate::walk::EnteredDir;

#[derive(Clone, Copy)]
pub(super) enum Target<'a> {
    Entry(&'a Arc<EnteredDir>, ChosenEntry),
    /// An index into the plan's roots.
    Root(usize, Kind),
}

impl<'a> Target<'a> {
    /// The path that is shown, in two parts. The second has at least the file's name.
    #[inline]
    pub(super) fn shown_parts(self, plan: &'a Plan) -> [&'a [u8]; 2] {
        match self {
            Target::Entry(entered, entry) => [&entered.prefix, entered.name(entry)],
            Target::Root(index, _) => {
                [b"", plan.roots[index].path().map_or(b"<stdin>", |path| path.path_bytes())]
            }
        }
    }

    pub(super) fn shown(self, plan: &Plan) -> Vec<u8> {
        self.shown_parts(plan).concat()
    }

    /// `None` for standard input.
    pub(super) fn disk_path(self, plan: &Plan) -> Option<PathBuf> {
        match self {
            Target::Entry(entered, entry) => Some(entered.disk_path(entry)),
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
        matches!(self, Target::Entry(entered, entry) if plan.walker.is_output(entered, entry, opener))
    }

    pub(super) fn open(self, plan: &Plan, opener: &mut Opener) -> io::Result<File> {
        if let Target::Entry(entered, entry) = self {
            return opener.open(entered.dir.path(), entered.name(entry));
        }
        match self.disk_path(plan) {
            Some(path) if opener.links() == Links::Refuse => open_file(&path, Links::Refuse),
            Some(path) => File::open(path),
            None => standard_input(),
        }
    }
}
