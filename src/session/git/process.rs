//! Running Git in one directory, without letting the repository run anything.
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

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Output, Stdio};
use std::time::Duration;

use bstr::ByteSlice;
use crossbeam_channel::{Receiver, RecvTimeoutError};

use crate::halt::Halt;
use crate::output::{Progress, Sink};
use crate::pipeline::QueryError;
use crate::platform::os_string;
use crate::source::Notice;

/// How often the sink gets the chance to stop the wait for Git.
const TICK: Duration = Duration::from_millis(5);
/// An environment variable that is set to nothing, for `--config-env`. Unlike `-c`, that takes a
/// filter whose name has `=` in it.
const EMPTY: &str = "BMG_EMPTY";

/// Variables that change how Git reads a pathspec. A hook inherits them from `git --literal-pathspecs`
/// and the like.
const PATHSPEC_VARIABLES: [&str; 4] =
    ["GIT_LITERAL_PATHSPECS", "GIT_GLOB_PATHSPECS", "GIT_NOGLOB_PATHSPECS", "GIT_ICASE_PATHSPECS"];

/// Changes to the environment that Git inherits. `None` removes a variable.
pub(super) type Variables = Vec<(&'static str, Option<OsString>)>;

pub(super) struct Git<'a> {
    pub dir: PathBuf,
    /// The lines that start with `warning: ` or `error: `, from commands that succeeded. Each is
    /// here once. Advice and traces are left out.
    pub warnings: Vec<Vec<u8>>,
    /// What the user is to be told after those.
    pub notices: Vec<Notice>,
    /// The settings to be emptied.
    turned_off: Vec<OsString>,
    variables: Variables,
    started_early: Vec<EarlyCommand>,
    sink: &'a mut dyn Sink,
}

/// A command that is running before it is asked for. It is ended if it never is.
struct EarlyCommand {
    arguments: Vec<OsString>,
    child: Option<Child>,
}

impl Drop for EarlyCommand {
    fn drop(&mut self) {
        if let Some(child) = &mut self.child {
            let _ = child.kill();
            let _ = child.wait();
        }
    }
}

pub(super) fn failure(why: String) -> Halt {
    io::Error::other(why).into()
}

/// For a query that asks what the repository cannot give, so that asking again would not help.
pub(super) fn invalid_query(why: String) -> Halt {
    io::Error::other(QueryError::Other(why)).into()
}

impl<'a> Git<'a> {
    /// `sink` can stop the wait for Git.
    pub(super) fn new(dir: &Path, variables: Variables, sink: &'a mut dyn Sink) -> Git<'a> {
        let turned_off = vec!["core.fsmonitor".into()];
        let (warnings, notices, started_early) = Default::default();
        Git { dir: dir.to_owned(), warnings, notices, turned_off, variables, started_early, sink }
    }

    /// Starts a command that takes no input and reads no file of the working tree, so that it runs
    /// beside the ones before it. Starting Git is most of the time of a small question.
    pub(super) fn start_early(&mut self, arguments: &[impl AsRef<OsStr>]) {
        // If it cannot start, the attempt in its own turn says why.
        let child = self.spawn(arguments, Stdio::null()).ok();
        let arguments = arguments.iter().map(OsString::from).collect();
        self.started_early.push(EarlyCommand { arguments, child });
    }

    /// Must come before any command that reads the working tree's files.
    pub(super) fn turn_off_filters(&mut self) -> Result<(), Halt> {
        let names = self.settings("--name-only", r"^filter\.")?;
        self.turned_off.extend(names.into_iter().map(os_string));
        Ok(())
    }

    /// Those of `names`, which count from the top, that a filter which is turned off would convert.
    pub(super) fn filtered(
        &mut self,
        top: &Path,
        names: &[&[u8]],
    ) -> Result<HashSet<Vec<u8>>, Halt> {
        let has_filters =
            self.turned_off.iter().any(|name| name.as_encoded_bytes().starts_with(b"filter."));
        if !has_filters || names.is_empty() {
            return Ok(HashSet::new());
        }
        let arguments = [OsStr::new("-C"), top.as_os_str()].into_iter();
        let arguments = arguments.chain(["check-attr", "-z", "--stdin", "filter"].map(OsStr::new));
        let answer = self.pipe(&Vec::from_iter(arguments), Some(names.join(&0)), read_all)?;
        let converts = |filter: &[u8]| {
            let settings =
                [".clean", ".process"].map(|end| [b"filter.", filter, end.as_bytes()].concat());
            settings.into_iter().any(|setting| self.turned_off.contains(&os_string(setting)))
        };
        // Each name is followed by the attribute's name and its value.
        let fields = Vec::from_iter(answer.split_str("\0"));
        let files = fields.as_chunks().0.iter().filter(|[_, _, filter]| converts(filter));
        Ok(files.map(|[name, ..]| name.to_vec()).collect())
    }

    /// The settings whose names match `regex`, in the `form` that an option of `git config` gives.
    pub(super) fn settings(&mut self, form: &str, regex: &str) -> Result<Vec<Vec<u8>>, Halt> {
        let answer = self.run(&config_query(form, regex))?;
        match answer.status.code() {
            // 1 means that there is none.
            Some(0 | 1) => Ok(split(&answer.stdout)),
            _ => Err(git_failed(&answer)),
        }
    }

    /// The items that a command prints under `-z`.
    pub(super) fn list(&mut self, arguments: &[impl AsRef<OsStr>]) -> Result<Vec<Vec<u8>>, Halt> {
        let answer = self.run(arguments)?;
        if answer.status.success() { Ok(split(&answer.stdout)) } else { Err(git_failed(&answer)) }
    }

    /// What a command prints, without the last line's end, or `None` if it fails. Its warnings are
    /// dropped, so this suits a question that the user did not ask.
    pub(super) fn probe(
        &mut self,
        arguments: &[impl AsRef<OsStr>],
    ) -> Result<Option<Vec<u8>>, Halt> {
        let Output { status, mut stdout, .. } = self.output(arguments)?;
        stdout.pop_if(|byte| *byte == b'\n');
        Ok(status.success().then_some(stdout))
    }

    /// Runs a command, and keeps its warnings if it succeeds.
    pub(super) fn run(&mut self, arguments: &[impl AsRef<OsStr>]) -> Result<Output, Halt> {
        let answer = self.output(arguments)?;
        self.keep_warnings(&answer);
        Ok(answer)
    }

    /// Runs a command that must succeed on `input`. `read` takes its output as that comes.
    pub(super) fn pipe<T: Send + 'static>(
        &mut self,
        arguments: &[impl AsRef<OsStr>],
        input: Option<Vec<u8>>,
        read: impl FnOnce(&mut ChildStdout) -> io::Result<T> + Send + 'static,
    ) -> Result<T, Halt> {
        let (answer, read) = self.exchange(arguments, input, read)?;
        self.keep_warnings(&answer);
        if answer.status.success() { Ok(read?) } else { Err(git_failed(&answer)) }
    }

