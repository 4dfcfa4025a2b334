//! Advice for those who type grep's flags. grep's `-r` is `--replace` here, so it fails silently.

use bstr::ByteSlice;

use super::settings::{Settings, ValueForm};
use crate::pipeline::{Query, Root};
use crate::platform::as_path;
use crate::source::{Notice, Severity};

pub(super) const ALWAYS_RECURSIVE: &str =
    "bmg searches directories without being asked, and its -r is --replace";

/// The switches that grep's users put after `-r`, as in `-rn` and `-rli`.
const GREP_SWITCHES: &[u8] = b"EFHILPacehilnoqsvw";

/// What to type in place of a flag that only grep has.
pub(super) fn advice_for_flag(typed: &str) -> Option<&'static str> {
    Some(match typed {
        "--include" => "For grep's --include=GLOB, write -g 'GLOB'.",
        "--exclude" => "For grep's --exclude=GLOB, write -g '!GLOB'.",
        "--exclude-dir" => "For grep's --exclude-dir=DIR, write -g '!DIR/'.",
        "--exclude-from" => "For grep's --exclude-from=FILE, write --ignore-file FILE.",
        "--recursive" => "Leave it out: directories are always searched recursively.",
        "-R" | "--dereference-recursive" => {
            "Directories are always searched recursively, and -L follows symbolic links."
        }
        _ => return None,
    })
}

/// What to add to the error for a bad value, if grep's flag of that name takes none.
pub(super) fn advice_for_bad_value(typed: &str) -> &'static str {
    match typed {
        "-E" => "\nIf -E was meant as in grep, leave it out: patterns are regexes already.",
        _ => "",
    }
}

/// What to add to the usage, as after `bmg -r needle`.
pub(crate) fn advice_without_pattern(settings: &Settings) -> String {
    match settings.short_replace {
        Some(_) => format!("\nIf -r was meant as in grep, leave it out: {ALWAYS_RECURSIVE}."),
        None => String::new(),
    }
}

/// A hint, if `-r` seems to have taken grep's other flags, its pattern or its directory.
pub(crate) fn recursive_hint(settings: &Settings, query: &Query) -> Option<Notice> {
    let replacement = query.pattern.replacement.as_deref()?;
    let are_switches = |letters: &[u8]| {
        (1..=4).contains(&letters.len()) && letters.iter().all(|one| GREP_SWITCHES.contains(one))
    };
    let is_mistaken = match settings.short_replace? {
        ValueForm::Attached => are_switches(replacement),
        ValueForm::BeforeOperands => {
            let first_operand = query.pattern.patterns.first();
            replacement.strip_prefix(b"-").is_some_and(are_switches)
                || replacement.starts_with(b"--include")
                || replacement.starts_with(b"--exclude")
                || first_operand.is_some_and(|pattern| as_path(pattern).exists())
        }
        ValueForm::AfterOperand => query.roots == [Root::Cwd] && as_path(replacement).is_dir(),
    };
    let (verb, text) =
        (if query.pattern.rewrites { "puts" } else { "shows" }, replacement.as_bstr());
    let hint = format!("-r {verb} {text:?} in place of each match; {ALWAYS_RECURSIVE}");
    is_mistaken.then(|| Notice::new(Severity::Hint, b"", hint))
}
