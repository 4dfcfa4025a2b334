//! `--why`, and the small aids that need no terminal.

use bstr::ByteSlice;

use crate::scratch::{Scratch, setting};

/// The exit status and the output, with `/` between names.
#[track_caller]
fn why(scratch: &Scratch, arguments: &[&str]) -> (i32, String) {
    let ran = scratch.bmg(&[&["--why"], arguments].concat());
    assert_eq!(ran.stderr, "", "{arguments:?}");
    (ran.status, ran.stdout.to_string().replace('\\', "/"))
}

#[test]
fn it_names_each_obstacle_and_the_flags_that_get_past_them_all() {
    let scratch = Scratch::with(&[
        (".git/HEAD", ""),
        (".gitignore", "build/\r\n# again\r\n\r\nbuild/  \r\n*.o\r\n"),
        ("build/.gen/a.c", "int a;\n"),
        ("src/b.py", "b\n"),
    ]);
    let expected = "build/.gen/a.c: not searched
  build: it matches \"build/\" from .gitignore:4
  build/.gen: it is hidden
  to search it: add --no-ignore --hidden
  encoding: UTF-8; language: C
";
    assert_eq!(why(&scratch, &["build/.gen/a.c"]), (1, expected.to_owned()));
    let absolute = scratch.path("src/b.py");
    for path in ["src/b.py", "./src/b.py", "build/../src/b.py", absolute.to_str().unwrap()] {
        let (status, text) = why(&scratch, &[path]);
        assert!(
            status == 0 && text.ends_with("b.py: searched\n  encoding: UTF-8; language: Python\n"),
            "{text}"
        );
    }
    assert_eq!(why(&scratch, &["src", "."]), (0, "src: searched\n.: searched\n".to_owned()));
    scratch.bmg(&["--why", "gone"]).failure(&["gone: "]);
    scratch.bmg(&["--why", "--staged", "src"]).failure(&["--staged"]);
    for flag in ["--live", "--json", "--tune", "--explain"] {
        scratch.bmg(&["--why", flag, "src"]).failure(&[flag]);
    }
    assert_eq!(scratch.bmg(&["--why", "-q", "src"]).success(), "");
    scratch.bmg(&["--why"]).failure(&["needs the path"]);
}

#[test]
fn it_tells_every_kind_of_reason() {
    let late_nul = "text\n".repeat(20_000) + "\0";
    let scratch = Scratch::with(&[
        ("d/a.c", "12345\n"),
        (".ignore", "\n# c\nx\n"),
        ("x", ""),
        ("rules", "\n*.c\n"),
        ("binary", "\x7fELF\0\0\x01"),
        ("late", &late_nul),
        ("a.jar", "PK\x03\x04\0\0"),
        ("../outside", ""),
    ]);
    scratch.write("wide", b"\xFF\xFEa\0 \0b\0\n\0");
    scratch.write("latin", b"d\xE9j\xE0 vu, caf\xE9 cr\xE8me\n");
    let cases: [(&[&str], i32, &[&str]); 16] = [
        (&["x"], 1, &["from .ignore:3\n", "add --no-ignore\n"]),
        (&["d/a.c", "--ignore-file=rules"], 1, &["from rules:2\n", "add --no-ignore-files\n"]),
        (&["d/a.c", "-g!d"], 1, &["d: it matches \"!d\" from --glob\n", "drop the globs"]),
        (&["d/a.c", "-g*.h"], 1, &["it matches no --glob"]),
        (&["d/a.c", "-tpy", "-d1"], 1, &["its type", "drop the types, add --max-depth=2\n"]),
        (&["d/a.c", "-d0"], 1, &["add --max-depth=2\n"]),
        (&["d/a.c", "--max-filesize=5"], 1, &["add --max-filesize=6\n"]),
        (&["binary"], 1, &["not searched\n  it is binary, with a NUL at byte 4", "add --text\n"]),
        (&["binary", "-a"], 0, &["encoding: none"]),
        (&["late"], 1, &["searched in part", "byte 100000"]),
        (&["a.jar", "-z"], 1, &["unpack it first\n  encoding"]),
        (&["../outside"], 1, &["outside the working directory"]),
        (&["wide"], 0, &["encoding: UTF-16LE; language: unknown"]),
        (&["latin"], 0, &["encoding: windows-1252 (a guess)"]),
        (&["latin", "-Ekoi8-r"], 0, &["encoding: KOI8-R;"]),
        (&["d/a.c", "-e1", "-r2", "--write"], 0, &[": searched\n"]),
    ];
    for (arguments, status, parts) in cases {
        let told = why(&scratch, arguments);
        let has_parts = parts.iter().all(|part| told.1.contains(part));
        assert!(told.0 == status && has_parts, "{arguments:?}: {told:?}");
    }
    assert_eq!(scratch.found(&["1", "d/a.c"]), "12345\n");
}

