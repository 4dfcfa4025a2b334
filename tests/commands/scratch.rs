//! A scratch tree, and commands that see nothing of the user's own set-up.

use std::ffi::OsStr;
use std::fmt::Debug;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use bstr::{BString, ByteSlice};
use regex_automata::meta::Regex;
use rustix::process::{Pid, Signal, kill_process};

pub const BMG: &str = env!("CARGO_BIN_EXE_bmg");
pub const BMGD: &str = env!("CARGO_BIN_EXE_bmgd");
/// Only keeps a failure from hanging.
pub const PATIENCE: Duration = Duration::from_secs(60);
const NOBODY: u32 = 65534;

pub struct Scratch {
    _dir: tempfile::TempDir,
    /// The home directory. It also holds whatever must stay out of the tree.
    pub home: PathBuf,
    pub tree: PathBuf,
    /// Who runs the commands, if not the user who runs the tests.
    user: Option<u32>,
}

/// A process that ends with its test, however that goes.
pub struct Running(pub Child);

impl Running {
    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.0), signal).unwrap();
    }

    /// Keeps the process from seeing anything of `work` until it is done.
    pub fn while_stopped(&self, work: impl FnOnce()) {
        self.signal(Signal::STOP);
        let stopped = rustix::process::WaitOptions::UNTRACED;
        rustix::process::waitpid(Some(Pid::from_child(&self.0)), stopped).unwrap();
        work();
        self.signal(Signal::CONT);
    }

    pub fn status(&mut self) -> ExitStatus {
        eventually("the process ended", || self.0.try_wait().unwrap().is_some());
        self.0.wait().unwrap()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[derive(Debug, PartialEq, Eq)]
pub struct Ran {
    pub stdout: BString,
    pub stderr: BString,
    pub status: i32,
}

impl Scratch {
    pub fn new() -> Scratch {
        let dir = tempfile::tempdir().unwrap();
        let home = dir.path().canonicalize().unwrap();
        let tree = home.join("tree");
        std::fs::create_dir(&tree).unwrap();
        Scratch { _dir: dir, home, tree, user: None }
    }

    /// Has permissions apply to the commands, even if root runs the tests.
    pub fn unprivileged(mut self) -> Scratch {
        if rustix::process::geteuid().is_root() {
            run(self.command("cp").args([BMG, BMGD]).arg(&self.home)).success();
            std::os::unix::fs::chown(&self.home, Some(NOBODY), Some(NOBODY)).unwrap();
            self.user = Some(NOBODY);
        }
        self
    }

    pub fn chmod(&self, path: &str, mode: u32) {
        std::fs::set_permissions(self.path(path), std::fs::Permissions::from_mode(mode)).unwrap();
    }

    pub fn fifo(&self, path: &str) {
        run(self.command("mkfifo").arg(path)).success();
    }

    /// A daemon in the foreground that holds the tree.
    pub fn daemon(&self, limits: &[&str]) -> Running {
        let daemon = Running(self.command(BMGD).arg("serve").args(limits).spawn().unwrap());
        eventually("the daemon listened", || self.bmgd(&["status"]).status == 0);
        assert_eq!(self.bmgd(&["start", "."]).status, 0);
        daemon
    }

    pub fn bmgd(&self, arguments: &[&str]) -> Ran {
        run(self.command(BMGD).args(arguments))
    }

    pub fn status(&self) -> serde_json::Value {
        serde_json::from_slice(&self.bmgd(&["status", "--json"]).stdout).unwrap()
    }

    /// The daemon's trees, relative to the scratch tree and sorted. None if it is not running.
    pub fn held_trees(&self) -> Vec<String> {
        let status = self.status();
        let paths = status["trees"].as_array().into_iter().flatten().map(|tree| {
            let path = Path::new(tree["path"].as_str().unwrap());
            path.strip_prefix(&self.tree).unwrap_or(path).to_str().unwrap().to_owned()
        });
        let mut paths: Vec<_> = paths.collect();
        paths.sort();
        paths
    }

    /// Waits until the daemon holds just these trees, and has done its background loads.
    #[track_caller]
    pub fn await_trees(&self, trees: &[&str]) {
        let is_so = || self.held_trees() == trees && self.status()["loading"] == 0;
        eventually(&format!("the daemon held {trees:?}"), is_so);
    }

    /// Runs a search through the daemon, and checks that a direct one gives the same.
    #[track_caller]
    pub fn both_ways(&self, dir: &str, arguments: &[impl AsRef<OsStr> + Debug]) -> Ran {
        let [served, direct] = ["--daemon=require", "--daemon=off"].map(|mode| {
            let ran = run(self.command(BMG).current_dir(self.path(dir)).arg(mode).args(arguments));
            let stderr = ran.stderr.replace("served by the daemon", "served by a direct search");
            let is_shared = |line: &&[u8]| !line.contains_str("remembered from earlier searches");
            let stderr = stderr.lines_with_terminator().filter(is_shared).collect();
            Ran { stdout: timeless(&ran.stdout), stderr, ..ran }
        });
        let first = served.stdout.lines().zip(direct.stdout.lines()).find(|(a, b)| a != b);
        assert_eq!(
            first.map(|(a, b)| (a.as_bstr(), b.as_bstr())),
            None,
            "{arguments:?} in {dir:?}"
        );
        assert_eq!(served, direct, "{arguments:?} in {dir:?}");
        served
    }

    /// Starts a command with its output and errors in pipes.
    pub fn spawn(&self, program: &str, arguments: &[&str]) -> Running {
        let mut command = self.command(program);
        command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        Running(command.spawn().unwrap())
    }

    pub fn with(files: &[(&str, &str)]) -> Scratch {
        let scratch = Scratch::new();
        files.iter().for_each(|(path, text)| scratch.write(path, text));
        scratch
    }

    pub fn path(&self, path: impl AsRef<Path>) -> PathBuf {
        self.tree.join(path)
    }

    pub fn write(&self, path: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        let path = self.path(path);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    }

    pub fn link(&self, path: &str, target: impl AsRef<Path>) {
        std::os::unix::fs::symlink(target, self.path(path)).unwrap();
    }

    pub fn socket(&self) -> PathBuf {
        self.home.join("run/socket")
    }

    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let program = Path::new(&program);
        let copy = self.user.filter(|_| program.is_absolute()).and(program.file_name());
        let mut command =
            Command::new(copy.map_or(program.to_owned(), |name| self.home.join(name)));
        self.user.inspect(|&user| _ = command.uid(user).gid(user));
        command.env_clear().env("PATH", std::env::var_os("PATH").unwrap()).env("HOME", &self.home);
        command.env("BMG_SOCKET", self.socket()).env("LANG", "C.UTF-8");
        command.env("GIT_CONFIG_NOSYSTEM", "1");
        command.current_dir(&self.tree).stdin(Stdio::null());
        command
    }

    pub fn bmg(&self, arguments: &[&str]) -> Ran {
        run(self.command(BMG).args(arguments))
    }

    /// The output of a search that must find something and fail at nothing.
    #[track_caller]
    pub fn found(&self, arguments: &[&str]) -> BString {
        self.bmg(arguments).success()
    }

    /// Runs a shell script in which `$BMG` is the command.
    pub fn shell(&self, script: &str) -> Ran {
        run(self.command("sh").env("BMG", BMG).args(["-c", script]))
    }
}

