//! `bmg --diff` and `bmg --write`: the summary, the exit status and Ctrl-C.

use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;

use super::command::{ERROR_STATUS, Failure, print};
use crate::output::{Printer, PrinterOptions, Totals, counted};
use crate::pipeline::{Query, SearchError};
use crate::platform::DeferredInterrupts;
use crate::replace::{self, Action, Tally};
use crate::session::Session;

pub(super) fn replace(
    session: &Session,
    query: &Query,
    action: Action,
    options: PrinterOptions,
) -> Result<ExitCode, Failure> {
    let program = options.program;
    let mut printer = Printer::new(options, &query.output, Vec::new())?;
    let interrupts = (action == Action::Write).then(DeferredInterrupts::new);
    let is_interrupted = || interrupts.as_ref().is_some_and(DeferredInterrupts::has_one_come);
    let (tally, outcome) = replace::run(session, query, action, &is_interrupted, &mut printer);
    let flushed = printer.finish(Totals::default());

    let Tally { replacements, files } = tally;
    let summary = format!("{} in {}", counted(replacements, "replacement"), counted(files, "file"));
    if is_interrupted() {
        let _ = writeln!(
            io::stderr(),
            "{program}: interrupted after {summary}; the others are as they were"
        );
    }
    drop(interrupts);
    if !query.output.quiet && !matches!(outcome, Err(SearchError::Invalid(_))) {
        match action {
            // The files are written, whether or not anybody hears of it.
            Action::Write => _ = print(&format!("{summary}\n")),
            Action::Diff if io::stdout().is_terminal() && files > 0 => {
                _ = writeln!(io::stderr(), "{summary}, if --write takes the place of --diff")
            }
            Action::Diff => {}
        }
    }
    outcome?;
    flushed?;
    Ok(match (printer.errors, files) {
        (1.., _) => ExitCode::from(ERROR_STATUS),
        (0, 0) => ExitCode::FAILURE,
        (0, 1..) => ExitCode::SUCCESS,
    })
}
