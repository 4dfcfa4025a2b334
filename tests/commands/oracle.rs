//! Decides whether bmg's answer to a command line is right.
//!
//! It is right if it is ripgrep's. For the combinations in the last table of docs/differences.md it
//! may instead follow that table, which is checked in one of three ways:
//!
//! 1. ripgrep gives it for another command line that means the same: [`equivalents`].
//! 2. It differs in one [`Detail`] alone, and that detail is checked by itself.
//! 3. ripgrep picks other lines than the model in `selection`, and bmg picks the model's.

use std::sync::LazyLock;

use base64::prelude::{BASE64_STANDARD, Engine};
use bstr::{BString, ByteSlice};
use regex_automata::meta::Regex;
use serde_json::Value;

use crate::comparison::{CONTEXT_FLAGS, Case, same};
use crate::scratch::{Ran, without};
use crate::selection::{Mark, Selection};

static LINK: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"\x1b\]8;;[^\x1b]*\x1b\\").unwrap());
static BINARY_NOTE: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"[^\n\x00]*binary file matches \(found [^\n]*\n").unwrap());
static SEPARATOR: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"(?m)^(--|==)?(\r?\n|\x00)|[0-9]+ bytes printed").unwrap());
const HIGHLIGHT: &str = "\x1b[43m";
const RESET: &str = "\x1b[0m";

pub fn check(case: &Case<'_>) -> Result<(), String> {
    let ours = case.bmg();
    let Err(difference) = agree(case, &ours, &case.ripgrep(), &[]) else { return Ok(()) };
    let details = Detail::that_may_differ(case, &ours);
    let equivalents = equivalents(case);
    if equivalents.iter().any(|other| agree(case, &ours, &other.ripgrep(), &details).is_ok()) {
        return details.iter().try_for_each(|detail| detail.check(case, &ours));
    }
    if !has_own_selection(case) {
        return Err(difference);
    }
    // The last is the one with every rewrite.
    check_selection(case, equivalents.last().unwrap(), &ours)
        .map_err(|reason| format!("{difference}\n  and {reason}"))
}

fn agree(case: &Case<'_>, ours: &Ran, theirs: &Ran, but_for: &[Detail]) -> Result<(), String> {
    let comparable = |ran: &Ran| {
        but_for.iter().fold(case.stable(&ran.stdout), |output, detail| detail.remove(&output))
    };
    same("the output differs", comparable(ours), comparable(theirs))?;
    // A note that ripgrep leaves out may be its only success. `Detail::check` sees to the status.
    if but_for.contains(&Detail::BinaryNotes) {
        return Ok(());
    }
    same("the status differs", ours.status.to_string(), theirs.status.to_string())
}

/// The command line itself, and those that mean the same but keep ripgrep off its odd paths.
fn equivalents<'a>(case: &Case<'a>) -> Vec<Case<'a>> {
    let mut all = vec![case.clone()];
    let mut also = |rewrite: &dyn Fn(&Case<'a>) -> Case<'a>| {
        all.extend(all.iter().map(rewrite).collect::<Vec<_>>());
    };
    let (is_regex, pcre2) = (!case.is_fixed(), case.uses_pcre2());
    if is_regex && case.has(r"\Bo") {
        // An alternative that never matches leaves the patterns no common suffix to search for.
        also(&|case| case.replacing(&[(r"\Bo", r"\Bo|\b\B")]));
    }
    if pcre2 && case.has("^ $ ^$ -x") {
        also(&|case| case.with("--engine=auto"));
    }
    if pcre2 && is_regex && case.has("^ ^$ -x") {
        also(&with_explicit_line_start);
    }
    if pcre2 && is_regex && case.has("--crlf") && !case.is_multiline() {
        also(&|case| case.replacing(&WITHOUT_LF));
    }
    all
}

