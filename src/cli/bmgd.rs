//! The `bmgd` command line.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

use indicatif::{HumanBytes, HumanCount};
use lexopt::Arg::{Long, Short, Value as Operand};

use super::command::{Failure, exit_status, print, working_directory};
use crate::daemon::{self, Connection, DaemonError, Lifetime, launch, with_retry};
use crate::flags::Value;
use crate::halt::Halt;
use crate::mirror::{Limits, Status, parse_duration};
use crate::output::{Bar, Piece, Progress, ProgressMode, Sink};
use crate::platform::{self, Listener};
use crate::services::editor;

const HELP: &str = "\
bmgd keeps source trees in memory, so that bmg searches them at memory speed.

Usage:
  bmgd start [LIMITS] [DIR...]  Start the daemon if needed, and load each DIR
                                (default: the enclosing repository, or here)
  bmgd status [--json]          Show what it holds; exit 1 if it is not running
  bmgd forget DIR...            Let go of a tree
  bmgd stop                     End the daemon
  bmgd serve [LIMITS] [DIR...]  Run the daemon in the foreground
  bmgd stdio [LIMITS] [DIR]     Serve an editor with JSON-RPC on standard I/O

Limits:
  --memory SIZE  The most file bytes to hold, such as 500M or 2G. The rest is
                 read from disk (default: a quarter of memory, at most 4G)
  --idle TIME    Let go of a tree unused for this long, such as 30m (default: 1h)
  --watches N    The most inotify watches to take. Directories without one are
                 checked before each search (default: what the system allows)
  --remember N   Remember which files lack the last N literals searched for, so
                 that related searches skip them. 0 turns it off (default: 64)

BMG_SOCKET names another socket than the user's own.
";

/// A launch may give way to a rival daemon that then ends, so one is not always enough.
const LAUNCHES: u32 = 3;

#[derive(Default)]
struct Arguments {
    command: String,
    dirs: Vec<OsString>,
    limits: Limits,
    json: bool,
    background: bool,
}

pub(crate) fn main() -> ExitCode {
    exit_status("bmgd", parse().map_err(Failure::from).and_then(perform))
}

fn parse() -> Result<Arguments, String> {
    let (mut parser, mut arguments) = (lexopt::Parser::from_env(), Arguments::default());
    while let Some(argument) = parser.next().map_err(|error| error.to_string())? {
        let (command, limits) = (&*arguments.command, &mut arguments.limits);
        let has_limits = matches!(command, "start" | "serve" | "stdio");
        match argument {
            Short('h') | Long("help") => {
                return Ok(Arguments { command: "help".into(), ..Arguments::default() });
            }
            Short('V') | Long("version") => {
                return Ok(Arguments { command: "version".into(), ..Arguments::default() });
            }
            Operand(word) if command.is_empty() => {
                arguments.command = word.to_string_lossy().into_owned()
            }
            Operand(dir) => arguments.dirs.push(dir),
            Long("json") if command == "status" => arguments.json = true,
            Long("background") if command == "serve" => arguments.background = true,
            // Language clients add it to any server's command line.
            Long("stdio") if command == "stdio" => {}
            Long("memory") if has_limits => {
                limits.memory = Some(value(&mut parser, "memory", Value::size)?)
            }
            Long("watches") if has_limits => {
                limits.watches = Some(value(&mut parser, "watches", Value::number)?)
            }
            Long("remember") if has_limits => {
                limits.remember = Some(value(&mut parser, "remember", Value::number)?)
            }
            Long("idle") if has_limits => {
                limits.idle =
                    Some(value(&mut parser, "idle", |time| parse_duration(&time.text()?))?);
            }
            other => return Err(format!("{}; `bmgd --help` shows the usage", other.unexpected())),
        }
    }
    Ok(arguments)
}

fn value<T>(
    parser: &mut lexopt::Parser,
    flag: &str,
    read: fn(Value) -> Result<T, String>,
) -> Result<T, String> {
    let value = parser.value().map_err(|error| error.to_string())?;
    read(Value(value)).map_err(|why| format!("error parsing flag --{flag}: {why}"))
}

fn perform(arguments: Arguments) -> Result<ExitCode, Failure> {
    let Arguments { command, dirs, limits, json, background } = arguments;
    let real =
        || dirs.iter().map(|dir| real_directory(dir.as_ref())).collect::<Result<Vec<_>, _>>();
    let here = || real_directory(&working_directory()?);
    match (&*command, &dirs[..]) {
        ("help", []) => print(HELP),
        ("version", []) => print(concat!("bmgd ", env!("CARGO_PKG_VERSION"), "\n")),
        ("start", []) => start(&[launch::tree_around(&here()?).to_owned()], limits),
        ("start", _) => start(&real()?, limits),
        ("serve", _) => serve(real()?, limits, background),
        ("stdio", []) => serve_editor(here()?, limits),
        ("stdio", [dir]) => serve_editor(real_directory(dir.as_ref())?, limits),
        ("status", []) => status(json),
        ("stop", []) => stop(),
        ("forget", [_, ..]) => forget(&dirs),
        ("forget", []) => {
            Err("forget needs a directory; `bmgd status` lists the trees".to_owned().into())
        }
        ("stdio" | "status" | "stop", [.., extra]) => {
            Err(format!("{command} does not take {extra:?}").into())
        }
        ("", _) => Err(format!("a command is needed\n\n{HELP}").into()),
        _ => Err(format!("there is no command {command:?}; `bmgd --help` lists them").into()),
    }
}

