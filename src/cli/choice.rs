//! Settings to the part of a query that decides which files are searched.

use std::path::Path;

use super::settings::Settings;
use crate::pipeline::Root;
use crate::walk::{Glob, WalkOptions, global_ignore_file};

impl Settings {
    pub(super) fn walk_options(&self, cwd: &Path, roots: &[Root]) -> WalkOptions {
        let glob = |ignore_case| move |text: &String| Glob { text: text.clone(), ignore_case };
        let globs = self.globs.iter().map(glob(self.globs_ignore_case));
        let globs = globs.chain(self.caseless_globs.iter().map(glob(true))).collect();
        let mut walk = WalkOptions { cwd: cwd.into(), globs, ..self.walk.clone() };
        let ignore = &mut walk.ignore;
        ignore.exclude &= ignore.vcs;
        // Reading Git's configuration takes longer than searching a small file.
        let walks = roots.iter().filter_map(Root::path).any(|path| !cwd.join(path).is_file());
        ignore.global =
            (ignore.vcs && !self.no_global_ignore && walks).then(global_ignore_file).flatten();
        ignore.files.retain(|_| !self.no_ignore_files);
        walk
    }
}
