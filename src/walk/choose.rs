//! Choosing among the entries of one directory.

use std::fmt;
use std::io;
use std::sync::Arc;

use bstr::ByteSlice;
use ignore::types::Types;

use super::entered::{EnteredDir, WalkContext};
use super::options::{WalkOptions, file_types};
use super::outline::FileName;
use super::ruleset::{EntryView, RuleSet, RuleSyntax, Ruling};
use crate::platform::{Dir, Kind, PathBytes, as_path, is_rooted, with_slashes};
use crate::source::{ChosenEntry, Notice};

enum Skip<'a> {
    Rule(Ruling<'a>),
    NotListed,
    NoGlob,
    Type,
    Hidden,
    Link,
    Special,
}

impl fmt::Display for Skip<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Skip::Rule(rule) => {
                write!(f, "it matches {:?} from {}", rule.line.as_bstr(), rule.origin.as_bstr())
            }
            Skip::NotListed => f.write_str("--changed or --tracked leaves it out"),
            Skip::NoGlob => f.write_str("it matches no --glob"),
            Skip::Type => f.write_str("its type is not selected"),
            Skip::Hidden => f.write_str("it is hidden (--hidden searches it)"),
            Skip::Link => f.write_str("it is a symbolic link (--follow searches it)"),
            Skip::Special => f.write_str("it is not a regular file"),
        }
    }
}

/// Applies the globs, the ignore rules, the types and the rule for hidden files.
pub(super) struct Chooser {
    options: WalkOptions,
    globs: Option<RuleSet>,
    types: Option<Types>,
    /// The working directory, with a slash at its end.
    cwd_prefix: Vec<u8>,
}

impl Chooser {
    pub(super) fn new(options: &WalkOptions, cwd_prefix: Vec<u8>) -> Result<Chooser, String> {
        let mut chooser =
            Chooser { options: options.clone(), globs: None, types: None, cwd_prefix };
        if !options.globs.is_empty() {
            chooser.globs = Some(RuleSet::from_globs(&options.globs)?);
        }
        if !options.types.is_empty() {
            chooser.types = Some(file_types(&options.types)?);
        }
        Ok(chooser)
    }

    /// Also says whether the choice holds for as long as the listing and the rules do.
    pub(super) fn choose(
        &self,
        entered: &EnteredDir,
        context: &mut WalkContext<'_>,
    ) -> (Arc<[ChosenEntry]>, bool) {
        let listing = entered.dir.listing();
        let mut chosen = Vec::with_capacity(listing.len());
        let mut lasting = true;
        let mut shown = Vec::with_capacity(entered.prefix.len() + 64);
        shown.extend_from_slice(&entered.prefix);
        for index in 0..listing.len() {
            shown.truncate(entered.prefix.len());
            shown.extend_from_slice(listing.name(index));
            let mut kind = listing.kind(index);
            let matched = with_slashes(&shown);
            let mut entry = EntryView {
                name: FileName::new(listing.name(index)),
                shown: &matched,
                from_cwd: self.path_from_cwd(&matched),
                is_marked_hidden: listing.is_marked_hidden(index),
                is_dir: false,
                is_link: kind == Kind::Link,
            };
            if entry.is_link && self.options.follow {
                lasting = false;
                match follow(entered, index, context) {
                    Ok(target) => kind = target,
                    Err(error) => {
                        match self.skip_broken_link(entered, entry) {
                            Some(reason) if self.options.debug => {
                                context.explain_skip(&shown, reason)
                            }
                            Some(_) => {}
                            None => context.notices.push(Notice::error(&shown, error)),
                        }
                        continue;
                    }
                }
            }
            entry.is_dir = kind == Kind::Dir;
            let EntryView { is_dir, is_link, .. } = entry;
            match self.skip(entered, &entry).or(match kind {
                Kind::File | Kind::Dir => None,
                Kind::Link => Some(Skip::Link),
                Kind::Special => Some(Skip::Special),
            }) {
                Some(reason) if self.options.debug => context.explain_skip(&shown, reason),
                Some(_) => {}
                None => chosen.push(ChosenEntry { index: index as u32, is_dir, is_link }),
            }
        }
        (chosen.into(), lasting)
    }