fn serve_editor(dir: PathBuf, limits: Limits) -> Result<ExitCode, Failure> {
    editor::serve(dir, limits).map_err(Halt::of_write_error)?;
    Ok(ExitCode::SUCCESS)
}

fn real_directory(dir: &Path) -> Result<PathBuf, String> {
    let real = dir.canonicalize().and_then(|real| real.read_dir().map(|_| real));
    real.map_err(|error| format!("{}: {error}", dir.display()))
}

/// Shows how far loading has got, and says what could not be read.
struct Loading(Option<Bar>);

impl Sink for Loading {
    fn accept(&mut self, piece: Piece) -> Result<(), Halt> {
        if let Piece::Notice(notice) = piece {
            self.0.iter_mut().for_each(Bar::clear);
            let path = String::from_utf8_lossy(&notice.path);
            let _ = writeln!(io::stderr(), "bmgd: {}: {}", path.escape_debug(), notice.message);
        }
        Ok(())
    }

    fn idle(&mut self, progress: &Progress) -> Result<(), Halt> {
        self.0.iter_mut().for_each(|bar| bar.show(progress));
        Ok(())
    }
}

fn start(trees: &[PathBuf], limits: Limits) -> Result<ExitCode, Failure> {
    for tree in trees {
        let started = Instant::now();
        let load = || {
            let mut sink = Loading(Bar::new(ProgressMode::Auto).map(Bar::without_matches));
            with_retry(|daemon| daemon.load(tree, limits, &mut sink))
        };
        let mut launches = 0..LAUNCHES;
        let totals = loop {
            match load() {
                Err(DaemonError::NotRunning) if launches.next().is_some() => launch::daemon()?,
                outcome => break outcome?,
            }
        };
        let (files, bytes) = (HumanCount(totals.files_seen), HumanBytes(totals.bytes_read));
        print(&format!(
            "{}: {files} files, {bytes} held, in {:.1?}\n",
            tree.display(),
            started.elapsed()
        ))?;
    }
    Ok(ExitCode::SUCCESS)
}

fn serve(trees: Vec<PathBuf>, limits: Limits, background: bool) -> Result<ExitCode, Failure> {
    if background {
        platform::detach();
    }
    let path = platform::socket_path();
    let listening = Listener::bind(&path)
        .map_err(|error| format!("cannot listen on {}: {error}", path.display()))?;
    let Some((listener, socket_file)) = listening else {
        let rival = format!("another daemon is listening on {}", path.display());
        return if background { Ok(ExitCode::SUCCESS) } else { Err(rival.into()) };
    };
    // It must keep no file system busy, and every client costs it a few descriptors.
    std::env::set_current_dir("/")?;
    platform::raise_open_file_limit();
    if background {
        // That tells whoever launched it that it is listening.
        platform::close_standard_error()?;
    }
    let lifetime = if background { Lifetime::WhileItHasTrees } else { Lifetime::UntilStopped };
    daemon::serve(listener, socket_file, limits, lifetime, trees)?;
    Ok(ExitCode::SUCCESS)
}

fn status(json: bool) -> Result<ExitCode, Failure> {
    let answer = match with_retry(Connection::status) {
        Err(error) if error.is_unknown_request() => with_retry(Connection::plain_status),
        answer => answer,
    };
    let text = match answer {
        Err(DaemonError::NotRunning) => {
            print(if json { "{\"running\":false}\n" } else { "bmgd is not running\n" })?;
            return Ok(ExitCode::FAILURE);
        }
        text => text?,
    };
    let status: Status = serde_json::from_str(&text).map_err(io::Error::from)?;
    print(&if json { format!("{{\"running\":true,{}\n", &text[1..]) } else { status.to_string() })
}

fn stop() -> Result<ExitCode, Failure> {
    match with_retry(Connection::stop) {
        Ok(()) => Ok(ExitCode::SUCCESS),
        Err(DaemonError::NotRunning) => print("bmgd is not running\n"),
        Err(error) => Err(error.into()),
    }
}

fn forget(dirs: &[OsString]) -> Result<ExitCode, Failure> {
    for dir in dirs.iter().map(Path::new) {
        // It may have been deleted.
        let real = dir.canonicalize().or_else(|_| std::path::absolute(dir))?;
        with_retry(|daemon| daemon.forget(&real))?;
    }
    Ok(ExitCode::SUCCESS)
}
