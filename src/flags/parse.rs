//! Arguments and the config file to [`Settings`].

use std::ffi::OsString;

use lexopt::Arg;

use super::config::Config;
use super::flag::{Action, Flag, Purpose};
use super::habits::{ALWAYS_RECURSIVE, advice_for_bad_value, advice_for_flag};
use super::settings::{Settings, ValueForm};
use super::table;
use super::to_replace::check_config_changes_nothing;
use super::value::Value;
use crate::output::warn;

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
    let Some(path) = Config::path() else {
        return parse(start(), arguments, Caller::Shell);
    };
    let alone = parse(start(), arguments.clone(), Caller::Shell)?;
    if alone.no_config || alone.about.is_some() {
        return Ok(alone);
    }
    let config = match Config::read(&path) {
        Ok(config) => config,
        Err(why) => {
            warn(program, &why);
            return Ok(alone);
        }
    };
    let error_in = |arguments| parse(start(), arguments, Caller::Shell).err();
    let both = parse(start(), config.arguments().chain(arguments), Caller::Shell)
        .map_err(|why| config.first_error(error_in).unwrap_or_else(|| config.fault(&why)))?;
    check_config_changes_nothing(&alone, &both).map_err(|why| config.fault(&why))?;
    config.warnings().for_each(|warning| warn(program, &warning));
    Ok(Settings {
        overridden_replacement: alone.overridden_replacement,
        short_replace: alone.short_replace,
        case_is_from_config: both.pattern.case != alone.pattern.case,
        ..both
    })
}

/// As if `flag` had been typed at the end of the command line.
pub(crate) fn add_flag(settings: &mut Settings, flag: &str) -> Result<(), String> {
    *settings = parse(std::mem::take(settings), [flag.into()], Caller::Shell)?;
    Ok(())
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
        if typed == "-r" {
            settings.short_replace = Some(match parser.try_raw_args() {
                None => ValueForm::Attached,
                Some(_) if settings.operands.is_empty() => ValueForm::BeforeOperands,
                Some(_) => ValueForm::AfterOperand,
            });
        }
        let negated = flag.negation == Some(&typed[2.min(typed.len())..]);
        match flag.action {
            Action::Switch(set) => set(&mut settings, !negated),
            Action::MayTake { set, .. } => set(&mut settings, parser.optional_value().map(Value)),
            Action::Takes { unset: Some(unset), .. } if negated => unset(&mut settings),
            Action::Takes { name, set, .. } => {
                let value = parser.value().map_err(|_| missing_value(&typed, name))?;
                set(&mut settings, Value(value)).map_err(|why| {
                    format!("error parsing flag {typed}: {why}{}", advice_for_bad_value(&typed))
                })?;
            }
        }
        if matches!(flag.long, "help" | "version") {
            settings.brief = !typed.starts_with("--");
        }
    }
    if settings.unrestricted > 3 {
        return Err("-u can be given at most three times".to_owned());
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

fn missing_value(typed: &str, name: &str) -> String {
    let advice = if typed == "-r" { format!("\n\n{ALWAYS_RECURSIVE}.") } else { String::new() };
    format!("missing value for flag {typed}: it takes {name}{advice}")
}

fn unrecognized(typed: &str) -> String {
    if let Some(advice) = advice_for_flag(typed) {
        return format!("unrecognized flag {typed}\n\n{advice}");
    }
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
