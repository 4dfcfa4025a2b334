//! What ignore files mean, how they may be saved, and what their rules count from.

use std::ffi::OsStr;
#[cfg(unix)]
use std::os::unix::ffi::OsStrExt;
use std::process::Stdio;

use bstr::{B, ByteSlice};

use crate::scratch::{BMG, Scratch, run};
#[cfg(unix)]
use crate::screen::Screen;

fn repository(rules: impl AsRef<[u8]>, files: &[&str]) -> Scratch {
    let scratch = Scratch::with(&[(".git/HEAD", "")]);
    scratch.write(".gitignore", rules);
    files.iter().for_each(|file| scratch.write(file, "x\n"));
    scratch
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

/// What a terminal is told on standard error.
#[cfg(unix)] // Pseudo-terminals.
fn hints(scratch: &Scratch) -> String {
    Screen::open(scratch, &["--files", "--progress=never"], Some(Stdio::null())).rest()
}

#[test]
#[cfg(unix)] // Names that Windows forbids.
fn gitignore_lines_mean_what_they_mean_to_git() {
    // The rules, a file that they leave, and one that they ignore.
    let cases: &[(&[u8], &[u8], &[u8])] = &[
        (b"Icon\r\r\n", b"ui/Icon/x.js", b"Icon\r"),
        (b"/{{app}}.yml\n", b"app.yml", b"{{app}}.yml"),
        (b"*.{c,h}\n", b"a.c", b"a.{c,h}"),
        (b"a\t\n", b"a", b"a\t"),
        (b"a  \r\n", b"a ", b"a"),
        (b"a\\  \n", b"a", b"a "),
        (b"Old\\ Bin\\\nb", b"Old Bin/x", b"b"),
        (b"# \xEA\xEE\xEC\n*.tmp\n", b"a", b"a.tmp"),
        (b"\xEF\xBB\xBFa\n", b"b", b"a"),
        (b"\\#a\n#b\n", b"#b", b"#a"),
        (b"caf\xE9\n", b"caf\xC3\xA9", b"caf\xE9"),
        (b"caf?\n", b"caf\xC3\xA9", b"caf\xE9"),
        (b"[[:digit:]]\n", b"d]", b"1"),
        (b"[[:nonsense:]a]\nb\n", b"a", b"b"),
        (b"[^a]\n", b"a", b"^"),
        (b"[]a]\n", b"a]", b"]"),
        (b"[a\\-c]\n", b"b", b"-"),
        (b"[z-a]\n", b"a", b"z"),
        (b"[a\nb\n", b"[a", b"b"),
        (b"a[!b]c\n", b"a/c", b"a.c"),
        (b"a/**/b\n", b"x/a/b", b"a/x/y/b"),
        (b"a/**b\n", b"a/x/b", b"a/xb"),
        (b"a**/b\n", b"xa/b", b"ax/y/b"),
        (b"a/\n", b"b/a", b"a/b"),
        (b"*.\n", b"a", b"a."),
        (b"a.\n", b"a", b"d/a."),
    ];
    for &(rules, left, ignored) in cases {
        let scratch = repository(rules, &[]);
        [left, ignored].iter().for_each(|file| scratch.write(OsStr::from_bytes(file), ""));
        let expected = [left, b"\n"].concat();
        assert_eq!(scratch.found(&["--files"]), expected.as_bstr(), "{:?}", rules.as_bstr());
    }
}

#[test]
fn the_last_matching_rule_decides_in_a_file_of_any_length() {
    for before in 0..18 {
        for between in [0, 7, 8] {
            let filler = |count| "other\n".repeat(count);
            let rules = format!("{}*.o\n{}!kept.o\n", filler(before), filler(between));
            let scratch = repository(&rules, &["gone.o", "kept.o"]);
            assert_eq!(scratch.found(&["--files"]), "kept.o\n", "{rules}");
        }
    }
}

#[test]
fn compat_keeps_ripgreps_reading() {
    let scratch = repository(b"*.{c,h}\n# \xEA\n*.tmp\n", &["a.c", "a.tmp"]);
    let ran = scratch.bmg(&["--files", "--compat"]);
    assert_eq!(ran.stdout, "a.tmp\n");
    assert!(ran.stderr.contains_str(".gitignore: line 2: not UTF-8"), "{ran:?}");
}

#[test]
fn gits_negations_do_not_lead_into_dot_git() {
    let scratch = repository("*\n!*/\n!*.*\n", &["a.c", "b", ".git/x.y", ".github/x.y"]);
    assert_eq!(scratch.found(&["--files"]), ".github/x.y\n.gitignore\na.c\n");
    for flag in ["--hidden", "--compat"] {
        assert!(scratch.found(&["--files", flag]).starts_with(b".git/x.y\n"), "{flag}");
    }
}

#[test]
fn ignore_case_holds_for_ascii_letters_in_gits_files() {
    let scratch = repository("*\n!notes.md\n!é\n![X]\n", &["NOTES.md", "É", "x", "other"]);
    assert_eq!(scratch.found(&["--files", "--ignore-file-case-insensitive"]), "NOTES.md\nx\n");
    scratch.write(".git/config", "[core]\n\tignoreCase = true\n");
    scratch.write(".ignore", "!OTHER\n");
    assert_eq!(scratch.found(&["--files"]), "NOTES.md\n");
}

#[test]
fn ripgreps_files_work_however_they_were_saved() {
    let text = "# rules\n*.{o,tmp}\ncafé\n";
    let crlf = text.replace('\n', "\r\n");
    let ways = [
        format!("\u{FEFF}{}", &text[8..]).into_bytes(),
        crlf.clone().into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        utf16(&format!("\u{FEFF}{crlf}"), u16::to_le_bytes),
        utf16(&format!("\u{FEFF}{text}"), u16::to_be_bytes),
        utf16(&crlf, u16::to_le_bytes),
        [b"# \xEA\xEE\xEC\r\n", crlf.as_bytes()].concat(),
    ];
    for saved in ways {
        for file in [".ignore", ".rgignore", "../.ignore", "../named"] {
            let scratch =
                Scratch::with(&[("a", ""), ("a.tmp", ""), ("café", ""), ("../named", "")]);
            scratch.write(file, &saved);
            let found = scratch.found(&["--files", "--ignore-file", "../named"]);
            assert_eq!(found, "a\n", "{file}: {:?}", saved.as_bstr());
        }
    }
}

#[test]
fn a_rule_in_another_encoding_is_reported_by_its_line() {
    let scratch = Scratch::with(&[("a", ""), ("b", "")]);
    for (saved, message) in [
        (B(b"caf\xE9\nb\n"), ".ignore: line 1: not UTF-8, so this rule does not apply"),
        (
            b"# some rules\nb\nc\0\r\0\n\0",
            ".ignore: line 3: the rules from here on look like UTF-16",
        ),
    ] {
        scratch.write(".ignore", saved);
        let ran = scratch.bmg(&["--files"]);
        assert!(ran.stdout == "a\n" && ran.stderr.contains_str(message), "{ran:?}");
    }
}

#[test]
#[cfg(unix)] // Pseudo-terminals.
fn a_gitignore_that_git_cannot_use_is_explained_on_a_terminal() {
    let scratch = repository("a\r\n", &["a"]);
    scratch.write("b", "");
    assert_eq!(hints(&scratch), "");
    let check = |reason: &str| {
        assert_eq!(scratch.found(&["--files"]), "a\nb\n");
        let hints = hints(&scratch);
        assert!(hints.starts_with("bmg: .gitignore: ") && hints.contains(reason), "{hints}");
        assert_eq!(hints.lines().count(), 1, "{hints}");
    };
    scratch.write(".gitignore", utf16("\u{FEFF}a\r\nb\r\n", u16::to_le_bytes));
    check("UTF-16");
    scratch.write(".gitignore", "a\rb\r");
    check("CR");
    std::fs::remove_file(scratch.path(".gitignore")).unwrap();
    scratch.write("../rules", "a\n");
    scratch.link(".gitignore", "../rules");
    check("symbolic link");
    assert_eq!(scratch.found(&["--files", "--compat"]), "b\n");
}

#[test]
#[cfg(unix)] // Permission bits.
fn an_ignore_file_that_cannot_be_read_is_reported() {
    let in_tree = [".ignore", ".rgignore", ".gitignore", ".git/info/exclude", ".git/config"];
    for file in in_tree.into_iter().chain(["../.ignore", "../.config/git/ignore"]) {
        let scratch = repository("", &["a", file]).unprivileged();
        scratch.chmod(file, 0o000);
        let _daemon = scratch.daemon(&[]);
        let ran = scratch.both_ways("", &["--files"]);
        let message = format!("{}: not obeyed", file.trim_start_matches("../"));
        assert!(ran.stderr.contains_str(message) && ran.stdout == "a\n", "{file}: {ran:?}");
        assert_eq!(scratch.found(&["--files", "--no-ignore-messages"]), "a\n");
    }
}

#[test]
#[cfg(unix)] // Permission bits.
fn a_closed_directory_that_may_hold_no_ignore_file_is_kept_from_pipes() {
    let scratch = repository("", &["a", "../.config/other"]).unprivileged();
    scratch.chmod("../.config", 0o000);
    let ran = scratch.bmg(&["--files"]);
    scratch.chmod("../.config", 0o700);
    assert_eq!(ran.success(), "a\n");
}

#[test]
#[cfg(platform = "linux")]
fn a_file_under_a_write_lease_is_waited_for() {
    use std::os::fd::AsRawFd;

    /// Not in the `libc` crate for every target.
    const F_SETSIG: i32 = 10;
    for leased in ["a", ".ignore"] {
        for mode in ["--daemon=off", "--daemon=require"] {
            let scratch = Scratch::with(&[("first", "")]);
            let _daemon = scratch.daemon(&[]);
            // A child process writes them. Another test's fork could keep a descriptor of this
            // process open for a moment, and only a file that nobody else has open can be leased.
            scratch.shell("echo x > a; echo x > b; echo b > .ignore").success();
            let file = std::fs::File::open(scratch.path(leased)).unwrap();
            // SAFETY: the descriptor is open, and these commands take an integer.
            let fcntl =
                |command, value: i32| unsafe { libc::fcntl(file.as_raw_fd(), command, value) };
            // The holder is told with SIGIO, which would end the tests. SIGURG is ignored.
            assert_eq!(fcntl(F_SETSIG, libc::SIGURG), 0);
            crate::scratch::eventually("the lease was granted", || {
                fcntl(libc::F_SETLEASE, libc::F_WRLCK) == 0
            });
            let ran = std::thread::scope(|scope| {
                let search = scope.spawn(|| scratch.bmg(&[mode, "x"]));
                crate::scratch::eventually("the search asked for the file", || {
                    fcntl(libc::F_GETLEASE, 0) != libc::F_WRLCK
                });
                assert_eq!(fcntl(libc::F_SETLEASE, libc::F_UNLCK), 0);
                search.join().unwrap()
            });
            assert_eq!(ran.success(), "a:x\n", "{leased} {mode}");
        }
    }
}

#[test]
fn named_rules_and_globs_count_from_the_working_directory_inside_a_searched_path() {
    let scratch = Scratch::with(&[("q/x", ""), ("q/y", ""), ("x", ""), ("../rules", "/x\nq\n")]);
    let tree = &scratch.tree.to_str().unwrap().replace(std::path::MAIN_SEPARATOR, "/");
    for dialect in ["--compat", "--no-compat"] {
        for flag in ["--ignore-file=../../rules", "-g!/x"] {
            let mut search = scratch.command(BMG);
            search.current_dir(scratch.path("q")).args(["--files", dialect, flag, tree]);
            assert_eq!(run(&mut search).success(), format!("{tree}/q/y\n{tree}/x\n"));
        }
        assert_eq!(scratch.found(&["--files", dialect, "-g!/x", "."]), "./q/x\n./q/y\n");
    }
}

#[test]
#[cfg(unix)] // Symbolic links.
fn a_dangling_dot_git_is_no_repository() {
    let scratch = Scratch::with(&[(".gitignore", "a\n"), ("a", ""), ("b", "")]);
    scratch.link(".git", "../elsewhere");
    let _daemon = scratch.daemon(&[]);
    for expected in ["a\nb\n", "b\n"] {
        for dialect in ["--compat", "--no-compat"] {
            assert_eq!(scratch.both_ways("", &["--files", dialect]).success(), expected);
        }
        scratch.write("../elsewhere/HEAD", "");
    }
}

#[test]
#[cfg(unix)] // Symbolic links.
fn a_broken_link_that_would_be_skipped_is_no_error() {
    let scratch = repository("broken\nloop\n", &["a.c"]);
    for (link, target) in [("broken", "nowhere"), ("loop", "."), (".#lock", "nowhere")] {
        scratch.link(link, target);
    }
    assert_eq!(scratch.found(&["-L", "x"]), "a.c:x\n");
    assert_eq!(scratch.found(&["-L", "-g*.c", "x"]), "a.c:x\n");
    scratch.bmg(&["-L", "--compat", "x"]).failure(&["broken", "loop"]);
    scratch.link("wanted", "nowhere");
    scratch.bmg(&["-L", "-g*.c", "x"]).failure(&["wanted"]);
}

#[test]
#[cfg(unix)] // Symbolic links.
fn gits_rule_for_directories_does_not_match_a_link_to_one() {
    let scratch = repository("link/\n", &["../outside/a", "b"]);
    scratch.link("link", "../outside");
    assert_eq!(scratch.found(&["--files", "-L"]), "b\nlink/a\n");
    assert_eq!(scratch.found(&["--files", "-L", "--compat"]), "b\n");
    scratch.write(".ignore", "link/\n");
    assert_eq!(scratch.found(&["--files", "-L"]), "b\n");
}

#[test]
#[cfg(unix)] // Symbolic links.
fn daemon_chooses_afresh_when_a_link_leads_to_a_listing_by_another_path() {
    let scratch = Scratch::with(&[("a/b/f", ""), ("a/b/g", "")]);
    let _daemon = scratch.daemon(&[]);
    for (target, expected) in [("a", "cur/b/g\n"), ("a/b", "cur/f\ncur/g\n"), ("a", "cur/b/g\n")] {
        scratch.link("cur", target);
        for arguments in [&["cur"][..], &["--no-ignore", "cur"], &["-L", "--no-ignore", "-g!/a"]] {
            let ran = scratch.both_ways("", &[&["--files", "-g!cur/b/f"], arguments].concat());
            assert_eq!(ran.success(), expected, "{target} {arguments:?}");
        }
        std::fs::remove_file(scratch.path("cur")).unwrap();
    }
}

#[test]
fn daemon_chooses_afresh_when_a_repository_starts_above_a_listing() {
    let scratch = repository("a\n", &["inner/d/a", "inner/d/b"]);
    let _daemon = scratch.daemon(&[]);
    assert_eq!(scratch.both_ways("", &["--files"]).success(), "inner/d/b\n");
    scratch.write("inner/.git/HEAD", "");
    assert_eq!(scratch.both_ways("", &["--files"]).success(), "inner/d/a\ninner/d/b\n");
}

#[test]
fn daemon_chooses_afresh_when_the_same_rules_move_to_another_directory() {
    let scratch = Scratch::with(&[("../.ignore", "/d/a\n"), ("d/a", ""), ("d/b", "")]);
    let _daemon = scratch.daemon(&[]);
    assert_eq!(scratch.both_ways("", &["--files"]).success(), "d/a\nd/b\n");
    std::fs::rename(scratch.path("../.ignore"), scratch.path(".ignore")).unwrap();
    assert_eq!(scratch.both_ways("", &["--files"]).success(), "d/b\n");
}

#[test]
fn outer_rules_reach_into_a_nested_repository_only_under_no_require_git() {
    let scratch = repository("a\n", &["inner/.git/HEAD", "inner/a", "inner/b"]);
    assert_eq!(scratch.found(&["--files"]), "inner/a\ninner/b\n");
    assert_eq!(scratch.found(&["--files", "--no-require-git"]), "inner/b\n");
}