/// ripgrep looks for an empty line's match at the end of a text, where PCRE2's `^` never matches.
fn with_explicit_line_start<'a>(case: &Case<'a>) -> Case<'a> {
    const START: &str = r"(?:^|\G(?<=\n))";
    if case.last_of("-x -w") != Some("-x") {
        return case.replacing(&[("^", START), ("^$", &format!("{START}$"))]);
    }
    let mut case = case.without("-x -w");
    for at in 1..case.arguments.len() {
        if case.arguments[at - 1] == "-e" {
            let pattern = case.arguments[at].trim_start_matches('^');
            case.arguments[at] = format!("{START}(?:{pattern})$");
        }
    }
    case
}

/// The patterns of `cases` that can match an LF, and each with that taken away.
const WITHOUT_LF: [(&str, &str); 3] =
    [(r"\w\n", r"\w[^\s\S]"), (r"\s+$", r"[^\S\r\n]+$"), ("[^a-z ]+", r"[^a-z \r\n]+")];

/// A part of the output in which bmg keeps to its own rule.
#[derive(Clone, Copy, PartialEq)]
enum Detail {
    /// ripgrep resets the colours, and highlights the line, round a match that has no colour.
    UncolouredMatches,
    /// ripgrep does not paint it under `-U --vimgrep`.
    Highlight,
    /// ripgrep drops them under `--path-separator`.
    Links,
    /// ripgrep leaves one out if a context line comes first.
    BinaryNotes,
    /// ripgrep leaves files of equal times in the order of the directory.
    FileOrder,
}

impl Detail {
    fn that_may_differ(case: &Case<'_>, ours: &Ran) -> Vec<Detail> {
        let mut details = Vec::new();
        if case.has("match:none") && case.has("-U --max-columns-preview") {
            details.push(Detail::UncolouredMatches);
        } else if case.has("highlight:bg:yellow") && case.has("--vimgrep") && case.is_multiline() {
            details.push(Detail::Highlight);
        }
        if case.has("--path-separator") && case.has("--hyperlink-format") {
            details.push(Detail::Links);
        }
        if case.has(CONTEXT_FLAGS) && BINARY_NOTE.is_match(ours.stdout.as_bytes()) {
            details.push(Detail::BinaryNotes);
        }
        if case.has("-L") && case.last_of("path modified") == Some("modified") {
            details.push(Detail::FileOrder);
        }
        details
    }

    fn remove(self, output: &[u8]) -> BString {
        match self {
            Detail::UncolouredMatches | Detail::Highlight => {
                without_idle_resets(&output.replace(HIGHLIGHT, ""))
            }
            Detail::Links => without(&LINK, output),
            Detail::BinaryNotes => without(&SEPARATOR, &without(&BINARY_NOTE, output)),
            Detail::FileOrder => {
                let mut lines: Vec<_> = output.split_inclusive(|b| b"\n\0".contains(b)).collect();
                lines.sort();
                lines.concat().into()
            }
        }
    }

    /// Checks what `remove` takes away.
    fn check(self, case: &Case<'_>, ours: &Ran) -> Result<(), String> {
        // The status and what `part` finds must not change with `flags`, and be right without them.
        let is_independent_of = |flags: &str, part: &Regex| {
            let simpler = case.without(flags);
            let parts = |output: &[u8]| {
                bstr::concat(part.find_iter(output).map(|found| &output[found.range()]))
            };
            let what = format!("the output depends on {flags}");
            let ran = simpler.bmg();
            same(&what, parts(&ours.stdout), parts(&ran.stdout))?;
            same(&what, ours.status.to_string(), ran.status.to_string())?;
            check(&simpler)
        };
        match self {
            Detail::UncolouredMatches => {
                same("a line is highlighted", &ours.stdout, ours.stdout.replace(HIGHLIGHT, ""))
            }
            Detail::Highlight if ours.stdout.contains_str(HIGHLIGHT) => Ok(()),
            Detail::Highlight => agree(case, ours, &case.ripgrep(), &[]),
            Detail::Links => is_independent_of("--path-separator", &LINK),
            Detail::BinaryNotes => is_independent_of(CONTEXT_FLAGS, &BINARY_NOTE),
            Detail::FileOrder => check_file_order(case),
        }
    }
}

