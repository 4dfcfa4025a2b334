//! Random rules and names with odd characters, against the real Git as a black box.
//!
//! `BMG_TEST_TREES` and `BMG_TEST_SEED` make a longer or a different run.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use bstr::{BString, ByteSlice};
use fastrand::Rng;

use crate::scratch::{BMG, Scratch, run, setting};

/// Each directory has rules of its own, so that one run of Git judges many.
const DIRECTORIES: usize = 40;
const COMMON: &[u8] = b"aaabbAB.";
const ODD: &[u8] = b"zZ19 \t\r\n\x0B\x0C\x7F-!^#[]{},:*?\\\xC3\xA9\x89\xFF";
const WILDCARDS: &str = r"* * * ** ** *** ? ? / / /**/ **/ /** \/ \ [ ] {a,b} é";
const CLASS_PARTS: &str = r"a b A z - - a-z A-Z z-a +-9 Z-a ] [ \ \] \- ! ^ / . é [: :] [:x:] [::]
    [:alnum:] [:alpha:] [:blank:] [:cntrl:] [:digit:] [:graph:] [:lower:] [:print:] [:punct:]
    [:space:] [:upper:] [:xdigit:]";

fn word(rng: &mut Rng, words: &'static str) -> &'static [u8] {
    rng.choice(words.split_whitespace().collect::<Vec<_>>()).unwrap().as_bytes()
}

fn name_byte(rng: &mut Rng) -> u8 {
    let bytes = if rng.usize(..3) == 0 { ODD } else { COMMON };
    bytes[rng.usize(..bytes.len())]
}

fn name(rng: &mut Rng) -> Vec<u8> {
    let name: Vec<u8> = (0..rng.usize(1..4)).map(|_| name_byte(rng)).collect();
    if matches!(&name[..], b"." | b"..") { b"a".into() } else { name }
}

fn class(rng: &mut Rng) -> Vec<u8> {
    let mut class = word(rng, "[ [ [! [^").to_vec();
    for _ in 0..rng.usize(1..4) {
        class.extend(word(rng, CLASS_PARTS));
    }
    class.push(b']');
    class
}

/// A path with some of its bytes changed, so that the rule has a fair chance to match.
fn rule(rng: &mut Rng, paths: &[Vec<u8>]) -> Vec<u8> {
    let path = &paths[rng.usize(..paths.len())];
    let names: Vec<_> = path.split_str("/").collect();
    let first = rng.usize(..names.len());
    let mut rule = rng.choice(["", "", "", "", "!", "/", "!/", "**/"]).unwrap().as_bytes().to_vec();
    for byte in names[first..=rng.usize(first..names.len())].join(&b'/') {
        match rng.usize(..14) {
            0 | 1 => rule.extend(word(rng, WILDCARDS)),
            2 => rule.extend([word(rng, WILDCARDS), &[byte]].concat()),
            3 | 4 => rule.extend(class(rng)),
            5 => rule.extend([b'\\', byte]),
            6 => rule.push(byte.to_ascii_uppercase()),
            _ => rule.push(byte),
        }
    }
    if rng.usize(..3) == 0 {
        let ends = ["/", "/", "/**", "**", "*", " ", "  ", "\\ ", "\\\\ ", "/ ", "\t", "\0a", "//"];
        rule.extend(rng.choice(ends).unwrap().bytes());
    }
    rule
}

fn rules(rng: &mut Rng, paths: &[Vec<u8>]) -> Vec<u8> {
    let mut text = if rng.usize(..10) == 0 { "\u{FEFF}".into() } else { Vec::new() };
    for _ in 0..rng.usize(1..6) {
        text.extend(rule(rng, paths));
        text.extend(rng.choice(["\n", "\n", "\n", "\n", "\r\n", "\r\r\n"]).unwrap().bytes());
    }
    if rng.usize(..4) == 0 {
        text.pop();
    }
    text
}

/// Makes files below `dir`, and gives their paths from it.
fn make_files(rng: &mut Rng, scratch: &Scratch, dir: &str) -> Vec<Vec<u8>> {
    let names: Vec<_> = (0..6).map(|_| name(rng)).collect();
    let mut paths = Vec::new();
    for _ in 0..12 {
        let parts: Vec<_> = (0..rng.usize(1..4)).map(|_| &names[rng.usize(..6)][..]).collect();
        let path = parts.join(&b'/');
        let full = scratch.path(dir).join(OsStr::from_bytes(&path));
        // This fails where an earlier file has a directory's name, or the reverse.
        let made = std::fs::create_dir_all(full.parent().unwrap());
        if made.and_then(|()| std::fs::write(&full, "")).is_ok() {
            paths.push(path);
        }
    }
    paths
}

fn paths_in(output: &[u8]) -> BTreeSet<BString> {
    output.split_str("\0").filter(|path| !path.is_empty()).map(BString::from).collect()
}

#[test]
#[ignore = "needs git"]
fn random_rules_leave_the_files_that_git_lists() {
    let first = setting("BMG_TEST_SEED", 0);
    let (mut made, mut listed) = (0, 0);
    for seed in first..first + setting("BMG_TEST_TREES", 25) {
        let (rng, scratch) = (&mut Rng::with_seed(seed), Scratch::new());
        run(scratch.command("git").args(["init", "-q", "--template="])).success();
        let ignore_case = rng.usize(..3) == 0;
        scratch.write("../.gitconfig", format!("[core]\nignoreCase = {ignore_case}\n"));
        let mut all_paths = Vec::new();
        for dir in (0..DIRECTORIES).map(|number| format!("dir{number}/")) {
            let paths = make_files(rng, &scratch, &dir);
            scratch.write(format!("{dir}.gitignore"), rules(rng, &paths));
            all_paths.extend(paths.iter().map(|path| [dir.as_bytes(), path].concat()));
        }
        let outer_files = [".gitignore", ".git/info/exclude", "../.config/git/ignore"];
        for file in outer_files {
            scratch.write(file, rules(rng, &all_paths));
        }

        let git = ["ls-files", "-zco", "--exclude-standard"];
        let expected = paths_in(&run(scratch.command("git").args(git)).success());
        let ran = run(scratch.command(BMG).args(["--files", "-0", "--hidden", "-g!.git"]));
        assert_eq!(ran.stderr, "", "seed {seed}");
        if let Some(path) = paths_in(&ran.stdout).symmetric_difference(&expected).next() {
            let own = format!("{}/.gitignore", path.split_str("/").next().unwrap().as_bstr());
            let text = |file: &str| BString::from(std::fs::read(scratch.path(file)).unwrap());
            panic!(
                "seed {seed}: Git lists {path:?}: {}; ignoreCase: {ignore_case}\n{:?}\n{:?}",
                expected.contains(path),
                text(&own),
                outer_files.map(text),
            );
        }
        made += all_paths.len();
        listed += all_paths.iter().filter(|path| expected.contains(path.as_bstr())).count();
    }
    assert!(0 < listed && listed < made, "Git listed {listed} of {made} files");
}
