//! The files that Git lists in one directory of a working tree. All paths count from the tree's top.

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use super::process::{Git, config_query, failure, git_failed, invalid_query};
use super::revision::Comparison;
use crate::halt::Halt;
use crate::platform::{PathBytes, as_path, os_string, with_slashes};
use crate::source::resolve_links;
use crate::walk::{NameFolding, work_trees_of};

const FOLDING_SETTINGS: &str = r"^core\.(ignorecase|precomposeunicode)$";

pub(super) struct WorkTree {
    pub top: PathBuf,
    pub folding: NameFolding,
    /// Limits each list to the directory, or to one around it.
    pub pathspec: OsString,
}

#[derive(Default)]
pub(super) struct Files {
    pub listed: Vec<Vec<u8>>,
    /// What Git once tracked. A file that has such a name now is not on that account to be searched.
    pub removed: Vec<Vec<u8>>,
}

impl WorkTree {
    /// Fails unless Git's directory is in a working tree, which `flag` needs.
    pub(super) fn open(git: &mut Git<'_>, flag: &str) -> Result<WorkTree, Halt> {
        WorkTree::find(git)?.ok_or_else(|| {
            let place = git.dir.display();
            invalid_query(format!(
                "{flag} needs a Git repository, and {place} is not in one's working tree"
            ))
        })
    }

    /// The same for a flag that a bare repository will do for. Its paths count from `cwd` if Git was
    /// sent there or that is within the repository, and else from the repository's directory.
    pub(super) fn open_or_bare(
        git: &mut Git<'_>,
        cwd: &Path,
        is_sent: bool,
    ) -> Result<WorkTree, Halt> {
        if !is_sent && let Some(tree) = WorkTree::find(git)? {
            return Ok(tree);
        }
        let Some(git_dir) = git.probe(&["rev-parse", "--absolute-git-dir"])? else {
            let place = git.dir.display();
            return Err(invalid_query(format!(
                "--rev needs a Git repository, and {place} is not in one"
            )));
        };
        let git_dir = resolve_links(&as_path(&git_dir));
        let top = if is_sent || cwd.starts_with(&git_dir) { cwd.to_owned() } else { git_dir };
        let folding = NameFolding::default();
        Ok(WorkTree { top, folding, pathspec: pathspec(Path::new(""), folding) })
    }

    fn find(git: &mut Git<'_>) -> Result<Option<WorkTree>, Halt> {
        git.start_early(&config_query("--type=bool", FOLDING_SETTINGS));
        let answer = git.run(&["rev-parse", "--is-inside-work-tree", "--show-cdup"])?;
        if !answer.status.success() && !answer.stderr.contains_str("not a git repository (or") {
            return Err(git_failed(&answer));
        }
        let Some(way_up) = answer.stdout.strip_prefix(b"true\n") else { return Ok(None) };
        let depth = way_up.find_iter("../").count();
        let top = git.dir.ancestors().nth(depth).unwrap_or(&git.dir).to_owned();
        let folding = name_folding(git)?;
        let pathspec = pathspec(git.dir.strip_prefix(&top).expect("it is an ancestor"), folding);
        Ok(Some(WorkTree { top, folding, pathspec }))
    }

    /// Fails if a `.git` file or link lends this tree the objects of one outside `root`.
    pub(super) fn check_owns_objects(&self, git: &mut Git<'_>, root: &Path) -> Result<(), Halt> {
        let store = git.probe(&["rev-parse", "--git-common-dir"])?.unwrap_or_default();
        let store = resolve_links(&git.dir.join(as_path(&store)));
        let is_submodule =
            self.top.ancestors().any(|top| store.starts_with(top.join(".git/modules")));
        if store.starts_with(root) || is_submodule || !work_trees_of(&self.top).is_empty() {
            return Ok(());
        }
        Err(invalid_query(format!("the repository of {} is outside the root", git.dir.display())))
    }

    /// How Git names `real`, which has no links, if it is in this tree.
    pub(super) fn name_of(&self, real: &Path) -> Option<Vec<u8>> {
        Some(with_slashes(real.strip_prefix(&self.top).ok()?.path_bytes()).into_owned())
    }

    /// The files in the index.
    pub(super) fn tracked(&self, git: &mut Git<'_>) -> Result<Vec<Vec<u8>>, Halt> {
        self.ls_files(git, &["--cached"])
    }

