//! What the value of `--changed` or `--rev` stands for. Git reads it, so all of gitrevisions(7) works.
//!
//! The user's text is never an option to Git: it is refused if it starts with `-`, it follows
//! `--end-of-options`, and only object ids are passed on from here.

use std::ffi::OsStr;

use bstr::ByteSlice;

use super::process::{Git, git_failed, invalid_query, message};
use crate::halt::Halt;
use crate::platform::PathBytes;

/// What is compared with what. The strings are object ids.
pub(super) enum Comparison {
    /// There is no commit yet, so every file is new.
    Unborn,
    /// The index and the working tree, with `base`.
    Since { base: String },
    /// Two commits with each other, as by `git diff A..B` or `git diff A...B`.
    Range { base: String, tip: String },
}

/// Starts what [`resolve`] asks first.
pub(super) fn start_resolving(git: &mut Git<'_>, revision: &OsStr) {
    if !is_option(revision) {
        git.start_early(&rev_parse("--revs-only", revision));
    }
}

pub(super) fn resolve(git: &mut Git<'_>, revision: &OsStr) -> Result<Comparison, Halt> {
    if is_option(revision) {
        return Err(invalid_query(unknown("--changed", revision)));
    }
    let answer = git.run(&rev_parse("--revs-only", revision))?;
    if !answer.status.success() {
        if revision == "HEAD" && git.probe(&["symbolic-ref", "--quiet", "HEAD"])?.is_some() {
            return Ok(Comparison::Unborn);
        }
        return Err(invalid_query(explain_unknown(git, "--changed", revision, &message(&answer))?));
    }
    let text = answer.stdout.to_str_lossy();
    let tips: Vec<_> = text.lines().filter(|line| !line.starts_with('^')).collect();
    let bases: Vec<_> = text.lines().filter_map(|line| line.strip_prefix('^')).collect();
    match (&tips[..], &bases[..]) {
        (&[id], []) if revision != "HEAD" && is_branch(git, revision)? => {
            Ok(Comparison::Since { base: merge_base(git, revision, [id, "HEAD"])? })
        }
        (&[id], []) => Ok(Comparison::Since { base: id.to_owned() }),
        (&[tip], &[base]) => Ok(Comparison::Range { base: base.to_owned(), tip: tip.to_owned() }),
        (&[tip, other], _) if revision.path_bytes().contains_str("...") => {
            let base = merge_base(git, revision, [other, tip])?;
            Ok(Comparison::Range { base, tip: tip.to_owned() })
        }
        _ => Err(invalid_query(format!(
            "--changed: {revision:?} is neither one revision nor a range with two ends"
        ))),
    }
}

/// The id of the one object that the value of `--rev` names.
pub(super) fn object_id(git: &mut Git<'_>, revision: &OsStr) -> Result<String, Halt> {
    if is_option(revision) {
        return Err(invalid_query(unknown("--rev", revision)));
    }
    let answer = git.run(&rev_parse("--revs-only", revision))?;
    if !answer.status.success() {
        return Err(invalid_query(explain_unknown(git, "--rev", revision, &message(&answer))?));
    }
    match answer.stdout.trim_end() {
        id if !id.is_empty() && id.iter().all(u8::is_ascii_hexdigit) => {
            Ok(id.as_bstr().to_string())
        }
        _ => Err(invalid_query(format!(
            "--rev: {revision:?} is not one revision; repeat --rev for each"
        ))),
    }
}

/// The same, but only for a commit. Any other tree could put files from outside a root within it.
pub(super) fn commit_id(git: &mut Git<'_>, revision: &OsStr) -> Result<String, Halt> {
    let refusal = || invalid_query(format!("--rev: {revision:?} is not a commit, tag or branch"));
    // Git's message about `REV:path` would tell whether that path exists.
    if revision.path_bytes().contains(&b':') || revision.path_bytes().contains_str("..") {
        return Err(refusal());
    }
    let commit = object_id(git, revision)? + "^{commit}";
    let id = git.probe(&["rev-parse", "--verify", "--quiet", &commit])?.ok_or_else(refusal)?;
    Ok(id.as_bstr().to_string())
}

impl Comparison {
    /// What the index or the working tree is compared with.
    pub(super) fn base(&self, git: &mut Git<'_>) -> Result<String, Halt> {
        match self {
            Comparison::Since { base } | Comparison::Range { base, .. } => Ok(base.clone()),
            Comparison::Unborn => {
                let empty_tree = git.list(&["hash-object", "-t", "tree", "--stdin"])?.concat();
                Ok(empty_tree.trim_end().as_bstr().to_string())
            }
        }
    }
}

