//! The `bmgd` command line.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

use indicatif::{HumanBytes, HumanCount};
use lexopt::Arg::{Long, Short, Value as Operand};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use super::client::{Fault, PATIENT, visit};
use super::limits::{self, Limits};
use super::mirror::Status;
use super::server::{self, Lifetime};
use super::wire::{self, Request};
use super::{editor, launch, socket, system};
use crate::cli::{Failure, Value, conclude, print, working_directory};
use crate::output::{Bar, Piece, Progress, ProgressMode};
use crate::pipeline::Sink;

const HELP: &str = "\
bmgd keeps source trees in memory, so that bmg searches them at memory speed.

Usage:
  bmgd start [LIMITS] [DIR...]  Start the daemon if needed, and load each DIR
                                (default: the repository round here, or here)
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
    conclude("bmgd", parse().map_err(Failure::from).and_then(perform))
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
            Long("idle") if has_limits => {
                limits.idle =
                    Some(value(&mut parser, "idle", |time| limits::parse_duration(&time.text()?))?);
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
        ("start", []) => start(&[launch::tree_round(&here()?).to_owned()], limits),
        ("start", _) => start(&real()?, limits),
        ("serve", _) => serve(real()?, limits, background),
        ("stdio", []) => editor::serve(here()?, limits),
        ("stdio", [dir]) => editor::serve(real_directory(dir.as_ref())?, limits),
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

fn real_directory(dir: &Path) -> Result<PathBuf, String> {
    let real = dir.canonicalize().and_then(|real| real.read_dir().map(|_| real));
    real.map_err(|error| format!("{}: {error}", dir.display()))
}

/// Shows how far loading has got, and says what could not be read.
struct Loading(Option<Bar>);

impl Sink for Loading {
    fn accept(&mut self, piece: Piece) -> io::Result<()> {
        if let Piece::Notice(notice) = piece {
            self.0.iter_mut().for_each(Bar::clear);
            let path = String::from_utf8_lossy(&notice.path);
            let _ = writeln!(io::stderr(), "bmgd: {}: {}", path.escape_debug(), notice.message);
        }
        Ok(())
    }

    fn idle(&mut self, progress: &Progress) -> io::Result<()> {
        self.0.iter_mut().for_each(|bar| bar.show(progress));
        Ok(())
    }
}

fn start(trees: &[PathBuf], limits: Limits) -> Result<ExitCode, Failure> {
    for tree in trees {
        let (started, ignore) = (Instant::now(), crate::walk::IgnoreOptions::of_user());
        let request =
            Request::Load { identity: wire::identity(), dir: tree.into(), ignore, limits };
        let load = || {
            let mut sink = Loading(Bar::new(ProgressMode::Auto).map(Bar::without_matches));
            visit(|daemon| daemon.stream(&request, PATIENT, &mut sink))
        };
        let mut launches = 0..LAUNCHES;
        let totals = loop {
            match load() {
                Err(Fault::Absent) if launches.next().is_some() => launch::daemon()?,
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
        // SAFETY: this is the program's only thread, and it has opened nothing that is still open.
        unsafe { system::close_inherited() };
        let _ = rustix::process::setsid();
    }
    let path = socket::path();
    let listening = socket::listen(&path)
        .map_err(|error| format!("cannot listen on {}: {error}", path.display()))?;
    let Some((listener, claim)) = listening else {
        let rival = format!("another daemon is listening on {}", path.display());
        return if background { Ok(ExitCode::SUCCESS) } else { Err(rival.into()) };
    };
    // It must keep no file system busy, and every client costs it a few descriptors.
    std::env::set_current_dir("/")?;
    let most = getrlimit(Resource::Nofile).maximum;
    let _ = setrlimit(Resource::Nofile, Rlimit { current: most, maximum: most });
    if background {
        rustix::stdio::dup2_stderr(File::options().write(true).open("/dev/null")?)
            .map_err(io::Error::from)?;
    }
    let lifetime = if background { Lifetime::WhileItHasTrees } else { Lifetime::UntilStopped };
    server::serve(listener, claim, limits, lifetime, trees)?;
    Ok(ExitCode::SUCCESS)
}

fn status(json: bool) -> Result<ExitCode, Failure> {
    let ask = |request| visit(|mut daemon| daemon.ask(&request));
    let answer = match ask(Request::FullStatus) {
        // It is of a version that knows only the plain request.
        Err(Fault::Unserved(why)) if why.starts_with(wire::UNREADABLE) => ask(Request::Status),
        answer => answer,
    };
    let text = match answer {
        Err(Fault::Absent) => {
            print(if json { "{\"running\":false}\n" } else { "bmgd is not running\n" })?;
            return Ok(ExitCode::FAILURE);
        }
        text => text?,
    };
    let status: Status = serde_json::from_str(&text).map_err(io::Error::from)?;
    print(&if json { format!("{{\"running\":true,{}\n", &text[1..]) } else { status.to_string() })
}

fn stop() -> Result<ExitCode, Failure> {
    match visit(|mut daemon| daemon.ask(&Request::Stop).map(|_| daemon.await_close())) {
        Ok(()) => Ok(ExitCode::SUCCESS),
        Err(Fault::Absent) => print("bmgd is not running\n"),
        Err(fault) => Err(fault.into()),
    }
}

fn forget(dirs: &[OsString]) -> Result<ExitCode, Failure> {
    for dir in dirs.iter().map(Path::new) {
        // It may have been deleted.
        let real = dir.canonicalize().or_else(|_| std::path::absolute(dir))?;
        let request = Request::Forget(real.into());
        visit(|mut daemon| daemon.ask(&request))?;
    }
    Ok(ExitCode::SUCCESS)
}