    /// `with_ignored` says whether ignored files count among the untracked ones.
    pub(super) fn untracked(
        &self,
        git: &mut Git<'_>,
        with_ignored: bool,
    ) -> Result<Vec<Vec<u8>>, Halt> {
        self.ls_files(
            git,
            if with_ignored { &["--others"] } else { &["--others", "--exclude-standard"] },
        )
    }

    /// The files that differ in `comparison`, apart from those that Git has never tracked.
    pub(super) fn changed(
        &self,
        git: &mut Git<'_>,
        comparison: &Comparison,
    ) -> Result<Files, Halt> {
        match comparison {
            Comparison::Unborn => Ok(Files { listed: self.tracked(git)?, removed: Vec::new() }),
            Comparison::Since { base } => {
                let mut files = self.diff(git, "diff-index", &["--cached", base])?;
                git.turn_off_filters()?;
                // `diff-files` would also list the files that have only been touched.
                files.listed.extend(self.ls_files(git, &["--modified"])?);
                Ok(files)
            }
            Comparison::Range { base, tip } => {
                let mut files = self.diff(git, "diff-tree", &[base, tip])?;
                // The tip need not be what is checked out, so a file that it lacks may be tracked.
                let tracked: HashSet<_> = self.tracked(git)?.into_iter().collect();
                files.listed.extend(files.removed.extract_if(.., |path| tracked.contains(path)));
                Ok(files)
            }
        }
    }

    pub(super) fn ls_files(&self, git: &mut Git<'_>, which: &[&str]) -> Result<Vec<Vec<u8>>, Halt> {
        self.list(git, &[&["ls-files", "-z", "--full-name"], which].concat())
    }

    fn diff(&self, git: &mut Git<'_>, command: &str, sides: &[&str]) -> Result<Files, Halt> {
        let options = [command, "-z", "-r", "--name-status", "--no-renames", "--ignore-submodules"];
        let items = match self.list(git, &[&options, sides].concat()) {
            Err(Halt::Failed(error)) if is_partial_clone(git)? => {
                let sides = sides.join(" ");
                return Err(failure(format!(
                    "{error}; this is a partial clone, and bmg fetches nothing: \
                     `git diff --name-only {sides}` gets what the comparison needs"
                )));
            }
            items => items?,
        };
        let (mut files, mut items) = (Files::default(), items.into_iter());
        while let (Some(status), Some(path)) = (items.next(), items.next()) {
            if status == b"D" { &mut files.removed } else { &mut files.listed }.push(path);
        }
        Ok(files)
    }

    fn list(&self, git: &mut Git<'_>, arguments: &[&str]) -> Result<Vec<Vec<u8>>, Halt> {
        let mut arguments: Vec<_> = arguments.iter().map(OsStr::new).collect();
        arguments.extend([OsStr::new("--"), &self.pathspec]);
        git.list(&arguments)
    }
}

fn name_folding(git: &mut Git<'_>) -> Result<NameFolding, Halt> {
    let settings = git.settings("--type=bool", FOLDING_SETTINGS)?;
    let is_on = |name: &str| {
        let last = settings.iter().rfind(|setting| setting.starts_with(name.as_bytes()));
        last.is_some_and(|setting| setting.ends_with(b"\ntrue"))
    };
    Ok(NameFolding { case: is_on("core.ignorecase"), composition: is_on("core.precomposeunicode") })
}

/// A pathspec for all that is in `dir`, however the index spells that directory.
fn pathspec(dir: &Path, folding: NameFolding) -> OsString {
    let magic = if folding.case { ":(top,literal,icase)" } else { ":(top,literal)" };
    // A pathspec can allow for other spellings only of ASCII.
    let can_match = |part: &&[u8]| folding == NameFolding::default() || part.is_ascii();
    let parts: Vec<_> = dir.iter().map(|part| part.path_bytes()).take_while(can_match).collect();
    os_string([magic.as_bytes(), &parts.join(&b'/')].concat())
}

fn is_partial_clone(git: &mut Git<'_>) -> Result<bool, Halt> {
    let names = r"^(remote\..*\.promisor|extensions\.partialclone)$";
    Ok(!git.settings("--name-only", names)?.is_empty())
}

pub(super) fn advice_if_partial(git: &mut Git<'_>) -> Result<&'static str, Halt> {
    Ok(if is_partial_clone(git)? {
        "; this is a partial clone, and bmg fetches nothing"
    } else {
        ""
    })
}
