//! Asking Git about one directory of a repository, without letting the repository run anything.
//!
//! A repository may come from anyone, and its configuration can name programs. Only plumbing
//! commands are used, which have no pager, external diff or hook, and do not write the index. That
//! leaves these, each of which is turned off:
//!
//! | setting | Git would run it |
//! |---|---|
//! | `core.fsmonitor` | Whenever it reads the index. |
//! | `filter.NAME.clean` and `.process` | To compare a file whose times have changed. |
//! | A remote's helper, or `core.sshCommand` | To fetch an object that a partial clone lacks. |
//! | Any of those in a submodule | To see whether the submodule has changed. |

use std::ffi::{OsStr, OsString};
use std::io;
use std::path::Path;
use std::process::{Command, Output, Stdio};
use std::time::Duration;

use bstr::ByteSlice;
use crossbeam_channel::RecvTimeoutError;

use crate::halt::Halt;
use crate::output::{Progress, Sink};
use crate::platform::{PathBytes, os_string};

/// How often the sink gets the chance to stop the wait for Git.
const TICK: Duration = Duration::from_millis(5);
/// An environment variable that is set to nothing, for `--config-env`. Unlike `-c`, that takes a
/// filter whose name has `=` in it.
const EMPTY: &str = "BMG_EMPTY";

pub(super) struct Git<'a> {
    dir: &'a Path,
    /// The settings to be emptied.
    turned_off: Vec<OsString>,
    /// The environment variables that name the repository, where the caller's would mislead.
    location: Vec<(&'static str, OsString)>,
    sink: &'a mut dyn Sink,
}

fn failure(why: String) -> Halt {
    io::Error::other(why).into()
}

