//! The parts of a scratch tree that only Unix has: users, links, signals, a shell and the daemon.

use std::ffi::OsStr;
use std::fmt::Debug;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use bstr::ByteSlice;
use rustix::process::{Pid, Signal, kill_process};

use crate::scratch::{BMG, BMGD, Ran, Running, Scratch, eventually, run, timeless};

const NOBODY: u32 = 65534;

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
}

impl Scratch {
    /// With an empty environment.
    pub fn bare_command(&self, program: &OsStr) -> Command {
        let program = Path::new(program);
        let copy = self.user.filter(|_| program.is_absolute()).and(program.file_name());
        let mut command =
            Command::new(copy.map_or(program.to_owned(), |name| self.home.join(name)));
        self.user.inspect(|&user| _ = command.uid(user).gid(user));
        // See `set_up_arm` in `.ci/common`.
        command.env_clear().envs(std::env::var_os("G_SLICE").map(|value| ("G_SLICE", value)));
        command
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

    pub fn link(&self, path: &str, target: impl AsRef<Path>) {
        std::os::unix::fs::symlink(target, self.path(path)).unwrap();
    }

    /// Runs a shell script in which `$BMG` is the command.
    pub fn shell(&self, script: &str) -> Ran {
        run(self.command("sh").env("BMG", BMG).args(["-c", script]))
    }
}