/// The full name of the ref that `revision` is, which is empty for another kind of revision. `None`
/// if it is no revision.
pub(super) fn full_name(git: &mut Git<'_>, revision: &OsStr) -> Result<Option<Vec<u8>>, Halt> {
    if is_option(revision) {
        return Ok(None);
    }
    // Of an ambiguous name, Git would otherwise not say which ref it takes.
    let setting = ["-c", "core.warnAmbiguousRefs=false"].map(OsStr::new);
    git.probe(&[&setting[..], &rev_parse("--symbolic-full-name", revision)].concat()).map(|name| {
        // Git echoes the marks that surround the revision.
        let is_ref = |line: &&[u8]| line.starts_with(b"refs/");
        name.map(|name| name.lines().find(is_ref).unwrap_or_default().to_vec())
    })
}

fn is_option(revision: &OsStr) -> bool {
    revision.path_bytes().starts_with(b"-")
}

/// The last `--` keeps Git from taking `revision` for a file.
fn rev_parse<'a>(form: &'a str, revision: &'a OsStr) -> [&'a OsStr; 5] {
    ["rev-parse".as_ref(), form.as_ref(), "--end-of-options".as_ref(), revision, "--".as_ref()]
}

fn is_branch(git: &mut Git<'_>, revision: &OsStr) -> Result<bool, Halt> {
    let name = full_name(git, revision)?.unwrap_or_default();
    Ok(name.starts_with(b"refs/heads/") || name.starts_with(b"refs/remotes/"))
}

fn merge_base(git: &mut Git<'_>, revision: &OsStr, ends: [&str; 2]) -> Result<String, Halt> {
    let answer = git.run(&["merge-base", "--all", ends[0], ends[1]])?;
    let text = answer.stdout.to_str_lossy();
    let mut bases = text.lines();
    match (answer.status.code(), bases.next()) {
        (Some(0), Some(base)) => {
            if bases.next().is_some() {
                // `git diff` warns of this in the same words.
                let name = revision.display();
                let warning = format!("warning: {name}: multiple merge bases, using {base}");
                git.warnings.push(warning.into_bytes());
            }
            Ok(base.to_owned())
        }
        (Some(1), _) => {
            let ends = match ends[1] {
                "HEAD" => format!("{revision:?} and HEAD"),
                _ => format!("the ends of {revision:?}"),
            };
            let advice = advice_if_shallow(git)?;
            Err(invalid_query(format!("--changed: {ends} have no commit in common{advice}")))
        }
        _ => Err(git_failed(&answer)),
    }
}

fn unknown(flag: &str, revision: &OsStr) -> String {
    format!("{flag}: Git knows no revision {revision:?}")
}

fn explain_unknown(
    git: &mut Git<'_>,
    flag: &str,
    revision: &OsStr,
    reason: &str,
) -> Result<String, Halt> {
    let mut text = unknown(flag, revision);
    // A bare "bad revision" would only say the same again.
    if !reason.starts_with("fatal: bad revision") {
        text += &format!(" ({reason})");
    }
    match on_a_remote(git, &revision.to_string_lossy())? {
        Some(known) => text += &format!("; did you mean {flag}={known}?"),
        None => text += advice_if_shallow(git)?,
    }
    Ok(text)
}

/// A revision that Git knows, made by putting a remote's name before one or both ends of `revision`.
fn on_a_remote(git: &mut Git<'_>, revision: &str) -> Result<Option<String>, Halt> {
    let remotes = git.probe(&["remote"])?.unwrap_or_default();
    let remotes = remotes.to_str_lossy();
    let mut remotes: Vec<_> = remotes.lines().collect();
    remotes.retain(|&remote| remote != "origin");
    let dots = if revision.contains("...") { "..." } else { ".." };
    for remote in ["origin"].into_iter().chain(remotes) {
        let mut candidates = vec![format!("{remote}/{revision}")];
        if let Some((left, right)) = revision.split_once(dots) {
            candidates.push(format!("{left}{dots}{remote}/{right}"));
            candidates.push(format!("{remote}/{left}{dots}{remote}/{right}"));
        }
        for candidate in candidates {
            if full_name(git, candidate.as_ref())?.is_some() {
                return Ok(Some(candidate));
            }
        }
    }
    Ok(None)
}

fn advice_if_shallow(git: &mut Git<'_>) -> Result<&'static str, Halt> {
    Ok(match git.probe(&["rev-parse", "--is-shallow-repository"])?.as_deref() {
        Some(b"true") => "; this is a shallow clone, and `git fetch --unshallow` gets its history",
        _ => "",
    })
}
