//! Whether files are to be changed, and the flags that make no sense with that.

use super::settings::Settings;
use crate::output::Mode;
use crate::pattern::Ending;
use crate::pipeline::{Query, Root};
use crate::replace::Action;
use crate::scan::{BinaryFiles, Context};
use crate::source::FilterOptions;

/// `alone` is the command line by itself, and `both` has the config file before it.
pub(super) fn check_config_changes_nothing(
    alone: &Settings,
    both: &Settings,
) -> Result<(), String> {
    if (alone.diff, alone.write) != (both.diff, both.write) {
        Err("--diff and --write are taken only from the command line".to_owned())
    } else if (both.diff || both.write) && alone.pattern.replacement != both.pattern.replacement {
        Err("with --diff or --write, -r is taken only from the command line".to_owned())
    } else {
        Ok(())
    }
}

/// `None` for a plain search. Otherwise it marks the query as one whose replacement goes into files.
pub(crate) fn replace_action(
    settings: &Settings,
    query: &mut Query,
) -> Result<Option<Action>, String> {
    let (action, flag) = match (settings.diff, settings.write) {
        (false, false) => return Ok(None),
        (true, true) => {
            return Err("--diff writes nothing, so it cannot be used with --write".to_owned());
        }
        (true, false) => (Action::Diff, "--diff"),
        (false, true) => (Action::Write, "--write"),
    };
    let Some(replacement) = query.pattern.replacement.take() else {
        return Err(format!("{flag} needs -r TEXT, the text to put in place of each match"));
    };
    let output = &settings.output;
    let refused = [
        (query.roots.contains(&Root::Stdin), "standard input; name a path, such as ."),
        (output.only_matching, "-o (--only-matching)"),
        (output.per_match, "--vimgrep"),
        (output.stats, "--stats"),
        (settings.tune, "--tune"),
        (output.mode == Mode::Json, "--json"),
        (output.mode == Mode::Count, "-c (--count)"),
        (output.mode == Mode::CountMatches, "--count-matches"),
        (output.mode == Mode::FilesWithMatches, "-l (--files-with-matches)"),
        (output.mode == Mode::FilesWithoutMatch, "--files-without-match"),
        (output.mode == Mode::Files, "--files"),
    ];
    if let Some((_, other)) = refused.into_iter().find(|refused| refused.0) {
        return Err(format!("{flag} cannot be used with {other}"));
    }
    set_replacement(query, replacement, flag).map(|()| Some(action))
}

/// Sets a replacement that is to go into files. `asker` is what to call that in a refusal.
pub(crate) fn set_replacement(
    query: &mut Query,
    replacement: Vec<u8>,
    asker: &str,
) -> Result<(), String> {
    let refused = [
        (query.scan.invert, "-v (--invert-match)"),
        (query.pattern.overlapping, "--overlapping"),
        (matches!(query.filter, FilterOptions::Decompress), "-z (--search-zip)"),
        (matches!(query.filter, FilterOptions::Program { .. }), "--pre"),
        (query.scan.context == Context::Everything, "--passthru"),
        (query.output.functions, "--show-function"),
        (query.pattern.ending == Ending::Nul, "--null-data, since it leaves binary files alone"),
        (query.scan.binary == BinaryFiles::Text, "-a (--text), since it leaves binary files alone"),
        (
            query.scan.binary == BinaryFiles::Report,
            "--binary or -uuu, since it leaves binary files alone",
        ),
    ];
    if let Some((_, other)) = refused.into_iter().find(|refused| refused.0) {
        return Err(format!("{asker} cannot be used with {other}"));
    }
    (query.pattern.replacement, query.pattern.rewrites) = (Some(replacement), true);
    Ok(())
}
