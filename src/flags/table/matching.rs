//! The flags that say what to look for.

use crate::flags::flag::{Flag, Values, switch, takes};
use crate::flags::settings::PatternSource;
use crate::flags::value::{append, store};
use crate::pattern::{Boundary, CaseMode, Ending, EngineChoice, Scope, Syntax};

const ENGINES: [&str; 3] = ["default", "pcre2", "auto"];
const SCOPES: [&str; 2] = ["line", "file"];

#[rustfmt::skip]
pub(super) const PATTERNS: &[Flag] = &[
    takes("regexp", "PATTERN", |s, v| append(&mut s.patterns, Ok(PatternSource::Text(v.bytes()))))
        .short('e').in_editor_too().says(
        "Search for PATTERN, even if it starts with a dash",
        "Repeat it to find lines that match any of several. With -e or -f, every other argument \
         is a path."),
    takes("file", "FILE", |s, v| append(&mut s.patterns, Ok(PatternSource::File(v.0.into()))))
        .short('f').offers(Values::Files).in_editor_too().says(
        "Take patterns from FILE, one on each line",
        "A FILE of - is standard input. A blank line is a pattern that matches every line."),
    takes("and", "PATTERN", |s, v| append(&mut s.pattern.and, Ok(v.bytes()))).in_editor_too().says(
        "Keep only lines that also match PATTERN",
        "May be repeated. The case, word and literal flags apply to it, and its matches are \
         highlighted like those of the main pattern."),
    takes("not", "PATTERN", |s, v| append(&mut s.pattern.not, Ok(v.bytes()))).in_editor_too().says(
        "Drop lines that match PATTERN",
        "May be repeated. The case, word and literal flags apply to it."),
    takes("scope", "SCOPE", |s, v| store(&mut s.pattern.scope, v.choice(&SCOPES, [Scope::Line, Scope::File])))
        .one_of(&SCOPES).in_editor_too().says(
        "Apply --and and --not to each line, or to whole files",
        "Under file, a file must hold the main pattern and every --and pattern somewhere, and no \
         --not pattern. Its lines that match any of the wanted patterns are shown."),
    switch("fixed-strings", |s, on| s.pattern.syntax = if on { Syntax::Literal } else { Syntax::Regex })
        .short('F').negated("no-fixed-strings").in_editor_too().says(
        "Take patterns as plain text, not as regexes", ""),
    switch("ignore-case", |s, _| s.pattern.case = CaseMode::Insensitive).short('i').in_editor_too().says(
        "Match letters in either case",
        "Folding is Unicode's simple kind. The last of -i, -s and -S decides."),
    switch("smart-case", |s, _| s.pattern.case = CaseMode::Smart).short('S').in_editor_too().says(
        "Ignore case unless the pattern has a capital letter",
        "Only literal text counts: the W in \\W is no capital."),
    switch("case-sensitive", |s, _| s.pattern.case = CaseMode::Sensitive).short('s').in_editor_too().says(
        "Match case exactly (the default)", ""),
    switch("word-regexp", |s, _| s.pattern.boundary = Boundary::Word).short('w').in_editor_too().says(
        "Match only where no word character stands on either side",
        "The last of -w and -x decides."),
    switch("line-regexp", |s, _| s.pattern.boundary = Boundary::Line).short('x').in_editor_too().says(
        "Match only whole lines", ""),
    switch("invert-match", |s, on| s.scan.invert = on).short('v').negated("no-invert-match").in_editor_too().says(
        "Select the lines that do not match", ""),
    switch("overlapping", |s, on| s.pattern.overlapping = on).negated("no-overlapping").in_editor_too().says(
        "Report every occurrence of a literal, also inside another",
        "It shows with -o, --count-matches, --vimgrep and --json. A regex is an error."),
    switch("multiline", |s, on| {
        s.pattern.multiline = on;
        s.scan.stop_on_nonmatch &= !on;
    }).short('U').negated("no-multiline").in_editor_too().says(
        "Let a match run over line ends",
        "A pattern that can do so needs each file whole in memory; see --max-buffer. Turns \
         --stop-on-nonmatch off."),
    switch("multiline-dotall", |s, on| s.pattern.dot_all = on).negated("no-multiline-dotall").in_editor_too().says(
        "Under -U, let a dot match a line end too", ""),
    switch("crlf", |s, on| {
        if on || s.ending != Some(Ending::Nul) {
            s.ending = Some(if on { Ending::Crlf } else { Ending::Lf });
        }
    }).negated("no-crlf").in_editor_too().says(
        "End lines with CRLF, and let no pattern match a CR",
        "Without this flag, a CR before an LF already counts as part of the line ending, unless \
         the pattern names a CR. The negation makes every CR ordinary text."),
    switch("null-data", |s, _| s.ending = Some(Ending::Nul)).in_editor_too().says(
        "End lines with NUL, not LF",
        "No file counts as binary then. Takes the place of --crlf."),
    switch("no-unicode", |s, on| s.pattern.ascii_only = on).negated("unicode").in_editor_too().says(
        "Match bytes: classes, case and word edges know only ASCII", ""),
    switch("no-pcre2-unicode", |s, on| s.pattern.ascii_only = on).negated("pcre2-unicode").in_editor_too().says(
        "An older name for --no-unicode", ""),
    switch("pcre2", |s, on| s.pattern.engine = if on { EngineChoice::Pcre2 } else { EngineChoice::Native })
        .short('P').negated("no-pcre2").in_editor_too().says(
        "Use PCRE2, which has look-around and backreferences", ""),
    takes("engine", "ENGINE", |s, v| {
        let engines = [EngineChoice::Native, EngineChoice::Pcre2, EngineChoice::Auto];
        store(&mut s.pattern.engine, v.choice(&ENGINES, engines))
    }).one_of(&ENGINES).in_editor_too().says(
        "Choose the regex engine",
        "Under auto, PCRE2 gets only the patterns that the default engine refuses."),
    switch("auto-hybrid-regex", |s, on| s.pattern.engine = if on { EngineChoice::Auto } else { EngineChoice::Native })
        .negated("no-auto-hybrid-regex").in_editor_too().says(
        "An older name for --engine auto", ""),
    takes("regex-size-limit", "SIZE", |s, v| store(&mut s.pattern.regex_size_limit, v.size())).in_editor_too().says(
        "Refuse a regex that compiles to more than SIZE (100M)",
        "A SIZE is a number of bytes, or a number and K, M or G."),
    takes("dfa-size-limit", "SIZE", |s, v| store(&mut s.pattern.dfa_size_limit, v.size())).in_editor_too().says(
        "Let each job's regex cache grow to SIZE (64M)",
        "A full cache makes a search slower, never wrong."),
];
