//! What lets the tests that were written for Unix run on Windows.

use std::ffi::OsStr;
use std::process::Command;

use crate::scratch::{BMG, Ran, Scratch, run, timeless};

/// There is no shared daemon, so a test of both ways of searching tests only the direct one.
pub struct NoDaemon;

impl Scratch {
    /// With an empty environment, but for a config file that has paths printed with `/`. The tests in
    /// `windows` and `ripgrep` take that away.
    pub fn bare_command(&self, program: &OsStr) -> Command {
        let config = self.home.join("slashes");
        if !config.exists() {
            std::fs::write(&config, "--path-separator=/\n").unwrap();
        }
        let mut command = Command::new(program);
        command.env_clear().env("BMG_CONFIG_PATH", config).env("USERPROFILE", &self.home);
        command.env("SystemRoot", std::env::var_os("SystemRoot").unwrap());
        command
    }

    pub fn daemon(&self, _limits: &[&str]) -> NoDaemon {
        NoDaemon
    }

    pub fn both_ways(&self, dir: &str, arguments: &[impl AsRef<OsStr>]) -> Ran {
        let ran = run(self.command(BMG).current_dir(self.path(dir)).args(arguments));
        Ran { stdout: timeless(&ran.stdout), ..ran }
    }
}
