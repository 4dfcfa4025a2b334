//! Settings to the part of a query that decides which files are searched.

use std::path::Path;

use super::settings::Settings;
use crate::pipeline::Root;
use crate::walk::{Dialect, Glob, WalkOptions};

pub(super) fn walk_options(settings: &Settings, cwd: &Path, roots: &[Root]) -> WalkOptions {
    let glob = |ignore_case| move |text: &String| Glob { text: text.clone(), ignore_case };
    let globs = settings.globs.iter().map(glob(settings.globs_ignore_case));
    let globs = globs.chain(settings.caseless_globs.iter().map(glob(true))).collect();
    let mut walk = WalkOptions { cwd: cwd.into(), globs, ..settings.walk.clone() };
    let ignore = &mut walk.ignore;
    ignore.exclude &= ignore.vcs;
    ignore.global = ignore.vcs && !settings.no_global_ignore;
    let is_walked = |path: &Path| !cwd.join(path).is_file();
    ignore.dialect = if !settings.compat {
        Dialect::git_of_user()
    } else if ignore.global && roots.iter().filter_map(Root::path).any(is_walked) {
        Dialect::ripgrep_of_user()
    } else {
        // Finding the global file takes longer than searching a small file.
        Dialect::Ripgrep { global_file: None }
    };
    if settings.no_ignore_files {
        ignore.files.clear();
    }
    walk
}
