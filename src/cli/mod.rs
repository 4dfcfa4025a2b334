//! The `bmg` command: flags to a [`Query`], and its results to an exit status.

mod choice;
mod complete;
mod flags;
mod layout;
mod manual;
mod parse;
mod resolve;
mod settings;
mod tune;

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use crate::output::{Mode, Piece, Printer, Progress, Totals};
use crate::pattern::{Matcher, PCRE2_ABSENT, pcre2_version};
use crate::pipeline::{self, Plan, Query, QueryError, Root, Sink};
use crate::source::{Disk, Kind, Notice, Source, Stat};
use crate::walk::Walker;
pub(crate) use flags::Value;
use parse::Caller;
pub(crate) use resolve::editor_query;
pub(crate) use settings::DaemonMode;
use settings::{About, Generated, Settings, Task};

/// Offers a search to the daemon. `None` means that nothing was output, and it is to be run here.
pub(crate) type Offer = fn(&Query, DaemonMode, &mut dyn Sink) -> Result<Option<Totals>, Failure>;

/// Why a command ends with status 2.
#[derive(Debug)]
pub(crate) enum Failure {
    Message(String),
    Io(io::Error),
}

impl From<String> for Failure {
    fn from(message: String) -> Failure {
        Failure::Message(message)
    }
}

impl From<QueryError> for Failure {
    fn from(error: QueryError) -> Failure {
        Failure::Message(error.to_string())
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Failure {
        Failure::Io(error)
    }
}

/// Turns a command's result into its exit status, and says what went wrong.
pub(crate) fn conclude(program: &str, result: Result<ExitCode, Failure>) -> ExitCode {
    let message = match result {
        Ok(status) => return status,
        Err(Failure::Io(error)) if error.kind() == io::ErrorKind::BrokenPipe => {
            return ExitCode::SUCCESS;
        }
        Err(Failure::Io(error)) => error.to_string(),
        Err(Failure::Message(message)) => message,
    };
    let _ = writeln!(io::stderr(), "{program}: {message}");
    ExitCode::from(2)
}

pub(crate) fn print(text: &str) -> Result<ExitCode, Failure> {
    let mut stdout = io::stdout().lock();
    stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush())?;
    Ok(ExitCode::SUCCESS)
}

pub(crate) fn main(offer: Offer) -> ExitCode {
    let mut arguments = std::env::args_os();
    let is_rg = arguments
        .next()
        .is_some_and(|own| Path::new(&own).file_name().is_some_and(|name| name == "rg"));
    let program = if is_rg { "rg" } else { "bmg" };
    let settings = read_settings(program, arguments.collect()).map_err(Failure::from);
    conclude(program, settings.and_then(|settings| perform(program, settings, offer)))
}

fn read_settings(program: &str, arguments: Vec<OsString>) -> Result<Settings, String> {
    let start = || Settings { compat: program == "rg", ..Settings::default() };
    let Some(config) = parse::config_path() else {
        return parse::parse(start(), arguments, Caller::Shell);
    };
    let alone = parse::parse(start(), arguments.clone(), Caller::Shell)?;
    if alone.no_config || alone.about.is_some() {
        return Ok(alone);
    }
    let place = format!("the config file {}", config.display());
    match std::fs::read(&config) {
        Ok(saved) => {
            let arguments = parse::config_arguments(&saved).into_iter().chain(arguments);
            parse::parse(start(), arguments, Caller::Shell)
                .map_err(|why| format!("in {place}: {why}"))
        }
        Err(error) => {
            let _ = writeln!(io::stderr(), "{program}: cannot read {place}: {error}");
            Ok(alone)
        }
    }
}

