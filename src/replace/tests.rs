//! The edits and the diff against a plain reference: decode all, replace with the regex crate, encode all.

use std::io;
use std::ops::Range;

use encoding_rs::{SHIFT_JIS, UTF_16BE, UTF_16LE, WINDOWS_1251};
use regex_automata::meta::Regex;

use super::diff::{Diff, DiffStyle};
use super::edits::{EditSink, find_edits, scanner_for};
use super::survey::Survey;
use crate::pattern::PatternOptions;
use crate::scan::{SEGMENT, ScanOptions, Scanner};
use crate::source::{Decoding, RandomAccess};

/// A pattern, its replacement, and whether it may span lines.
const CHANGES: [(&str, &str, bool); 9] = [
    (r"old_(\w+)", "new_${1}_я", false),
    ("яблоко", "сок\nи", false),
    (r"^(\w+) (\w+)", "$2 $1", false),
    ("$", ";", false),
    ("^", "// ", false),
    (" +", "", false),
    (r"a\n", "", true),
    (r"(\w+)\n(\w+)", "$2\n\n$1", true),
    (r"\n+", " ", true),
];

/// Ways to save a text, each with the `-E` that it needs.
#[derive(Clone, Copy, Debug)]
enum Saving {
    Utf8 {
        marked: bool,
    },
    Utf16 {
        is_big_endian: bool,
    },
    Utf32,
    Named(&'static str),
    /// Windows-1251, with enough Russian for a sure guess.
    Guessed,
}

const RUSSIAN: &str = "Съешь же ещё этих мягких французских булок, да выпей чаю. Широкая электрификация \
    южных губерний даст мощный толчок подъёму сельского хозяйства.\n";

fn save(text: &str, saving: Saving) -> Vec<u8> {
    let marked = format!("\u{FEFF}{text}");
    match saving {
        Saving::Utf8 { marked: false } => text.into(),
        Saving::Utf8 { marked: true } => marked.into(),
        Saving::Utf16 { is_big_endian: true } => {
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect()
        }
        Saving::Utf16 { .. } => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        Saving::Utf32 => marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        Saving::Named("sjis") => SHIFT_JIS.encode(text).0.into(),
        Saving::Named(_) | Saving::Guessed => WINDOWS_1251.encode(text).0.into(),
    }
}

/// `text` has LF line endings.
fn reference(text: &str, (pattern, template, spans_lines): (&str, &str, bool)) -> String {
    let regex = Regex::new(pattern).unwrap();
    let replace = |text: &str| {
        let (mut new, mut copied) = (String::new(), 0);
        for groups in regex.captures_iter(text) {
            let found = groups.get_match().unwrap();
            new += &text[copied..found.start()];
            groups.interpolate_string_into(text, template, &mut new);
            copied = found.end();
        }
        new + &text[copied..]
    };
    if spans_lines {
        return replace(text);
    }
    let line = |line: &str| {
        line.strip_suffix('\n').map_or_else(|| replace(line), |own| replace(own) + "\n")
    };
    text.split_inclusive('\n').map(line).collect()
}

fn random_text(rng: &mut fastrand::Rng, saving: Saving) -> String {
    // In UTF-16, U+0A0A has the bytes of a line feed. In Shift-JIS, the second byte of ソ is a backslash.
    let rare = match saving {
        Saving::Named("sjis") => "ソ",
        Saving::Named(_) | Saving::Guessed => "ё",
        _ => "\u{A0A}😀",
    };
    let words = ["old_x", "old_a", "a", "яблоко", " ", "  ", "\n", "\n", "b\nb\nb\nb\n", rare];
    let mut text =
        String::from(if matches!(saving, Saving::Guessed) { RUSSIAN } else { "one line\n" });
    if rng.usize(..8) == 0 {
        // What follows lies across the edge of a segment.
        let len = SEGMENT - rng.usize(..40) - save(&text, saving).len();
        text += &format!("{}\n", "-".repeat(len - 1));
    }
    text.extend((0..rng.usize(..30)).map(|_| words[rng.usize(..words.len())]));
    text
}

#[derive(Default)]
struct Gathered(Vec<(Range<u64>, Vec<u8>)>);

impl EditSink for Gathered {
    fn edit(&mut self, old: Range<u64>, new: &[u8]) -> io::Result<()> {
        self.0.push((old, new.to_vec()));
        Ok(())
    }
}

fn scanner((pattern, template, multiline): (&str, &str, bool), decoding: Decoding) -> Scanner {
    let (patterns, replacement) = (vec![pattern.into()], Some(template.into()));
    let options =
        PatternOptions { patterns, replacement, multiline, rewrites: true, ..Default::default() };
    scanner_for(&options, &ScanOptions { decoding, ..Default::default() }).unwrap()
}

fn edit(saved: &[u8], scanner: &Scanner, sink: &mut dyn EditSink) -> Result<u64, String> {
    let file = RandomAccess::Held(saved.to_vec().into());
    let survey = Survey::of(&file, scanner).map_err(|error| error.to_string())?.ok_or("binary")?;
    find_edits(&file, &survey, scanner, u64::MAX, sink, &mut |_| Ok(()))
        .map_err(|halt| halt.to_string())
}

fn rewritten(saved: &[u8], scanner: &Scanner) -> Result<Vec<u8>, String> {
    let (mut edits, mut bytes) = (Gathered::default(), saved.to_vec());
    edit(saved, scanner, &mut edits)?;
    for (old, new) in edits.0.into_iter().rev() {
        bytes.splice(old.start as usize..old.end as usize, new);
    }
    Ok(bytes)
}

/// Applies a diff strictly: each hunk must be just where, and as long as, its header says.
fn patched(old: &[u8], diff: &[u8]) -> Vec<u8> {
    let diff = bstr::ByteSlice::replace(diff, "\n\\ No newline at end of file\n", "\0\n");
    let old: Vec<&[u8]> = old.split_inclusive(|&byte| byte == b'\n').collect();
    let (mut new, mut at) = (Vec::<&[u8]>::new(), 0);
    let mut rows = diff.split_inclusive(|&byte| byte == b'\n').skip(2).peekable();
    while let Some(header) = rows.next() {
        let numbers = str::from_utf8(header).unwrap().split(|c: char| !c.is_ascii_digit());
        let numbers: Vec<usize> = numbers.filter_map(|number| number.parse().ok()).collect();
        let [old_start, new_start] =
            [0, 2].map(|at| numbers[at] - usize::from(numbers[at + 1] > 0));
        new.extend(&old[at..old_start]);
        at = old_start;
        while let Some(row) = rows.next_if(|row| row[0] != b'@') {
            let line = row[1..].strip_suffix(b"\0\n").unwrap_or(&row[1..]);
            if row[0] != b'+' {
                assert_eq!(line, old[at]);
                at += 1;
            }
            new.extend((row[0] != b'-').then_some(line));
        }
        assert_eq!([at, new.len()], [old_start + numbers[1], new_start + numbers[3]]);
    }
    [&new[..], &old[at..]].concat().concat()
}

#[test]
fn edits_and_diffs_give_what_the_reference_does() {
    let savings = [
        Saving::Utf8 { marked: false },
        Saving::Utf8 { marked: true },
        Saving::Utf16 { is_big_endian: true },
        Saving::Utf16 { is_big_endian: false },
        Saving::Utf32,
        Saving::Named("sjis"),
        Saving::Named("cp1251"),
        Saving::Guessed,
    ];
    let mut rng = fastrand::Rng::with_seed(1);
    for (change, saving) in
        CHANGES.into_iter().flat_map(|change| savings.map(|saving| (change, saving)))
    {
        // An ASCII pattern sees a legacy line as bytes, of which `\w` takes only some.
        if matches!(saving, Saving::Guessed) && change.0.contains(r"\w") {
            continue;
        }
        let named = if let Saving::Named(label) = saving {
            Decoding::Named(label.into())
        } else {
            Decoding::Guess
        };
        let scanner = scanner(change, named);
        for ending in ["\n", "\r\n", "\r"].into_iter().cycle().take(45) {
            let text = random_text(&mut rng, saving) + "z" + ["", "\n"][rng.usize(..2)];
            let [old, new] = [&text, &reference(&text, change)]
                .map(|text| save(&text.replace('\n', ending), saving));
            let case = format!("{change:?} {saving:?} {ending:?} {:?}", text.replace("----", ""));
            assert!(rewritten(&old, &scanner).expect(&case) == new, "{case}");
            if !matches!(saving, Saving::Utf16 { .. } | Saving::Utf32) {
                let style =
                    DiffStyle { context: rng.usize(1..4), is_coloured: false, escapes: false };
                let mut diff = Diff::new(&RandomAccess::Held(old.clone().into()), b"name", style);
                edit(&old, &scanner, &mut diff).unwrap();
                assert!(patched(&old, &diff.finish().unwrap()) == new, "{case}");
            }
        }
    }
}

#[test]
fn a_guess_is_used_only_where_it_cannot_matter() {
    let french = b"un caf\xE9 cr\xE8me, old\n";
    let japanese = SHIFT_JIS.encode("これは日本語のソースです。old\n").0;
    let unmarked: Vec<u8> = "an old line\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    /// A file, a pattern, its replacement, and the result if there is to be one.
    type Case<'a> = (&'a [u8], &'a str, &'a str, Option<&'a [u8]>);
    let cases: [Case<'_>; 14] = [
        (french, "old", "new", Some(b"un caf\xE9 cr\xE8me, new\n")),
        (french, "café", "thé", Some(b"un th\xE9 cr\xE8me, old\n")),
        (french, "café", "€", None),
        (french, "café", "чай", None),
        (french, "old", "é", None),
        (french, "é", "e", None),
        (&japanese, r"\\", "/", None),
        (b"puts(\"\x95\x5C\x8E\xA6\\n\");\n", r"\\", "/", None),
        (french, r"caf\w*", "$0!", None),
        (french, "un .*", "", None),
        (french, "^", "> ", Some(b"> un caf\xE9 cr\xE8me, old\n")),
        (&unmarked, "n old line", "", Some(b"a\0\n\0")),
        (&unmarked[..8], "an", "a", None),
        // A stray byte does not make a file of UTF-8 anything else.
        (b"\xC3\xA9t\xC3\xA9 \xFF\nold\n", "old", "é", Some(b"\xC3\xA9t\xC3\xA9 \xFF\n\xC3\xA9\n")),
    ];
    for (saved, pattern, template, expected) in cases {
        match (rewritten(saved, &scanner((pattern, template, false), Decoding::Guess)), expected) {
            (Ok(new), Some(expected)) => assert_eq!(new, expected),
            (Err(why), None) => assert!(why.contains("-E"), "{why}"),
            (outcome, _) => panic!("{pattern} to {template}: {outcome:?}"),
        }
    }
}

#[test]
fn bytes_that_are_no_characters_are_copied_even_within_a_group() {
    for (encoding, unit) in
        [(UTF_16LE, u16::to_le_bytes as fn(u16) -> [u8; 2]), (UTF_16BE, u16::to_be_bytes)]
    {
        let save = |units: &[u16]| units.iter().copied().flat_map(unit).collect::<Vec<u8>>();
        let scanner =
            scanner((r"\((.*)\)", "[$1]", false), Decoding::Named(encoding.name().into()));
        let [old, new] = [*b"()", *b"[]"]
            .map(|[open, close]| save(&[0xDC00, 32, open.into(), 0xD800, 97, close.into()]));
        assert_eq!(rewritten(&old, &scanner), Ok(new));
    }
}

#[test]
fn what_would_damage_a_file_is_an_error() {
    let fault =
        |saved: &[u8], change, decoding| rewritten(saved, &scanner(change, decoding)).unwrap_err();
    assert!(fault(b"a,\r\nb", (r",\s", ", ", true), Decoding::Guess).contains("CRLF"));
    assert!(
        fault(b"\x1B$B$3$s$K$A$O\x1B(B", ("K", "k", false), Decoding::Guess)
            .contains("ISO-2022-JP")
    );
    for utf8 in ["\u{FEFF}old", "old é"] {
        assert!(
            fault(utf8.as_bytes(), ("old", "é", false), Decoding::Named("latin1".into()))
                .contains("is UTF-8")
        );
    }
}

#[test]
fn no_character_of_utf8_is_split() {
    let rewrite =
        |pattern| rewritten("é\n".as_bytes(), &scanner((pattern, "-", false), Decoding::Guess));
    assert_eq!(rewrite("x*"), Ok("-é-\n".into()));
    assert_eq!(rewrite(""), Ok("-é-\n".into()));
    assert_eq!(rewrite(r"(?-u:\xA9)"), Ok(b"\xC3-\n".into()));
}