impl Ran {
    #[track_caller]
    pub fn success(self) -> BString {
        assert!(self.status == 0 && self.stderr.is_empty(), "{self:?}");
        self.stdout
    }

    /// Checks for status 2, and that the message says each of `words`.
    #[track_caller]
    pub fn failure(self, words: &[&str]) -> BString {
        assert!(
            self.status == 2 && words.iter().all(|word| self.stderr.contains_str(word)),
            "{self:?}"
        );
        self.stdout
    }
}

impl From<std::process::Output> for Ran {
    fn from(output: std::process::Output) -> Ran {
        let status = output.status.code().unwrap_or(-1);
        Ran { stdout: output.stdout.into(), stderr: output.stderr.into(), status }
    }
}

#[track_caller]
pub fn run(command: &mut Command) -> Ran {
    command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}")).into()
}

pub fn run_with_input(command: &mut Command, input: &[u8]) -> Ran {
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut stdin = child.stdin.take().unwrap();
    std::thread::scope(|scope| {
        // The program may well stop reading early.
        scope.spawn(move || stdin.write_all(input));
        child.wait_with_output().unwrap().into()
    })
}

/// Waits for something that must happen.
#[track_caller]
pub fn eventually(what: &str, mut happened: impl FnMut() -> bool) {
    let started = Instant::now();
    while !happened() {
        assert!(started.elapsed() < PATIENCE, "it never happened that {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// A number in a JSON answer. Comparing `Option`s instead would pass when it is missing.
#[track_caller]
pub fn number(member: &serde_json::Value) -> u64 {
    member.as_u64().unwrap_or_else(|| panic!("{member} is not a number"))
}

/// A number from the environment, for a longer run than the usual one.
pub fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap())
}

/// The output without the figures that tell time.
pub fn timeless(output: &[u8]) -> BString {
    static TIMES: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r#""elapsed(_total)?":\{[^}]*\}|[0-9]+\.[0-9]{6} seconds"#).unwrap()
    });
    without(&TIMES, output)
}

pub fn without(unwanted: &Regex, text: &[u8]) -> BString {
    unwanted.split(text).flat_map(|span| &text[span.range()]).copied().collect::<Vec<_>>().into()
}

/// Text whose lines all match `line`, and that is far more than any pipe and window hold.
pub fn flood() -> String {
    "a line that is long enough to make a great deal of output\n".repeat(500_000)
}

pub fn next_line(reader: &mut impl std::io::BufRead) -> String {
    let mut line = String::new();
    reader.read_line(&mut line).unwrap();
    line
}
