//! Arguments and the config file to [`Settings`].

use std::ffi::OsString;
use std::io::{self, Write};

use bstr::ByteSlice;
use lexopt::Arg;

use super::flag::{Action, Flag, Purpose};
use super::settings::Settings;
use super::table;
use super::to_replace::check_config_changes_nothing;
use super::value::Value;
use crate::platform::os_string;
use crate::source::{Decoding, decode_list};

/// Who the arguments are from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Caller {
    Shell,
    /// It may use only the flags that bear on which lines are found.
    Editor,
}

/// A command line, after the arguments in the config file. `program` is the name that it ran under.
pub(crate) fn read_settings(program: &str, arguments: Vec<OsString>) -> Result<Settings, String> {
    let as_rg = program == "rg";
    let start = || Settings { as_rg, compat: as_rg, ..Settings::default() };
    let Some(config) = config_path() else {
        return parse(start(), arguments, Caller::Shell);
    };
    let alone = parse(start(), arguments.clone(), Caller::Shell)?;
    if alone.no_config || alone.about.is_some() {
        return Ok(alone);
    }
    let place = format!("the config file {}", config.display());
    match std::fs::read(&config) {
        Ok(saved) => {
            let arguments = config_arguments(&saved).into_iter().chain(arguments);
            let settings = parse(start(), arguments, Caller::Shell);
            let checked = settings
                .and_then(|both| check_config_changes_nothing(&alone, &both).map(|()| both));
            checked.map_err(|why| format!("in {place}: {why}"))
        }
        Err(error) => {
            let _ = writeln!(io::stderr(), "{program}: cannot read {place}: {error}");
            Ok(alone)
        }
    }
}

pub(super) fn parse(
    mut settings: Settings,
    arguments: impl IntoIterator<Item = OsString>,
    caller: Caller,
) -> Result<Settings, String> {
    let mut parser = lexopt::Parser::from_args(arguments);
    while let Some(argument) = parser.next().map_err(|error| error.to_string())? {
        let (typed, flag) = match argument {
            Arg::Value(operand) => {
                settings.operands.push(operand);
                continue;
            }
            Arg::Short(short) => {
                (format!("-{short}"), table::all().find(|f| f.short == Some(short)))
            }
            Arg::Long(long) => {
                (format!("--{long}"), table::all().find(|f| f.long_names().any(|n| n == long)))
            }
        };
        let flag = flag.ok_or_else(|| unrecognized(&typed))?;
        if caller == Caller::Editor {
            check_for_editor(flag, &typed)?;
        }
        let negated = flag.negation == Some(&typed[2.min(typed.len())..]);
        match flag.action {
            Action::Switch(set) => set(&mut settings, !negated),
            Action::MayTake { set, .. } => set(&mut settings, parser.optional_value().map(Value)),
            Action::Takes { unset: Some(unset), .. } if negated => unset(&mut settings),
            Action::Takes { name, set, .. } => {
                let value = parser
                    .value()
                    .map_err(|_| format!("missing value for flag {typed}: it takes {name}"))?;
                set(&mut settings, Value(value))
                    .map_err(|why| format!("error parsing flag {typed}: {why}"))?;
            }
        }
        if matches!(flag.long, "help" | "version") {
            settings.brief = !typed.starts_with("--");
        }
    }
    if settings.unrestricted > 3 {
        return Err("error parsing flag -u: three are as many as mean anything".to_owned());
    }
    Ok(settings)
}

fn check_for_editor(flag: &Flag, typed: &str) -> Result<(), String> {
    match flag.purpose {
        Purpose::Search => Ok(()),
        Purpose::RunsProgram => Err(format!("{typed} is refused: it runs a program")),
        Purpose::Command => Err(format!("{typed} is refused: it is for the command line's output")),
    }
}

fn unrecognized(typed: &str) -> String {
    let mut close: Vec<(f64, &str)> = (table::all().flat_map(Flag::long_names))
        .filter_map(|name| Some((strsim::jaro_winkler(typed.strip_prefix("--")?, name), name)))
        .filter(|candidate| candidate.0 > 0.85)
        .collect();
    close.sort_by(|a, b| b.0.total_cmp(&a.0));
    let close: Vec<_> =
        close.iter().take(3).map(|candidate| format!("--{}", candidate.1)).collect();
    let advice = match close[..] {
        [] => "-h lists the flags. To search for text that starts with a dash, put -e before it."
            .to_owned(),
        _ => format!("Did you mean {}?", close.join(" or ")),
    };
    format!("unrecognized flag {typed}\n\n{advice}")
}

/// The config file that the environment names.
fn config_path() -> Option<OsString> {
    ["BMG_CONFIG_PATH", "RIPGREP_CONFIG_PATH"]
        .iter()
        .filter_map(std::env::var_os)
        .find(|path| !path.is_empty())
}

/// One argument on each line, apart from blank lines and comments.
fn config_arguments(saved: &[u8]) -> Vec<OsString> {
    let lines = decode_list(saved, &Decoding::Guess);
    let lines = lines.iter().map(|line| line.trim());
    let arguments = lines.filter(|line| !line.is_empty() && !line.starts_with(b"#"));
    arguments.map(|argument| os_string(argument.to_vec())).collect()
}