fn without_idle_resets(output: &[u8]) -> BString {
    let mut kept = BString::default();
    for text in output.split_str(RESET) {
        kept.extend_from_slice(text);
        if text.contains_str("\x1b[") {
            kept.extend_from_slice(RESET.as_bytes());
        }
    }
    kept
}

fn check_file_order(case: &Case<'_>) -> Result<(), String> {
    let listing = case.without("-e -q -0 --path-separator").with("--files --color=never");
    let by_path = listing.with("--sort=path").ripgrep().stdout;
    let mut paths: Vec<_> = by_path.lines_with_terminator().collect();
    let modified = |line: &[u8]| {
        let path = case.scratch.path(line.trim_end().to_path().unwrap());
        path.metadata().unwrap().modified().unwrap()
    };
    if case.last_of("--sort --sortr") == Some("--sort") {
        paths.sort_by_key(|path| modified(path));
    } else {
        paths.sort_by_key(|path| std::cmp::Reverse(modified(path)));
    }
    same("the order of the files differs", listing.bmg().stdout, paths.concat())
}

fn has_own_selection(case: &Case<'_>) -> bool {
    if case.has("--crlf") && case.has("^$") && case.has("--passthru --stop-on-nonmatch") {
        true
    } else if case.is_inverted() {
        case.has("--stop-on-nonmatch")
            || case.is_multiline()
            || case.has("-m") && (case.has("--passthru") || case.uses_pcre2())
    } else {
        case.is_multiline() && (case.has("-m") || case.has("^$") && case.has(CONTEXT_FLAGS))
    }
}

/// Under `-U`, `-m` counts matches, and the model leaves that to ripgrep. `^` matches once a line.
fn limit_counts_lines(case: &Case<'_>) -> bool {
    case.is_inverted() || !case.is_multiline() || case.has("^")
}

/// A file's path, and how each of its lines is shown.
type Shown = (Value, Vec<Option<Mark>>);

/// Checks which lines bmg shows and how it marks them, and the status of `ours`.
fn check_selection(case: &Case<'_>, equivalent: &Case<'_>, ours: &Ran) -> Result<(), String> {
    let plain = equivalent.without(CONTEXT_FLAGS).without("-v --stop-on-nonmatch -r --replace=");
    let plain = if limit_counts_lines(case) { plain.without("-m") } else { plain };
    let matching = matching_lines(&plain)?;
    let every_line = shown(case, &in_json(&plain.without("-m").with("--passthru")).ripgrep());
    let selection = selection(case);
    let mut expected: Vec<Shown> = Vec::new();
    for (path, lines) in every_line {
        let matches = matching.iter().find(|file| file.0 == path).map_or(&[][..], |file| &file.1);
        let is_wanted = |line| matches.get(line).is_some_and(Option::is_some) != case.is_inverted();
        expected
            .push((path, selection.marks(&(0..lines.len()).map(is_wanted).collect::<Vec<_>>())));
    }
    let picked = describe(&expected);
    let (our_json, their_json) = (in_json(case).bmg(), in_json(case).ripgrep());
    same("the lines are not the model's", describe(&shown(case, &our_json)), &picked)?;
    // ripgrep may also panic, or read on past the limit and come to a NUL.
    let text_files = |json: &Ran| json.stdout.find_iter(r#""binary_offset":null"#).count();
    let picks_the_same = their_json.status <= 2
        && describe(&shown(case, &their_json)) == picked
        && text_files(&their_json) == text_files(&our_json);
    // Under `-U -v` the matches that are shown in context lines differ too.
    if picks_the_same && !(case.is_multiline() && case.is_inverted() && case.has(CONTEXT_FLAGS)) {
        return Err("ripgrep picks the same lines, so they are not the reason".to_owned());
    }

    let has_selected = |file: &Shown| file.1.contains(&Some(Mark::Selected));
    let mode = case.last_of("-c --count-matches -l --files-without-match --json");
    let wants_match = mode != Some("--files-without-match");
    let succeeded = expected.iter().any(|file| has_selected(file) == wants_match);
    let failed = plain.without("-q").ripgrep().status == 2;
    let status = match (succeeded, failed) {
        (true, _) if case.has("-q") => "0",
        (_, true) => "2",
        (true, false) => "0",
        (false, false) => "1",
    };
    same("the status is not the model's", ours.status.to_string(), status)?;
    // The model does not say how lines are written. A step towards `plain` checks that.
    let mut steps = [CONTEXT_FLAGS, "--stop-on-nonmatch", "-m", "-v"].into_iter();
    check(&case.without(steps.find(|flags| case.has(flags)).unwrap()))
}

/// The lines that a command line without context or inversion selects.
fn matching_lines(plain: &Case<'_>) -> Result<Vec<Shown>, String> {
    let json = in_json(plain).ripgrep();
    if json.status <= 2 {
        return Ok(shown(plain, &json));
    }
    // ripgrep panics on `-U -m --json` at times. bmg's lines will do if they are the same as text.
    let as_text = plain.without("-q --json -c --count-matches -l --files-without-match").with("-n");
    agree(&as_text, &as_text.bmg(), &as_text.ripgrep(), &[])?;
    Ok(shown(plain, &in_json(plain).bmg()))
}

fn in_json<'a>(case: &Case<'a>) -> Case<'a> {
    case.without("-q").with("--json -n")
}

