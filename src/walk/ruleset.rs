//! One list of gitignore patterns. The last one that matches decides.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::sync::OnceLock;

use bstr::ByteSlice;
use bytes::Bytes;
use ignore::gitignore::{Gitignore, GitignoreBuilder};

use super::options::Glob;
use super::outline::{Name, Outline};

/// A rule that matched.
#[derive(Clone, Copy)]
pub(super) struct Ruling<'a> {
    /// The rule starts with `!`.
    pub negated: bool,
    pub line: &'a str,
    pub origin: &'a [u8],
}

pub(super) struct RuleSet {
    /// The file that the rules are from.
    origin: Vec<u8>,
    text: Bytes,
    ignore_case: bool,
    /// Parsed on first use: the daemon remembers most choices, and needs no rules for those.
    parsed: OnceLock<Parsed>,
}

struct Parsed {
    /// Apart from the rules, so that the test that rejects nearly all of them runs over one array.
    pairs: Vec<u64>,
    rules: Vec<Rule>,
}

struct Rule {
    glob: Glob,
    outline: Outline,
    matcher: OnceLock<Option<Gitignore>>,
}

fn builder(line: &str, ignore_case: bool) -> Result<GitignoreBuilder, ignore::Error> {
    let mut builder = GitignoreBuilder::new(".");
    builder.case_insensitive(ignore_case)?.add_line(None, line)?;
    Ok(builder)
}

fn is_rule(line: &str) -> bool {
    !line.starts_with('#') && !line.trim_end().is_empty()
}

/// The lines up to the first that is not UTF-8, and the number of that one.
fn lines(text: &[u8]) -> impl Iterator<Item = Result<&str, usize>> {
    let text = text.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(text);
    text.lines().zip(1..).map(|(line, number)| line.to_str().map_err(|_| number))
}

impl Parsed {
    fn new(globs: impl Iterator<Item = Glob>) -> Parsed {
        let rule =
            |glob: Glob| Rule { outline: Outline::new(&glob.text), glob, matcher: OnceLock::new() };
        let rules: Vec<Rule> = globs.filter(|glob| is_rule(&glob.text)).map(rule).collect();
        Parsed { pairs: rules.iter().map(|rule| rule.outline.pairs()).collect(), rules }
    }
}

impl RuleSet {
    pub(super) fn from_file(origin: Vec<u8>, text: Bytes, ignore_case: bool) -> RuleSet {
        RuleSet { origin, text, ignore_case, parsed: OnceLock::new() }
    }

    pub(super) fn from_globs(globs: &[Glob]) -> Result<RuleSet, String> {
        for glob in globs {
            let mut strict = GitignoreBuilder::new(".");
            strict
                .allow_unclosed_class(false)
                .add_line(None, &glob.text)
                .map_err(|e| e.to_string())?;
        }
        let set = RuleSet::from_file(b"--glob".to_vec(), Bytes::new(), false);
        set.parsed.get_or_init(|| Parsed::new(globs.iter().cloned()));
        Ok(set)
    }

    pub(super) fn origin(&self) -> &[u8] {
        &self.origin
    }

    pub(super) fn text(&self) -> &[u8] {
        &self.text
    }

    /// What is wrong with the file, a line at a time.
    pub(super) fn faults(&self) -> Vec<String> {
        let mut faults = Vec::new();
        for (line, number) in lines(&self.text).zip(1..) {
            match line {
                Ok(line) if line.contains(['[', '{', '}', '\\']) => {
                    faults
                        .extend(builder(line, false).err().map(|e| format!("line {number}: {e}")));
                }
                Ok(_) => {}
                Err(number) => {
                    faults
                        .push(format!("line {number}: not UTF-8, so no rule from here on applies"));
                    break;
                }
            }
        }
        faults
    }

    /// Whether any rule lacks the `!`.
    pub(super) fn has_plain_rule(&self) -> bool {
        self.parsed().rules.iter().any(|rule| !rule.glob.text.starts_with('!'))
    }

    fn parsed(&self) -> &Parsed {
        self.parsed.get_or_init(|| {
            let glob = |line: &str| Glob { text: line.to_owned(), ignore_case: self.ignore_case };
            Parsed::new(lines(&self.text).map_while(Result::ok).map(glob))
        })
    }

    /// `path`'s two parts, joined, lead from the rules' directory to the entry called `name`.
    pub(super) fn decide(
        &self,
        name: &Name<'_>,
        path: [&[u8]; 2],
        is_dir: bool,
    ) -> Option<Ruling<'_>> {
        let Parsed { pairs, rules } = self.parsed();
        let mut end = pairs.len();
        while let Some(index) = pairs[..end].iter().rposition(|&pairs| name.has_pairs(pairs)) {
            end = index;
            let Rule { glob, outline, matcher } = &rules[index];
            if !outline.admits_name(name) {
                continue;
            }
            let joined;
            let path = if path[0].is_empty() {
                path[1]
            } else {
                joined = path.concat();
                &joined
            };
            if outline.admits_path(path)
                && let Some(matcher) =
                    matcher.get_or_init(|| builder(&glob.text, glob.ignore_case).ok()?.build().ok())
                && let found = matcher.matched(OsStr::from_bytes(path), is_dir)
                && !found.is_none()
            {
                let negated = found.is_whitelist();
                return Some(Ruling { negated, line: &glob.text, origin: &self.origin });
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn outlines_never_change_what_the_whole_matcher_decides() {
        let parts = [
            "a", "b", "A", ".c", "ab", "*", "**", "?", "/", "/", "[ab]", "[!a]", "[a-c]", "[+-9]",
            "[", "]", "{a,b}", "{a/b,c}", "{a,}", "\\*", "\\", "\\/", " ", "!", "#", "é", "-",
        ];
        let names = ["a", "b", "A", "ab", "a.c", "ba.c", ".c", "*", "[", "a ", "!a", "#", "é", "c"];
        let mut rng = fastrand::Rng::with_seed(7);
        for _ in 0..2500 {
            let mut line =
                || (0..rng.usize(1..5)).map(|_| parts[rng.usize(..parts.len())]).collect();
            let (lines, ignore_case): ([String; 3], _) = ([line(), line(), line()], rng.bool());
            let mut whole = GitignoreBuilder::new(".");
            whole.case_insensitive(ignore_case).unwrap();
            lines.iter().for_each(|line| _ = whole.add_line(None, line));
            let whole = whole.build().unwrap();
            let set = RuleSet::from_file(Vec::new(), lines.join("\n").into(), ignore_case);
            for _ in 0..60 {
                let path: Vec<_> =
                    (0..rng.usize(1..4)).map(|_| names[rng.usize(..names.len())]).collect();
                let (name, is_dir) = (Name::new(path[path.len() - 1].as_bytes()), rng.bool());
                let path = path.join("/");
                let expected = whole.matched(&path, is_dir);
                assert_eq!(
                    set.decide(&name, [b"", path.as_bytes()], is_dir).map(|ruling| ruling.negated),
                    (!expected.is_none()).then(|| expected.is_whitelist()),
                    "{lines:?} on {path:?}"
                );
            }
        }
    }
}
