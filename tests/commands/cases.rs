//! Seeded trees and command lines, for comparing one way of searching with another.

use std::time::{Duration, UNIX_EPOCH};

use fastrand::Rng;

use crate::scratch::Scratch;

const WORDS: [&str; 24] = [
    "foo",
    "bar",
    "Foo",
    "FOO",
    "baz",
    "foobar",
    "foo_bar",
    "a",
    "ab",
    "x1",
    "42",
    "café",
    "CAFÉ",
    "привет",
    "日本",
    "😀",
    "K",
    "\u{212A}",
    "(foo)",
    "foo.bar",
    "-",
    "\t",
    "  ",
    "\"q\\",
];

pub const DIRECTORIES: [&str; 8] = ["", "", "src/", "src/deep/", "docs/", ".hid/", "a/", "a+/é d/"];

pub const NAMES: [&str; 14] = [
    "a.rs",
    "b.rs",
    "B.RS",
    "main.c",
    "x.py",
    "notes.txt",
    "a.log",
    "Makefile",
    ".secret",
    "é.md",
    "a b.txt",
    "a-",
    "z",
    "data.json",
];

const RULES: [&str; 18] = [
    "*.log",
    "!a.log",
    "*.rs",
    "!b.rs",
    "/src",
    "src/",
    "deep",
    "!deep",
    "**/deep/*.c",
    "docs/*",
    "!docs/z",
    "!.secret",
    "!.hid",
    "# z",
    "[ab].*",
    "*.{py,md}",
    "a*",
    "/z",
];

const PATTERNS: [&str; 44] = [
    "foo",
    "foo",
    "bar",
    "Foo",
    "a",
    "k",
    "café",
    "привет",
    "😀",
    "foo bar",
    "foo|bar",
    "foo|foobar",
    "ba[rz]",
    r"\w+",
    r"\d+",
    r"\bfoo\b",
    r"fo+\s+\w+",
    "^foo",
    "bar$",
    "^$",
    "^",
    "$",
    "",
    ".",
    "x*",
    "(foo)(bar)?",
    r"(?P<w>b)(a.)",
    r"[A-Z]{3}",
    r"\p{Cyrillic}+",
    r"foo.*bar",
    r"\w{3}\s+\w{3}",
    r"(?i)FOO",
    r"\s+$",
    "[^a-z ]+",
    r"foo\.bar",
    r"\Bo",
    r"\(foo\)",
    "nowhere",
    r"foo\nbar",
    r"o\s+b",
    r"(?s)foo.{0,9}a",
    r"foo(?=bar)",
    "(",
    r"\w\n",
];

const MATCHING: &[&str] = &[
    "-i",
    "-S",
    "-s",
    "-w",
    "-x",
    "-v",
    "-F",
    "-U",
    "-U --multiline-dotall",
    "--crlf",
    "--no-crlf",
    "--null-data",
    "--no-unicode",
    "--stop-on-nonmatch",
    "-P",
    "--engine auto",
    "--no-pcre2",
    "-m 1",
    "-m 2",
    "-m 0",
    "-a",
    "--binary",
    "-E latin1",
    "-E none",
    "-E utf-16le",
    "--no-encoding",
    "--no-invert-match",
    "--no-fixed-strings",
    "--dfa-size-limit 1M",
    "--regex-size-limit 10M",
    "--no-multiline",
    "--auto-hybrid-regex",
    "-z",
];

const CHOOSING: &[&str] = &[
    "--hidden",
    "--no-hidden",
    "-u",
    "-uu",
    "-uuu",
    "--no-ignore",
    "--ignore",
    "--no-ignore-dot",
    "--no-ignore-vcs",
    "--no-ignore-exclude",
    "--no-ignore-global",
    "--no-ignore-parent",
    "--no-require-git",
    "--ignore-file ../rules",
    "--no-ignore-files",
    "--ignore-file-case-insensitive",
    "-g *.rs",
    "-g !*.rs",
    "-g !src",
    "-g src/**",
    "-g !/docs",
    "--iglob *.rs",
    "--glob-case-insensitive",
    "-g .secret",
    "-t rust",
    "-T c",
    "-t py -t txt",
    "-t all",
    "--type-add mine:*.log -t mine",
    "--type-clear rust",
    "-d 0",
    "-d 1",
    "--maxdepth 2",
    "--max-filesize 60",
    "-L",
    "--one-file-system",
    "--sortr path",
    "--sort modified",
    "--sortr modified",
    "-j 1",
    "--threads 3",
];