fn selection(case: &Case<'_>) -> Selection {
    let number = |flag| case.value(flag).map(|value| value.parse().unwrap());
    // `--passthru` cancels the context flags before it, and is cancelled by one after it.
    let last_passthru = case.arguments.iter().rposition(|argument| argument == "--passthru");
    let later = Case { arguments: case.arguments[last_passthru.unwrap_or(0)..].to_vec(), ..*case };
    let context = |flag| later.value(flag).or(later.value("-C")).map_or(0, |n| n.parse().unwrap());
    Selection {
        max_count: if limit_counts_lines(case) { number("-m") } else { None },
        stop_on_nonmatch: case.last_of("--stop-on-nonmatch -U") == Some("--stop-on-nonmatch"),
        before: context("-B"),
        after: context("-A"),
        passthru: case.last_of(CONTEXT_FLAGS) == Some("--passthru"),
        pcre2: case.uses_pcre2(),
        multiline_matches: case.is_multiline() && !case.is_inverted(),
    }
}

/// Reads the output of `--json -n`.
fn shown(case: &Case<'_>, json: &Ran) -> Vec<Shown> {
    let ending = if case.last_of("--null-data --crlf") == Some("--null-data") { 0 } else { b'\n' };
    let mut files: Vec<Shown> = Vec::new();
    for record in json.stdout.lines() {
        // ripgrep panics on some of these command lines, in the middle of a record.
        let Ok(record) = serde_json::from_slice::<Value>(record) else { break };
        let data = &record["data"];
        let mark = match record["type"].as_str().unwrap() {
            "begin" => {
                files.push((data["path"].clone(), Vec::new()));
                continue;
            }
            "match" => Mark::Selected,
            "context" => Mark::Context,
            _ => continue,
        };
        let text = match data["lines"]["text"].as_str() {
            Some(text) => text.into(),
            None => BASE64_STANDARD.decode(data["lines"]["bytes"].as_str().unwrap()).unwrap(),
        };
        let marks = &mut files.last_mut().unwrap().1;
        marks.resize(data["line_number"].as_u64().unwrap() as usize - 1, None);
        marks.extend(text.split_inclusive(|&byte| byte == ending).map(|_| Some(mark)));
    }
    files
}

/// Such as `"a.rs"-1 "a.rs":2 `.
fn describe(files: &[Shown]) -> String {
    let mut text = String::new();
    for (path, marks) in files {
        for (number, mark) in (1..).zip(marks) {
            let Some(mark) = mark else { continue };
            let separator = if *mark == Mark::Selected { ':' } else { '-' };
            text += &format!("{}{separator}{number} ", path["text"]);
        }
    }
    text
}
