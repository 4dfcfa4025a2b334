//! The one table of flags. Parsing, help, the man page and the completions all read it.

mod files;
mod matching;
mod modes;
mod output;

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;

use super::settings::Settings;

pub(super) const GROUPS: [(&str, &[Flag]); 7] = [
    ("Patterns", matching::PATTERNS),
    ("Choosing files", files::CHOOSING),
    ("Reading files", files::READING),
    ("Which lines are shown", output::LINES),
    ("How lines are shown", output::LAYOUT),
    ("Other kinds of output", modes::OUTPUTS),
    ("Running", modes::RUNNING),
];

pub(super) fn all() -> impl Iterator<Item = &'static Flag> {
    GROUPS.iter().flat_map(|group| group.1)
}

type Setter = fn(&mut Settings, Value) -> Result<(), String>;

pub(super) struct Flag {
    pub long: &'static str,
    pub short: Option<char>,
    pub alias: Option<&'static str>,
    pub negation: Option<&'static str>,
    pub action: Action,
    pub purpose: Purpose,
    /// One sentence, without its full stop.
    pub summary: &'static str,
    pub details: &'static str,
}

pub(super) enum Action {
    /// Called with `false` for the negation.
    Switch(fn(&mut Settings, bool)),
    Takes {
        name: &'static str,
        set: Setter,
        unset: Option<fn(&mut Settings)>,
        values: Values,
    },
}

/// What a shell can offer for a flag's value.
#[derive(Clone, Copy)]
pub(super) enum Values {
    Free,
    Files,
    Types,
    OneOf(&'static [&'static str]),
}

/// Decides whether the editor service takes a flag.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// It bears on which lines are found.
    Search,
    RunsProgram,
    /// It means something only to a command with a standard output.
    Command,
}

const fn switch(long: &'static str, set: fn(&mut Settings, bool)) -> Flag {
    Flag::new(long, Action::Switch(set))
}

const fn takes(long: &'static str, name: &'static str, set: Setter) -> Flag {
    Flag::new(long, Action::Takes { name, set, unset: None, values: Values::Free })
}

impl Flag {
    const fn new(long: &'static str, action: Action) -> Flag {
        let purpose = Purpose::Command;
        Flag {
            long,
            short: None,
            alias: None,
            negation: None,
            action,
            purpose,
            summary: "",
            details: "",
        }
    }

    const fn short(self, short: char) -> Flag {
        Flag { short: Some(short), ..self }
    }

    const fn alias(self, alias: &'static str) -> Flag {
        Flag { alias: Some(alias), ..self }
    }

    const fn negated(self, negation: &'static str) -> Flag {
        Flag { negation: Some(negation), ..self }
    }

    const fn unset_by(mut self, negation: &'static str, clear: fn(&mut Settings)) -> Flag {
        if let Action::Takes { unset, .. } = &mut self.action {
            *unset = Some(clear);
        }
        self.negated(negation)
    }

    const fn offers(mut self, offered: Values) -> Flag {
        if let Action::Takes { values, .. } = &mut self.action {
            *values = offered;
        }
        self
    }

    const fn one_of(self, names: &'static [&'static str]) -> Flag {
        self.offers(Values::OneOf(names))
    }

    const fn searches(self) -> Flag {
        Flag { purpose: Purpose::Search, ..self }
    }

    const fn runs_program(self) -> Flag {
        Flag { purpose: Purpose::RunsProgram, ..self }
    }

    const fn says(self, summary: &'static str, details: &'static str) -> Flag {
        Flag { summary, details, ..self }
    }

    pub(super) fn long_names(&self) -> impl Iterator<Item = &'static str> {
        [Some(self.long), self.alias, self.negation].into_iter().flatten()
    }
}

/// What follows a flag.
pub(crate) struct Value(pub OsString);

impl Value {
    fn bytes(self) -> Vec<u8> {
        self.0.into_vec()
    }

    pub(crate) fn text(self) -> Result<String, String> {
        self.0.into_string().map_err(|value| format!("{value:?} is not UTF-8"))
    }

    /// With `\t`, `\x7F` and the like replaced.
    fn unescaped(self) -> Result<Vec<u8>, String> {
        Ok(grep_cli::unescape(&self.text()?))
    }

    pub(crate) fn number<T: std::str::FromStr>(self) -> Result<T, String> {
        let text = self.text()?;
        text.parse().map_err(|_| format!("{text:?} is not a whole number that fits"))
    }

    pub(crate) fn size(self) -> Result<usize, String> {
        let text = self.text()?;
        (grep_cli::parse_human_readable_size(&text).ok().and_then(|size| size.try_into().ok()))
            .ok_or_else(|| format!("{text:?} is not a size: write digits, then K, M, G or nothing"))
    }

    /// The meaning that stands where the value does among `names`.
    fn choice<T: Copy, const N: usize>(
        self,
        names: &[&str; N],
        meanings: [T; N],
    ) -> Result<T, String> {
        let found = names.iter().position(|name| self.0 == **name).map(|at| meanings[at]);
        found.ok_or_else(|| format!("{:?} is not one of {}", self.0, names.join(", ")))
    }
}

/// Stores a value that may have failed to parse.
fn store<T>(place: &mut T, value: Result<impl Into<T>, String>) -> Result<(), String> {
    value.map(|value| *place = value.into())
}

/// Adds such a value to a list.
fn append<T>(list: &mut Vec<T>, value: Result<T, String>) -> Result<(), String> {
    value.map(|value| list.push(value))
}