#[test]
#[cfg(unix)] // Links, FIFOs and a shell.
#[ignore = "needs Git and gzip"]
fn it_knows_of_links_git_and_compression() {
    let scratch = Scratch::with(&[("d/a", "a\n"), ("b.rs", "b\n"), ("new", "")]);
    scratch.link("link", "d");
    scratch.fifo("fifo");
    scratch.shell("gzip b.rs && git init -q && git add d").success();
    let cases: [(&[&str], &str); 5] = [
        (&["link/a"], "link: it is a symbolic link\n  to search it: add --follow\n"),
        (&["fifo"], "it is not a regular file\n"),
        (&["b.rs.gz"], "add --search-zip\n  encoding: UTF-8; language: Rust\n"),
        (&["new", "--tracked"], "drop the Git flags\n"),
        (&["d/a", "--tracked"], "d/a: searched\n"),
    ];
    for (arguments, part) in cases {
        let (_, text) = why(&scratch, arguments);
        assert!(text.contains(part), "{arguments:?}: {text}");
    }
}

#[test]
fn it_agrees_with_files_and_its_flags_are_enough() {
    let mut rng = fastrand::Rng::with_seed(setting("BMG_TEST_SEED", 25));
    let rules =
        ["*.c", "!*.c", "a", "/b", "a/", "!.h", ".h/", "b/*", "!x.py", "# c", "", "**/b/x*"];
    let flags = [
        "--hidden",
        "-u",
        "-g*.c",
        "-g!a",
        "-tpy",
        "-Tc",
        "-d1",
        "-d2",
        "--max-filesize=3",
        "--no-ignore-vcs",
        "--no-require-git",
        "--compat",
        "--ignore-file=../rules",
    ];
    for _ in 0..setting("BMG_TEST_TREES", 12) {
        let scratch = Scratch::new();
        let mut paths = vec![];
        for name in ["x.c", "x.py", ".y.c", "z", ".gitignore", ".ignore"].repeat(3) {
            let dirs = (0..rng.usize(..3)).map(|_| rng.choice(["a/", "b/", ".h/"]).unwrap());
            paths.push(dirs.collect::<String>() + name);
        }
        let other = if rng.bool() { ".git/HEAD" } else { "../unused" };
        for path in paths.iter().map(String::as_str).chain(["../rules", other]) {
            let lines: Vec<_> = (0..rng.usize(..4)).map(|_| rng.choice(rules).unwrap()).collect();
            scratch.write(path, lines.join("\n"));
        }
        let given: Vec<_> = (0..rng.usize(..4)).map(|_| rng.choice(flags).unwrap()).collect();
        let lists = |flags: &[&str]| {
            let listed = scratch.bmg(&[&["--files"], flags].concat()).stdout.replace("\\", "/");
            listed.lines().map(|line| line.to_str().unwrap().to_owned()).collect::<Vec<_>>()
        };
        let listed = lists(&given);
        let arguments: Vec<_> =
            given.iter().copied().chain(paths.iter().map(String::as_str)).collect();
        let text = why(&scratch, &arguments).1.replace("\n  ", "\t");
        assert_eq!(text.lines().count(), paths.len());
        for (path, answer) in paths.iter().zip(text.lines()) {
            let is_searched = answer.starts_with(&format!("{path}: searched\t"));
            assert_eq!(is_searched, listed.contains(path), "{given:?}: {answer}");
            let advice = answer.split('\t').find_map(|line| line.strip_prefix("to search it: "));
            assert_eq!(advice.is_none(), is_searched, "{given:?}: {answer}");
            let Some(advice) = advice else { continue };
            let mut changed = given.clone();
            changed.retain(|flag| match &flag[..2] {
                "-g" => !advice.contains("drop the globs"),
                "-t" | "-T" => !advice.contains("drop the types"),
                _ => true,
            });
            changed.extend(advice.split(' ').filter(|word| word.starts_with("--")));
            assert!(lists(&changed).contains(path), "{given:?}: {answer}");
        }
    }
}

