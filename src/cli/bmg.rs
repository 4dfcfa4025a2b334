//! The `bmg` command: arguments to a query, and its results to an exit status.

use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::process::ExitCode;
use std::time::Instant;

use super::advice::advise_after_slow_search;
use super::command::{ERROR_STATUS, Failure, exit_status, print, working_directory};
use super::replace::replace;
use super::tune::tune;
use crate::flags::{self, About, Generated, Operation, Settings, complete, manual};
use crate::output::{Mode, Printer};
use crate::pattern::{Matcher, PCRE2_ABSENT, pcre2_version};
use crate::pipeline::{Query, QueryError, Root};
use crate::platform::{Kind, Stat, is_program_named};
use crate::session::{ServedBy, Session};
use crate::source::{Notice, Severity};
use crate::walk::Walker;

pub(crate) fn main() -> ExitCode {
    let mut arguments = std::env::args_os();
    let own_path = arguments.next().unwrap_or_default();
    let is_rg = is_program_named(Path::new(&own_path), "rg");
    let program = if is_rg { "rg" } else { "bmg" };
    let settings = match flags::read_settings(program, arguments.collect()) {
        Ok(settings) => settings,
        Err(why) => return exit_status(program, Err(why.into())),
    };
    let program = if settings.as_rg { "rg" } else { "bmg" };
    exit_status(program, perform(program, settings))
}

fn perform(program: &'static str, mut settings: Settings) -> Result<ExitCode, Failure> {
    match (settings.about, settings.operation) {
        (Some(About::Help), _) => return print(&manual::help(program, settings.brief)),
        (Some(About::Version), _) => return print(&manual::version(program, settings.brief)),
        (Some(About::Pcre2), _) => {
            return print(&(pcre2_version().ok_or(PCRE2_ABSENT.to_owned())? + "\n"));
        }
        (None, Operation::Generate(kind)) => return print(&generate(program, kind)?),
        (None, Operation::ListTypes) => return list_types(&settings),
        (None, Operation::Search | Operation::Explain) => {}
    }
    if settings.lacks_pattern() {
        return Err(manual::usage(program).into());
    }
    let roots = flags::take_roots(&mut settings)?;
    let output = flags::output_options(&settings, &roots)?;
    let mut query = flags::to_query(&settings, roots, output, &working_directory()?)?;
    let action = flags::replace_action(&settings, &mut query)?;
    if settings.operation == Operation::Explain {
        return print(&Matcher::new(&query.pattern).map_err(QueryError::Pattern)?.explain());
    }
    if settings.tune {
        return tune(query, flags::printer_options(&settings, program, &[]).progress);
    }
    let stdout = Stat::of_open(io::stdout()).ok().filter(|stat| stat.kind == Kind::File);
    query.walk.output_file = stdout.map(|stat| stat.id);
    if query.cannot_match() {
        // A bad glob or type is an error all the same.
        Walker::new(&query.walk, &mut Vec::new())?;
        return Ok(ExitCode::FAILURE);
    }
    let Some(action) = action else { return search(program, &settings, &query) };
    let session =
        Session::new(flags::choose_daemon_mode(settings.daemon)?.mode.unwrap_or_default());
    replace(&session, &query, action, flags::printer_options(&settings, program, &query.roots))
}

fn search(program: &'static str, settings: &Settings, query: &Query) -> Result<ExitCode, Failure> {
    let separator = query.output.file_separator(query.scan.context, query.pattern.ending);
    let options = flags::printer_options(settings, program, &query.roots);
    let gives_hints = options.hints;
    let mut printer = Printer::new(options, &query.output, separator)?;

    let (daemon, started) = (flags::choose_daemon_mode(settings.daemon)?, Instant::now());
    // Programs that read JSON may take any text on standard error for a failure.
    if let Some(fault) = daemon.faults.first()
        && (query.output.mode != Mode::Json || io::stderr().is_terminal())
    {
        printer.notice(&Notice::new(Severity::Warning, b"", fault))?;
    }
    let served = Session::new(daemon.mode.unwrap_or_default()).run(query, &mut printer);
    let served = served.inspect_err(|_| printer.abandon())?;

    // These come after the results, where they are still on the screen.
    if let Some(hint) = flags::blank_pattern_hint(settings, &query.pattern.patterns) {
        printer.notice(&hint)?;
    }
    let lists_files = query.output.mode == Mode::Files;
    // It is no mistake that nothing has changed.
    let expects_files = query.roots == [Root::Cwd] && !lists_files && !query.git.is_asked();
    if served.totals.files_seen == 0 && expects_files {
        let advice = "No files were searched: a filter left out all of them. --debug says which.";
        printer.notice(&Notice::error(b"", advice))?;
    }
    printer.finish(served.totals)?;
    if gives_hints && daemon.mode.is_none() && served.by == ServedBy::Disk {
        advise_after_slow_search(query, started.elapsed());
    }
    if query.output.stats && !lists_files {
        say_who_served(served.by, served.totals.files_skipped, settings.compat);
    }
    let (matched, failed) = (served.totals.successes > 0, printer.errors > 0);
    Ok(if matched && (!failed || query.output.quiet) {
        ExitCode::SUCCESS
    } else if failed {
        ExitCode::from(ERROR_STATUS)
    } else {
        ExitCode::FAILURE
    })
}

/// It goes to standard error, so that standard output is the same whoever served.
fn say_who_served(served_by: ServedBy, files_skipped: u64, compat: bool) {
    let who = match served_by {
        ServedBy::Daemon => "the daemon",
        ServedBy::Disk | ServedBy::OwnMirror if compat => return,
        ServedBy::Disk | ServedBy::OwnMirror => "a direct search",
    };
    let _ = writeln!(io::stderr(), "served by {who}");
    if files_skipped > 0 {
        let why = "remembered from earlier searches to have no match";
        let _ = writeln!(io::stderr(), "{files_skipped} files skipped: {why}");
    }
}

fn generate(program: &str, kind: Generated) -> Result<String, Failure> {
    Ok(match kind {
        Generated::Man => manual::man_page(program),
        Generated::Markdown => manual::markdown(),
        Generated::Bash => complete::bash(program),
        Generated::Zsh => complete::zsh(program),
        Generated::Fish => complete::fish(program),
        Generated::PowerShell => complete::powershell(program),
        Generated::RgScript => {
            let own = std::env::current_exe()?;
            manual::rg_script(own.to_str().ok_or(format!("{own:?} is not UTF-8"))?)
        }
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