    /// The same for `git diff --no-index`, whose status is 1 if the files differ.
    pub(super) fn pipe_diff<T: Send + 'static>(
        &mut self,
        arguments: &[impl AsRef<OsStr>],
        input: Vec<u8>,
        read: impl FnOnce(&mut ChildStdout) -> io::Result<T> + Send + 'static,
    ) -> Result<T, Halt> {
        let (answer, read) = self.exchange(arguments, Some(input), read)?;
        let has_error = answer.stderr.lines().any(|line| line.starts_with(b"error: "));
        let has_compared = matches!(answer.status.code(), Some(0 | 1)) && !has_error;
        if has_compared { Ok(read?) } else { Err(git_failed(&answer)) }
    }

    fn keep_warnings(&mut self, answer: &Output) {
        if answer.status.success() {
            let mut seen: HashSet<_> = self.warnings.iter().cloned().collect();
            let is_warning =
                |line: &&[u8]| line.starts_with(b"warning: ") || line.starts_with(b"error: ");
            let warnings = answer.stderr.lines().filter(is_warning).map(<[u8]>::to_vec);
            self.warnings.extend(warnings.filter(|line| seen.insert(line.clone())));
        }
    }

    /// Under `work`, Git fails rather than allocate more than `bytes` at once. `None` if it has.
    pub(super) fn within_memory<T>(
        &mut self,
        bytes: u64,
        work: impl FnOnce(&mut Self) -> Result<T, Halt>,
    ) -> Result<Option<T>, Halt> {
        self.variables.push(("GIT_ALLOC_LIMIT", Some(bytes.to_string().into())));
        let done = work(self);
        self.variables.pop();
        match done {
            Err(Halt::Failed(error)) if error.to_string().contains("attempting to allocate") => {
                Ok(None)
            }
            done => done.map(Some),
        }
    }

    /// For running Git later, on any thread.
    pub(super) fn launcher(&self) -> impl Fn() -> Command + Send + Sync + 'static {
        let (dir, turned_off) = (self.dir.clone(), self.turned_off.clone());
        let variables = self.variables.clone();
        move || command(&dir, &turned_off, &variables)
    }

    fn output(&mut self, arguments: &[impl AsRef<OsStr>]) -> Result<Output, Halt> {
        let (answer, stdout) = self.exchange(arguments, None, read_all)?;
        Ok(Output { stdout: stdout?, ..answer })
    }

    fn spawn(&self, arguments: &[impl AsRef<OsStr>], input: Stdio) -> Result<Child, Halt> {
        let mut command = command(&self.dir, &self.turned_off, &self.variables);
        let spawned = command.args(arguments).stdin(input).spawn();
        spawned.map_err(|error| failure(format!("cannot run git: {error}")))
    }

    fn take_started(&mut self, arguments: &[impl AsRef<OsStr>]) -> Option<Child> {
        let is_same = |early: &&mut EarlyCommand| {
            early.arguments.iter().eq(arguments.iter().map(AsRef::as_ref))
        };
        self.started_early.iter_mut().find(is_same)?.child.take()
    }

    /// The `Output` has no `stdout`, which goes to `read`.
    fn exchange<T: Send + 'static>(
        &mut self,
        arguments: &[impl AsRef<OsStr>],
        input: Option<Vec<u8>>,
        read: impl FnOnce(&mut ChildStdout) -> io::Result<T> + Send + 'static,
    ) -> Result<(Output, io::Result<T>), Halt> {
        let mut child = match self.take_started(arguments) {
            Some(child) => child,
            None if input.is_some() => self.spawn(arguments, Stdio::piped())?,
            None => self.spawn(arguments, Stdio::null())?,
        };
        if let Some((mut stdin, input)) = child.stdin.take().zip(input) {
            // If Git stops reading, it has failed, and says why.
            in_background(move || stdin.write_all(&input))?;
        }
        let (mut stdout, mut stderr) =
            child.stdout.take().zip(child.stderr.take()).expect("both are piped");
        let stdout = in_background(move || read(&mut stdout))?;
        let stderr = in_background(move || read_all(&mut stderr))?;
        let streams = self.wait_for(stdout).and_then(|read| Ok((read, self.wait_for(stderr)??)));
        if streams.is_err() {
            let _ = child.kill();
        }
        let status = child.wait()?;
        let (read, stderr) = streams?;
        let answer = Output { status, stdout: Vec::new(), stderr };
        // Some questions take a failure for "no", but a signal is never an answer.
        if status.code().is_some() { Ok((answer, read)) } else { Err(git_failed(&answer)) }
    }

    fn wait_for<T>(&mut self, work: Receiver<T>) -> Result<T, Halt> {
        loop {
            match work.recv_timeout(TICK) {
                Err(RecvTimeoutError::Timeout) => self.sink.idle(&Progress::default())?,
                done => return Ok(done.map_err(io::Error::other)?),
            }
        }
    }
}