#[test]
fn a_long_line_is_shown_around_its_match() {
    let scratch = Scratch::with(&[(
        "f",
        "0123456789 x abcdéfghij x ABCDEFGHIJ\r\nshort x\nthe line after it\n",
    )]);
    let cases: [(&[&str], &str); 10] = [
        (&["x"], "[...] 789 x abc [... 1 more match]\nshort x\n"),
        (&["1"], "012345678 [...]\n"),
        (&["I"], "[...] BCDEFGHIJ\n"),
        (&["é"], "[...] abcdéfghi [...]\n"),
        (&["a.*j"], "[...] abcdéfghi [...]\n"),
        (&["-o", "a.*j"], "abcdéfghi [...]\n"),
        (&["f[g]", "-r_"], "[...] bcdé_hij  [...]\n"),
        (&["-A1", "short"], "short x\nthe line  [...]\n"),
        (
            &["--vimgrep", "-m1", "x"],
            "f:1:12:[...] 789 x abc [...]\nf:1:26:[...] hij x ABC [...]\n",
        ),
        (&["-U", r"J\r\ns"], "[...] CDEFGHIJ\r\nshort x\n"),
    ];
    for (arguments, shown) in cases {
        let flags = ["-M9", "--max-columns-around", "--max-columns-preview"];
        assert_eq!(scratch.found(&[&flags, arguments, &["f"]].concat()), shown, "{arguments:?}");
    }
    let preview = scratch.found(&["-M9", "--max-columns-preview", "é", "f"]);
    assert_eq!(preview, "012345678 [... omitted end of long line]\n");
}

#[test]
fn greps_flags_get_advice_and_help_opens_with_examples() {
    let scratch = Scratch::new();
    scratch.bmg(&["x", "--include=*.c"]).failure(&["-g 'GLOB'"]);
    scratch.bmg(&["x", "--exclude", "*.c"]).failure(&["-g '!GLOB'"]);
    scratch.bmg(&["x", "--exclude-dir=d"]).failure(&["-g '!DIR/'"]);
    scratch.bmg(&["-iE", "a|b"]).failure(&["unknown encoding: a|b", "regexes already"]);
    scratch.bmg(&["-Rn", "x"]).failure(&["always searched recursively"]);
    scratch.bmg(&["-r", "x"]).failure(&["no pattern", "-r is --replace"]);
    scratch.bmg(&["x", ".", "-r"]).failure(&["missing value", "-r is --replace"]);
    for flag in ["-h", "--help"] {
        assert_eq!(scratch.found(&[flag]).lines().nth(2).unwrap(), b"Examples:");
    }
    let help = |words: &[&str]| scratch.bmgd(&[&["help"], words].concat());
    assert_eq!(help(&[]).success(), scratch.bmgd(&["--help"]).success());
    assert_eq!(help(&["stop"]).success().lines().count(), 2);
    let start = help(&["start"]).success();
    assert!(
        start.contains_str("enclosing")
            && start.contains_str("--memory")
            && !start.contains_str("bmgd stop")
    );
    help(&["stat"]).failure(&["no command"]);
}
