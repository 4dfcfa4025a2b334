//! Settings to the part of a query that decides which files are searched.

use std::path::Path;

use super::settings::Settings;
use crate::pipeline::Root;
use crate::walk::{Dialect, Glob, WalkOptions};

impl Settings {
    pub(super) fn walk_options(&self, cwd: &Path, roots: &[Root]) -> WalkOptions {
        let glob = |ignore_case| move |text: &String| Glob { text: text.clone(), ignore_case };
        let globs = self.globs.iter().map(glob(self.globs_ignore_case));
        let globs = globs.chain(self.caseless_globs.iter().map(glob(true))).collect();
        let mut walk = WalkOptions { cwd: cwd.into(), globs, ..self.walk.clone() };
        let ignore = &mut walk.ignore;
        ignore.exclude &= ignore.vcs;
        ignore.global = ignore.vcs && !self.no_global_ignore;
        let is_walked = |path: &Path| !cwd.join(path).is_file();
        ignore.dialect = if !self.compat {
            Dialect::git_of_user()
        } else if ignore.global && roots.iter().filter_map(Root::path).any(is_walked) {
            Dialect::ripgrep_of_user()
        } else {
            // Finding the global file takes longer than searching a small file.
            Dialect::Ripgrep { global_file: None }
        };
        ignore.files.retain(|_| !self.no_ignore_files);
        walk
    }
}