fn perform(
    program: &'static str,
    mut settings: Settings,
    offer: Offer,
) -> Result<ExitCode, Failure> {
    match (settings.about, settings.task) {
        (Some(About::Help), _) => return print(&manual::help(program, settings.brief)),
        (Some(About::Version), _) => return print(&manual::version(program, settings.brief)),
        (Some(About::Pcre2), _) => {
            return print(&(pcre2_version().ok_or(PCRE2_ABSENT.to_owned())? + "\n"));
        }
        (_, Task::Generate(Generated::Man)) => return print(&manual::man_page(program)),
        (_, Task::Generate(Generated::Markdown)) => return print(&manual::markdown()),
        (_, Task::Generate(Generated::Bash)) => return print(&complete::bash(program)),
        (_, Task::Generate(Generated::Zsh)) => return print(&complete::zsh(program)),
        (_, Task::Generate(Generated::Fish)) => return print(&complete::fish(program)),
        (_, Task::Generate(Generated::PowerShell)) => return print(&complete::powershell(program)),
        (_, Task::ListTypes) => return list_types(&settings),
        (_, Task::Search | Task::Explain) => {}
    }
    let roots = settings.take_roots()?;
    let output = settings.output_options(&roots)?;
    let mut query = settings.query(roots, output, &working_directory()?)?;
    if settings.task == Task::Explain {
        return print(&Matcher::new(&query.pattern).map_err(QueryError::Pattern)?.explain());
    }
    if settings.tune {
        return tune::tune(query, settings.printer_options(program, &[]).progress);
    }
    let stdout = Stat::of_open(io::stdout()).ok().filter(|stat| stat.kind == Kind::File);
    query.walk.output_file = stdout.map(|stat| stat.id);
    search(program, &settings, &query, offer)
}

pub(crate) fn working_directory() -> Result<PathBuf, String> {
    // A shell can stay in a directory that has been deleted, and still name other paths.
    std::env::current_dir().or_else(|error| {
        let named = std::env::var_os("PWD").filter(|path| !path.is_empty());
        named.map(PathBuf::from).ok_or(format!("cannot find the working directory: {error}"))
    })
}

fn list_types(settings: &Settings) -> Result<ExitCode, Failure> {
    let types = crate::walk::file_types(&settings.walk.types)?;
    let rows = types
        .definitions()
        .iter()
        .map(|kind| format!("{}: {}\n", kind.name(), kind.globs().join(", ")));
    print(&rows.collect::<String>())
}

fn search(
    program: &'static str,
    settings: &Settings,
    query: &Query,
    offer: Offer,
) -> Result<ExitCode, Failure> {
    if query.cannot_match() {
        // A bad glob or type is an error all the same.
        Walker::new(&query.walk, &mut Vec::new())?;
        return Ok(ExitCode::FAILURE);
    }
    let separator = query.output.file_separator(query.scan.context, query.pattern.ending);
    let mut printer =
        Printer::new(settings.printer_options(program, &query.roots), &query.output, separator)?;
    let searched = offer(query, settings.daemon, &mut printer).and_then(|served| match served {
        Some(totals) => Ok((totals, "the daemon")),
        None => Ok((search_disk(Plan::new(query)?, &mut printer)?, "a direct search")),
    });
    let (totals, served_by) = searched.inspect_err(|_| printer.abandon())?;
    // After the results, where it is still on the screen.
    if let Some(hint) = settings.blank_pattern_hint(&query.pattern.patterns) {
        printer.notice(&hint)?;
    }
    if totals.files_seen == 0 && query.roots == [Root::Cwd] && query.output.mode != Mode::Files {
        let advice = "No files were searched: a filter left out all of them. --debug says which.";
        printer.notice(&Notice::error(b"", advice))?;
    }
    printer.finish(totals, (!settings.compat || served_by == "the daemon").then_some(served_by))?;
    Ok(match (totals.successes > 0, printer.errors > 0) {
        (true, failed) if !failed || query.output.quiet => ExitCode::SUCCESS,
        (_, true) => ExitCode::from(2),
        _ => ExitCode::FAILURE,
    })
}

pub(crate) fn search_disk(plan: Plan, sink: &mut dyn Sink) -> io::Result<Totals> {
    pipeline::run(&Arc::new(plan), &(Arc::new(Disk) as Arc<dyn Source>), sink)
}

impl Sink for Printer {
    fn accept(&mut self, piece: Piece) -> io::Result<()> {
        match piece {
            Piece::Output { bytes, opens_file } => self.output(&bytes, opens_file),
            Piece::Notice(notice) => self.notice(&notice),
            Piece::Records(_) | Piece::Deferred(_) => {
                Err(io::Error::other("these results cannot be printed"))
            }
        }
    }

    fn idle(&mut self, progress: &Progress) -> io::Result<()> {
        Printer::idle(self, progress)
    }

    fn wants_total(&self) -> bool {
        self.shows_progress()
    }
}