impl<'a> Git<'a> {
    /// Fails unless `dir` is in a working tree.
    pub(super) fn new(dir: &'a Path, sink: &'a mut dyn Sink) -> Result<Git<'a>, Halt> {
        let turned_off = vec!["core.fsmonitor".into()];
        let mut git = Git { dir: Path::new("."), turned_off, location: Vec::new(), sink };
        // Hooks get these. They count from the working directory, which `GIT_DIR` alone makes the top.
        if ["GIT_DIR", "GIT_WORK_TREE"].iter().any(|name| std::env::var_os(name).is_some()) {
            let mut ask = |question| -> Result<OsString, Halt> {
                let answer = git.run(&["rev-parse", question])?;
                let path = answer.stdout.strip_suffix(b"\n").ok_or_else(|| git_failed(&answer))?;
                Ok(os_string(path.to_vec()))
            };
            git.location = vec![
                ("GIT_DIR", ask("--absolute-git-dir")?),
                ("GIT_WORK_TREE", ask("--show-toplevel")?),
            ];
        }
        git.dir = dir;
        let answer = git.run(&["rev-parse", "--is-inside-work-tree"])?;
        if answer.stdout.trim() == b"true" {
            Ok(git)
        } else if answer.status.success() || answer.stderr.contains_str("not a git repository") {
            let place = dir.display();
            Err(failure(format!(
                "--changed and --tracked need a Git repository, and {place} is not in one's working tree"
            )))
        } else {
            Err(git_failed(&answer))
        }
    }

    /// The files in the index. Like all paths here, they are relative to the directory.
    pub(super) fn tracked(&mut self) -> Result<Vec<Vec<u8>>, Halt> {
        self.paths(&["ls-files", "-z", "--cached"])
    }

    /// `with_ignored` says whether ignored files count among the untracked ones.
    pub(super) fn untracked(&mut self, with_ignored: bool) -> Result<Vec<Vec<u8>>, Halt> {
        let arguments = ["ls-files", "-z", "--others", "--exclude-standard"];
        self.paths(&arguments[..arguments.len() - usize::from(with_ignored)])
    }

    /// The tracked files that differ from `revision`, in the index or in the working tree.
    pub(super) fn changed(&mut self, revision: &OsStr) -> Result<Vec<Vec<u8>>, Halt> {
        let Some(base) = self.base(revision)? else { return self.tracked() };
        let staged = ["diff-index", "-z", "--cached", "--name-only", "--relative", "--no-renames"];
        let mut paths =
            self.paths(&[&staged[..], &["--ignore-submodules", &base, "--"]].concat())?;
        self.turn_off_filters()?;
        // `diff-files` would also list the files that have only been touched.
        paths.extend(self.paths(&["ls-files", "-z", "--modified"])?);
        Ok(paths)
    }

    /// The id of what to compare with. `None` for the `HEAD` of a repository with no commit yet.
    fn base(&mut self, revision: &OsStr) -> Result<Option<String>, Halt> {
        let unknown = || failure(format!("--changed: Git knows no revision {revision:?}"));
        if revision.path_bytes().starts_with(b"-") {
            return Err(unknown());
        }
        let mut resolve = |form: &str| {
            let arguments = ["rev-parse", "--verify", "--quiet", form, "--end-of-options"];
            let answer = self.run(&[&arguments.map(OsStr::new)[..], &[revision]].concat())?;
            let text = answer.stdout.trim().to_str_lossy().into_owned();
            Ok::<_, Halt>(answer.status.success().then_some(text))
        };
        let is_id = |id: &String| id.bytes().all(|byte| byte.is_ascii_hexdigit());
        let id = resolve("--revs-only")?.filter(is_id);
        if revision == "HEAD" {
            return Ok(id);
        }
        let id = id.ok_or_else(unknown)?;
        let full_name = resolve("--symbolic-full-name")?.unwrap_or_default();
        if !full_name.starts_with("refs/heads/") && !full_name.starts_with("refs/remotes/") {
            return Ok(Some(id));
        }
        let answer = self.run(&["merge-base", &id, "HEAD"])?;
        if !answer.status.success() {
            return Err(failure(format!(
                "--changed: {revision:?} and HEAD have no commit in common; a shallow clone may lack it"
            )));
        }
        Ok(Some(answer.stdout.trim().to_str_lossy().into_owned()))
    }

    fn turn_off_filters(&mut self) -> Result<(), Halt> {
        let answer = self.run(&["config", "-z", "--name-only", "--get-regexp", r"^filter\."])?;
        // 1 means that there is none.
        if !matches!(answer.status.code(), Some(0 | 1)) {
            return Err(git_failed(&answer));
        }
        self.turned_off.extend(split(&answer.stdout).map(os_string));
        Ok(())
    }

    fn paths(&mut self, arguments: &[&str]) -> Result<Vec<Vec<u8>>, Halt> {
        let answer = self.run(arguments)?;
        if !answer.status.success() {
            return Err(git_failed(&answer));
        }
        Ok(split(&answer.stdout).collect())
    }

    fn run(&mut self, arguments: &[impl AsRef<OsStr>]) -> Result<Output, Halt> {
        let mut command = Command::new("git");
        command.arg("-C").arg(self.dir).envs(self.location.iter().cloned());
        for setting in &self.turned_off {
            let mut option = OsString::from("--config-env=");
            option.extend([setting, OsStr::new("="), OsStr::new(EMPTY)]);
            command.arg(option);
        }
        command.args(arguments).env(EMPTY, "").env("LC_ALL", "C").env("GIT_OPTIONAL_LOCKS", "0");
        // `GIT_CONFIG` would make `git config` read another file than the other commands do.
        command
            .env("GIT_NO_LAZY_FETCH", "1")
            .env("GIT_ALLOW_PROTOCOL", "none")
            .env_remove("GIT_CONFIG");
        let mut child = (command
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped()))
        .spawn()
        .map_err(|error| failure(format!("--changed and --tracked cannot run git: {error}")))?;
        let stdout = read_in_background(child.stdout.take())?;
        let stderr = read_in_background(child.stderr.take())?;
        let mut wait_for = |stream: crossbeam_channel::Receiver<io::Result<Vec<u8>>>| loop {
            match stream.recv_timeout(TICK) {
                Err(RecvTimeoutError::Timeout) => self.sink.idle(&Progress::default())?,
                read => return Ok::<_, Halt>(read.map_err(io::Error::other)??),
            }
        };
        let streams = wait_for(stdout).and_then(|stdout| Ok((stdout, wait_for(stderr)?)));
        if streams.is_err() {
            let _ = child.kill();
        }
        let status = child.wait()?;
        streams.map(|(stdout, stderr)| Output { status, stdout, stderr })
    }
}

fn read_in_background(
    stream: Option<impl io::Read + Send + 'static>,
) -> io::Result<crossbeam_channel::Receiver<io::Result<Vec<u8>>>> {
    let (sender, receiver) = crossbeam_channel::bounded(1);
    let mut stream = stream.expect("it was piped");
    std::thread::Builder::new().spawn(move || {
        let mut bytes = Vec::new();
        let _ = sender.send(stream.read_to_end(&mut bytes).map(|_| bytes));
    })?;
    Ok(receiver)
}

fn split(list: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    list.split(|&byte| byte == 0).filter(|item| !item.is_empty()).map(<[u8]>::to_vec)
}

fn git_failed(answer: &Output) -> Halt {
    let why = answer.stderr.lines().next().unwrap_or_default().to_str_lossy();
    let advice = if why.contains("--config-env") { "; Git 2.31 or later is needed" } else { "" };
    failure(format!("git failed: {why}{advice}"))
}
