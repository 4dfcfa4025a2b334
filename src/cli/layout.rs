//! Settings to the look of the output, whose defaults depend on where it goes.

use std::io::{self, IsTerminal};
use std::process::{Command, Stdio};

use super::settings::{Colour, Settings};
use crate::output::{
    LinkFormat, Mode, OutputOptions, Palette, PathStyle, PrinterOptions, ProgressMode,
    terminal_is_capable,
};
use crate::pipeline::Root;
use crate::scan::Context;

impl Settings {
    pub(super) fn output_options(&self, roots: &[Root]) -> Result<OutputOptions, String> {
        let (given, on_terminal) = (&self.output, io::stdout().is_terminal());
        let mode = match given.mode {
            Mode::Count if given.only_matching && !self.scan.invert => Mode::CountMatches,
            Mode::CountMatches if self.scan.invert => Mode::Count,
            mode => mode,
        };
        let columns = self.columns.unwrap_or(given.per_match);
        let heading = !given.per_match && self.heading.unwrap_or(on_terminal);
        let is_one_file =
            || matches!(roots, [only] if only.path().is_none_or(|path| !path.is_dir()));
        let coloured = match self.colour {
            Colour::Never => false,
            Colour::Always => true,
            Colour::Auto => {
                on_terminal && terminal_is_capable() && std::env::var_os("NO_COLOR").is_none()
            }
        };
        let palette = (coloured || !self.colour_changes.is_empty())
            .then(|| Palette::new(&self.colour_changes));
        let links = LinkFormat::parse(&self.link_format, &|| self.host_name())
            .map_err(|why| format!("error parsing flag --hyperlink-format: {why}"))?;
        Ok(OutputOptions {
            mode,
            paths: match self.with_path.unwrap_or_else(|| given.per_match || !is_one_file()) {
                false => PathStyle::Omitted,
                true if heading => PathStyle::Heading,
                true => PathStyle::Prefix,
            },
            spaced: heading,
            line_numbers: self.line_numbers.unwrap_or(
                mode == Mode::Json
                    || columns
                    || given.per_match
                    || on_terminal && roots != [Root::Stdin],
            ),
            columns,
            palette: palette.transpose()?.filter(|_| coloured && mode != Mode::Json),
            links: links.filter(|_| coloured),
            escape: on_terminal && !self.compat,
            hints: self.gives_hints() && !given.quiet && mode != Mode::FilesWithoutMatch,
            joins_lines: !self.compat && self.context.context() == Context::Everything,
            ..given.clone()
        })
    }

    pub(super) fn printer_options(&self, program: &'static str, roots: &[Root]) -> PrinterOptions {
        // Input from a pipe or a keyboard has no end to measure against, and may share the screen.
        let is_unwanted = self.compat || self.output.quiet || roots.contains(&Root::Stdin);
        PrinterOptions {
            program,
            buffering: self.buffering,
            progress: match self.progress {
                Some(ProgressMode::Auto) | None if is_unwanted => ProgressMode::Never,
                progress => progress.unwrap_or_default(),
            },
            messages: !self.no_messages,
            ignore_messages: !self.no_ignore_messages,
            hints: self.gives_hints(),
            escape: !self.compat && io::stderr().is_terminal(),
        }
    }

    pub(super) fn gives_hints(&self) -> bool {
        !self.compat && !self.no_messages && io::stderr().is_terminal()
    }

    fn host_name(&self) -> String {
        let output = Command::new(&self.hostname_program)
            .stdin(Stdio::null())
            .stderr(Stdio::null())
            .output();
        let told = output.ok().filter(|output| output.status.success());
        let told = told.map(|output| String::from_utf8_lossy(&output.stdout).trim().to_owned());
        told.filter(|name| !name.is_empty())
            .unwrap_or_else(|| rustix::system::uname().nodename().to_string_lossy().into_owned())
    }
}