fn command(dir: &Path, turned_off: &[OsString], variables: &Variables) -> Command {
    let mut command = Command::new("git");
    command.arg("-C").arg(dir);
    for setting in turned_off {
        let mut option = OsString::from("--config-env=");
        option.extend([setting, OsStr::new("="), OsStr::new(EMPTY)]);
        command.arg(option);
    }
    for (name, value) in variables {
        match value {
            Some(value) => command.env(name, value),
            None => command.env_remove(name),
        };
    }
    for name in PATHSPEC_VARIABLES {
        command.env_remove(name);
    }
    // `GIT_CONFIG` would make `git config` read another file than the other commands do.
    command.env_remove("GIT_CONFIG");
    // `GIT_DIFF_OPTS` outranks `-U0`, and under `GIT_FLUSH=0` an answer might never come.
    command.env_remove("GIT_DIFF_OPTS").env_remove("GIT_FLUSH");
    command.env(EMPTY, "").env("LC_ALL", "C").env("GIT_OPTIONAL_LOCKS", "0");
    command.env("GIT_NO_LAZY_FETCH", "1").env("GIT_ALLOW_PROTOCOL", "none");
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

/// The arguments that [`Git::settings`] runs.
pub(super) fn config_query<'a>(form: &'a str, regex: &'a str) -> [&'a str; 5] {
    ["config", "-z", form, "--get-regexp", regex]
}

fn in_background<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> io::Result<Receiver<T>> {
    let (sender, receiver) = crossbeam_channel::bounded(1);
    std::thread::Builder::new().spawn(move || _ = sender.send(work()))?;
    Ok(receiver)
}

pub(super) fn read_all(stream: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    stream.read_to_end(&mut bytes).map(|_| bytes)
}

fn split(list: &[u8]) -> Vec<Vec<u8>> {
    list.split(|&byte| byte == 0).filter(|item| !item.is_empty()).map(<[u8]>::to_vec).collect()
}

/// All that Git said, on one line. The remedy is often in its later lines.
pub(super) fn message(answer: &Output) -> String {
    let text = answer.stderr.to_str_lossy();
    let lines: Vec<_> = text.lines().map(str::trim).filter(|line| !line.is_empty()).collect();
    if lines.is_empty() { answer.status.to_string() } else { lines.join("; ").replace(":; ", ": ") }
}

pub(super) fn git_failed(answer: &Output) -> Halt {
    if answer.stderr.starts_with(b"unknown option: --config-env") {
        return failure("bmg needs Git 2.31 or later".to_owned());
    }
    failure(format!("git failed: {}", message(answer)))
}

pub(super) fn unexpected(text: &[u8]) -> io::Error {
    io::Error::other(format!("git printed {:?}, which bmg does not understand", text.as_bstr()))
}