const SHOWING: &[&str] = &[
    "-n",
    "-N",
    "-H",
    "-I",
    "--heading",
    "--no-heading",
    "--column",
    "-b",
    "-o",
    "-A 1",
    "-B 1",
    "-C 2",
    "-A 0",
    "--passthru",
    "-r X",
    "-r <$0>",
    "-r ${1}-$w$2",
    "--replace=",
    "--vimgrep",
    "--trim",
    "-M 12",
    "-M 12 --max-columns-preview",
    "-0",
    "-p",
    "--color always",
    "--color=ansi --colors match:none",
    "--color always --colors highlight:bg:yellow --colors line:style:underline --colors path:fg:0,128,255",
    "--color always --hyperlink-format vscode",
    "--color always --hyperlink-format default",
    "--path-separator |",
    r"--field-match-separator \t",
    "--field-context-separator ::",
    "--context-separator ==",
    "--no-context-separator",
    "--line-buffered",
    "--block-buffered",
    "--no-messages",
    "-c",
    "--count-matches",
    "--include-zero",
    "-l",
    "--files-without-match",
    "--json",
    "--json",
    "--no-json",
    "-q",
    "--stats",
];

/// What editors run, with `Q` for the pattern.
pub const EDITOR_COMMANDS: [&str; 16] = [
    "--hidden --no-require-git --ignore-case -g !.git -g !*.log --max-filesize 9000 --no-ignore-parent --follow \
     --crlf --engine auto --regexp Q --no-config --no-ignore-global --json -- .",
    "--hidden --no-require-git --ignore-case --encoding latin1 --crlf --regexp Q --no-config --json --multiline -- .",
    "--files --hidden --case-sensitive --no-require-git -g !.git --follow --no-config",
    "--files --hidden --case-sensitive --no-require-git -g *.rs --quiet --no-config",
    "--vimgrep -uu Q",
    "--color=never --no-heading --with-filename --line-number --column --smart-case -- Q",
    "--column --line-number --no-heading --color=always --smart-case --max-columns=4096 -e Q",
    "--color=never --no-heading --with-filename --line-number --column --smart-case --replace SEP${0}SEP \
     --max-columns=500 --max-columns-preview --glob=!.git -0 --no-hidden -- Q",
    "--replace=R --line-number --heading --column --max-columns=0 --field-match-separator=: --block-buffered \
     --with-filename --hyperlink-format=none --json --regexp Q",
    "--replace=R --passthrough --no-line-number --no-column --no-heading --no-filename Q top.txt",
    "--null -nH --no-heading --no-messages -g !*/ -e Q top.txt src/a.rs missing docs",
    "--null --line-buffered --color=never --max-columns=1000 --path-separator / --smart-case --no-heading \
     --with-filename --line-number --search-zip -P -e Q .",
    "--no-config --color=ansi --line-number --no-heading --no-column --with-filename --fixed-strings --smart-case \
     --hidden --glob=!/.git -- Q .",
    "--color=always --colors=match:fg:red --colors=path:fg:magenta --colors=line:fg:green --colors=column:none -n \
     --column --heading --no-config --type-add=mine:*.log --type=all -e Q",
    "--json --ignore-case --regexp Q --context 1 --max-count 3 --no-ignore-vcs --no-ignore-exclude \
     --ignore-file ../rules --threads 4 TREE",
    "--no-config --json --hidden --no-messages --glob=!**/.git/** -- Q .",
];

/// A file of this name stands beside a tree that may have binary files.
pub const HAS_BINARY_FILES: &str = "binary";

pub const NEWEST_FIRST: &str =
    "--files-with-matches --sortr=modified --regexp Q --no-messages -- TREE";

pub fn pick<'a>(rng: &mut Rng, from: &[&'a str]) -> &'a str {
    from[rng.usize(..from.len())]
}

pub fn rules(rng: &mut Rng) -> String {
    let ending = pick(rng, &["\n", "\n", "\r\n"]);
    (0..rng.usize(1..4)).map(|_| format!("{}{ending}", pick(rng, &RULES))).collect()
}

