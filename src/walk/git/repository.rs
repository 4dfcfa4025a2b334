//! Where a work tree's repository keeps its files.
//!
//! | work tree | `.git` is | `git_dir` | `common_dir` |
//! |---|---|---|---|
//! | ordinary | a directory | `.git` | the same |
//! | submodule | a file that names `git_dir` | `../.git/modules/NAME` | the same |
//! | linked | a file that names `git_dir` | `MAIN/.git/worktrees/NAME` | `MAIN/.git` |

use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use crate::platform::as_path;
use crate::walk::read;

pub(in crate::walk) struct Repository {
    pub work_tree: PathBuf,
    /// Holds `HEAD` and `config.worktree`.
    pub git_dir: PathBuf,
    /// Holds `config` and `info/exclude`.
    pub common_dir: PathBuf,
}

impl Repository {
    /// For a directory that has a `.git`.
    pub(in crate::walk) fn of_work_tree(work_tree: &Path) -> Repository {
        let dot_git = work_tree.join(".git");
        let git_dir = match rest_of_first_line(&dot_git, "gitdir: ") {
            Some(named) => work_tree.join(as_path(&named)),
            None => dot_git,
        };
        let common_dir = match rest_of_first_line(&git_dir.join("commondir"), "") {
            Some(named) => git_dir.join(as_path(&named)),
            None => git_dir.clone(),
        };
        Repository { work_tree: work_tree.to_owned(), git_dir, common_dir }
    }

    /// Whether it has all that Git looks for in a repository.
    pub(in crate::walk) fn is_complete(&self) -> bool {
        self.git_dir.join("HEAD").is_file()
            && ["objects", "refs"].iter().all(|name| self.common_dir.join(name).is_dir())
    }

    /// Whether `.git` is a file that names a repository with no other work tree.
    pub(in crate::walk) fn is_submodule(&self) -> bool {
        self.common_dir == self.git_dir && self.git_dir != self.work_tree.join(".git")
    }

    pub(super) fn branch(&self) -> Option<Vec<u8>> {
        rest_of_first_line(&self.git_dir.join("HEAD"), "ref: refs/heads/")
    }
}

/// What follows `start` on a file's first line.
fn rest_of_first_line(path: &Path, start: &str) -> Option<Vec<u8>> {
    let text = read::regular_file(path).ok()?;
    Some(text.lines().next()?.strip_prefix(start.as_bytes())?.to_vec())
}