    /// The path that globs and `--ignore-file` rules see. They have no say on the working directory
    /// itself. A path that is not written as one below it is taken as it is.
    fn path_from_cwd<'a>(&self, shown: &'a [u8]) -> Option<&'a [u8]> {
        if !is_rooted(shown) {
            Some(shown.strip_prefix(b"./").unwrap_or(shown))
        } else if shown == &*with_slashes(self.options.cwd.path_bytes()) {
            None
        } else {
            Some(shown.strip_prefix(&self.cwd_prefix[..]).unwrap_or(shown))
        }
    }

    /// Why a link that cannot be followed is no loss. ripgrep reports every one.
    fn skip_broken_link<'a>(
        &'a self,
        entered: &'a EnteredDir,
        link: EntryView<'_>,
    ) -> Option<Skip<'a>> {
        if !self.options.ignore.dialect.is_git() {
            return None;
        }
        match self.skip(entered, &link) {
            Some(Skip::Rule(ruling)) => Some(Skip::Rule(ruling)),
            // `-g '*.c'` and `-t c` do not excuse it, since it may have led to a directory.
            _ => self.skip(entered, &EntryView { is_dir: true, ..link }),
        }
    }

    /// Globs outrank ignore files, which outrank types. Any of them can bring in a hidden entry.
    fn skip<'a>(&'a self, entered: &'a EnteredDir, entry: &EntryView<'_>) -> Option<Skip<'a>> {
        let (text, is_dir) = (entry.name.text, entry.is_dir);
        if let Some(list) = &self.options.only {
            let path = entry.shown;
            if !(if is_dir { list.has_file_under(path) } else { list.has_file(path) }) {
                return Some(Skip::NotListed);
            }
        }
        if let (Some(globs), Some(path)) = (&self.globs, entry.from_cwd) {
            // On the command line, `!` excludes.
            match globs.decide(entry, [b"", path]) {
                Some(ruling) => return ruling.negated.then_some(Skip::Rule(ruling)),
                None if !is_dir && globs.has_plain_rule() => return Some(Skip::NoGlob),
                None => {}
            }
        }
        let mut wanted = match entered.rules.decide(entry) {
            Some(ruling) if !ruling.negated => return Some(Skip::Rule(ruling)),
            // Git never looks into `.git`, so its `!*/` does not ask for that.
            Some(ruling) => ruling.syntax != RuleSyntax::Git || text != b".git",
            None => false,
        };
        if let Some(types) = &self.types {
            let found = types.matched(as_path(text), is_dir);
            if found.is_ignore() {
                return Some(Skip::Type);
            }
            wanted |= found.is_whitelist();
        }
        let is_hidden = text.starts_with(b".") || entry.is_marked_hidden;
        (!wanted && !self.options.hidden && is_hidden).then_some(Skip::Hidden)
    }
}

/// What a link leads to. A directory that the walk is inside of is an error.
fn follow(entered: &EnteredDir, index: usize, context: &mut WalkContext<'_>) -> io::Result<Kind> {
    let target = entered.dir.stat(index, context.opener)?;
    let mut ancestors = std::iter::successors(Some(entered), |entered| entered.parent.as_deref());
    let is_target = |entered: &&EnteredDir| {
        let dir = Dir::open(entered.dir.path());
        dir.and_then(|dir| dir.stat()).is_ok_and(|stat| stat.id == target.id)
    };
    if target.kind == Kind::Dir
        && let Some(ancestor) = ancestors.find(is_target)
    {
        let shown = if ancestor.prefix.is_empty() { b"./" } else { &ancestor.prefix[..] };
        return Err(io::Error::other(format!(
            "file system loop: it leads back to {}",
            shown.as_bstr()
        )));
    }
    Ok(target.kind)
}