/// Mostly plain lines, and now and then each odd way that a file can be.
pub fn contents(rng: &mut Rng, with_binary: bool) -> Vec<u8> {
    let ending = if rng.usize(..7) == 0 { "\r\n" } else { "\n" };
    let mut text = String::new();
    for _ in 0..rng.usize(..9) {
        let words: Vec<_> = (0..rng.usize(..5)).map(|_| pick(rng, &WORDS)).collect();
        text += &(words.join(" ") + ending);
    }
    if rng.usize(..5) == 0 {
        text.truncate(text.trim_end_matches(ending).len());
    }
    let mut bytes = text.clone().into_bytes();
    match rng.usize(..16) {
        // ripgrep reads three bytes first, and may print a line from them before it sees the NUL.
        0 if with_binary && !bytes.iter().take(3).any(|&byte| byte == b'\n') => {
            bytes.insert(rng.usize(..=bytes.len()), 0)
        }
        1 => bytes.insert(rng.usize(..=bytes.len()), 0xFF),
        2 => bytes = format!("\u{FEFF}{text}").into_bytes(),
        3 => bytes = format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        _ => {}
    }
    bytes
}

pub fn tree(rng: &mut Rng) -> Scratch {
    let scratch = Scratch::new();
    let with_binary = rng.bool();
    if with_binary {
        scratch.write(scratch.home.join(HAS_BINARY_FILES), "");
    }
    let random =
        (0..rng.usize(3..16)).map(|_| [pick(rng, &DIRECTORIES), pick(rng, &NAMES)].concat());
    let mut paths: Vec<_> =
        random.chain(["top.txt", "src/a.rs", "docs/z"].map(String::from)).collect();
    paths.iter().for_each(|path| scratch.write(path, contents(rng, with_binary)));
    let ignore_files = [".gitignore", ".gitignore", ".ignore", ".rgignore", ".git/info/exclude"];
    for _ in 0..rng.usize(..5) {
        let directory = if rng.usize(..6) == 0 { "../" } else { pick(rng, &DIRECTORIES) };
        paths.push([directory, pick(rng, &ignore_files)].concat());
        scratch.write(paths.last().unwrap(), rules(rng));
    }
    scratch.write("../rules", rules(rng));
    scratch.write("../.config/git/ignore", if rng.bool() { rules(rng) } else { String::new() });
    if rng.usize(..4) > 0 {
        std::fs::create_dir_all(scratch.path(".git")).unwrap();
    }
    // Wine cannot make links, and Windows lets few users.
    #[cfg(unix)]
    for (path, target) in
        [("to-docs", "docs"), ("docs/loop", ".."), ("broken", "none"), ("src/l.rs", "../top.txt")]
    {
        if rng.usize(..4) == 0 {
            scratch.link(path, target);
        }
    }
    rng.shuffle(&mut paths);
    for (path, seconds) in paths.iter().zip(1_000_000..) {
        let file = std::fs::File::options().write(true).open(scratch.path(path)).unwrap();
        file.set_modified(UNIX_EPOCH + Duration::from_secs(seconds)).unwrap();
    }
    scratch
}

/// One of the editors' command lines, with a pattern put in.
pub fn editor_command(rng: &mut Rng, template: &str, scratch: &Scratch) -> Vec<String> {
    let fill = |word| match word {
        "Q" => pick(rng, &PATTERNS).to_owned(),
        "TREE" => scratch.tree.to_str().unwrap().to_owned(),
        _ => word.to_owned(),
    };
    template.split_whitespace().map(fill).collect()
}

pub fn command_line(rng: &mut Rng) -> Vec<String> {
    let mut groups: Vec<Vec<&str>> = Vec::new();
    for (flags, most) in [(MATCHING, 2), (CHOOSING, 3), (SHOWING, 4)] {
        groups.extend((0..rng.usize(..=most)).map(|_| pick(rng, flags).split(' ').collect()));
    }
    groups.push(if rng.usize(..12) == 0 {
        vec!["--files"]
    } else {
        vec!["-e", pick(rng, &PATTERNS)]
    });
    if rng.usize(..8) == 0 {
        groups.push(vec!["-e", pick(rng, &PATTERNS)]);
    }
    let paths = [
        "",
        "",
        "",
        "",
        ".",
        "src",
        "./src/",
        "top.txt",
        "top.txt src/a.rs",
        "src docs",
        "../tree",
        "missing docs",
    ];
    groups.push(pick(rng, &paths).split_whitespace().collect());
    rng.shuffle(&mut groups);
    groups.concat().into_iter().map(String::from).collect()
}
