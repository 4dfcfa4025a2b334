//! A scratch tree, and commands that see nothing of the user's own set-up.

use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use bstr::{BString, ByteSlice};
use regex_automata::meta::Regex;

pub const BMG: &str = env!("CARGO_BIN_EXE_bmg");

pub struct Scratch {
    _dir: tempfile::TempDir,
    /// The home directory. It also holds whatever must stay out of the tree.
    pub home: PathBuf,
    pub tree: PathBuf,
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
        Scratch { _dir: dir, home, tree }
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
        let mut command = Command::new(program);
        command.env_clear().env("PATH", std::env::var_os("PATH").unwrap()).env("HOME", &self.home);
        command.env("BMG_SOCKET", self.socket()).env("LANG", "C.UTF-8");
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

/// Waits for something that must happen. The limit only keeps a failure from hanging.
#[track_caller]
pub fn eventually(what: &str, mut happened: impl FnMut() -> bool) {
    let started = Instant::now();
    while !happened() {
        assert!(started.elapsed() < Duration::from_secs(60), "it never happened that {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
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
