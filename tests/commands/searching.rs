//! What a search finds, in which order, and how it ends.

use std::io::{BufReader, Write};

use bstr::ByteSlice;
use serde_json::{Value, json};

use crate::scratch::{BMG, Scratch, flood, next_line, run, run_with_input};

#[test]
fn files_come_in_path_order_without_ignored_hidden_or_binary_ones() {
    let scratch = Scratch::with(&[
        ("a+", "x\n"),
        ("a/b", "y\nx\n"),
        ("B", "x"),
        (".git/info/exclude", "excluded\n"),
        (".gitignore", "*.o\n!kept.o\n"),
        ("../.config/git/ignore", "global\n"),
        ("../.ignore", "above\n"),
        ("kept.o", "x\n"),
        ("binary", "xyz\0"),
    ]);
    ["excluded", "gone.o", "global", "above", ".hidden"]
        .iter()
        .for_each(|name| scratch.write(name, "x\n"));
    assert_eq!(scratch.found(&["-n", "x"]), "B:1:x\na/b:2:x\na+:1:x\nkept.o:1:x\n");
    assert_eq!(scratch.found(&["-c", "x", "-uuu", "-g!.git*"]).lines().count(), 10);
    let explained = scratch.bmg(&["--debug", "x"]).stderr;
    for reason in [
        "gone.o: skipped: it matches \"*.o\" from .gitignore",
        ".hidden: skipped: it is hidden",
        "binary: skipped",
    ] {
        assert!(explained.contains_str(reason), "{explained}");
    }
}

#[test]
fn overlapping_occurrences_are_all_reported_by_every_kernel() {
    let scratch = Scratch::with(&[
        ("f", "AABAACAADAABAABA\n"),
        ("g", "THIS IS A TEST TEXT"),
        ("h", "ABAAABCD"),
    ]);
    let version = scratch.found(&["--version"]).to_string();
    let kernels = version.lines().find_map(|line| line.strip_prefix("kernels:")).unwrap();
    assert!(kernels.ends_with("portable,scalar"));
    for kernel in kernels.split(',') {
        let found = |arguments: [&str; 2]| {
            run(scratch
                .command(BMG)
                .env("BMG_KERNEL", kernel)
                .args(["--overlapping", "-ob"])
                .args(arguments))
            .success()
        };
        assert_eq!(found(["AABA", "f"]), "0:AABA\n9:AABA\n12:AABA\n");
        assert_eq!(found(["TEST", "g"]), "10:TEST\n");
        assert_eq!(found(["ABC", "h"]), "4:ABC\n");
    }
    scratch.bmg(&["--overlapping", "A+", "f"]).failure(&["needs a literal"]);
    run(scratch.command(BMG).env("BMG_KERNEL", "mmx").arg("A")).failure(&["BMG_KERNEL", "mmx"]);
}

#[test]
fn a_coloured_line_is_measured_before_it_is_trimmed() {
    let scratch = Scratch::with(&[("f", "        x\n")]);
    let shown = |colour| scratch.found(&[colour, "--trim", "-M5", "x", "f"]);
    assert_eq!(shown("--color=never"), "x\n");
    assert_eq!(shown("--color=always"), "[Omitted long line with 1 matches]\n");
}

#[test]
fn and_and_not_select_lines_or_files() {
    let scratch =
        Scratch::with(&[("a", "lock irq\nunlock irq\nlock\n"), ("b", "LOCK\nother\nIrq\n")]);
    assert_eq!(scratch.found(&["lock", "--and", "irq", "--not", "unlock"]), "a:lock irq\n");
    assert_eq!(
        scratch.found(&["-in", "lock", "--and=irq", "--not=unlock", "--scope=file"]),
        "b:1:LOCK\nb:3:Irq\n"
    );
    assert_eq!(scratch.found(&["-w", "irq", "--not", "lock"]), "a:unlock irq\n");
    assert_eq!(scratch.found(&["-v", "lock", "--and", "irq", "a"]), "lock\n");
    let records = scratch.found(&["--json", "irq", "--and", "lock", "-m1", "a"]);
    let record: Value = serde_json::from_slice(records.lines().nth(1).unwrap()).unwrap();
    let submatch = |text, start, end| json!({"match": {"text": text}, "start": start, "end": end});
    assert_eq!(
        record["data"]["submatches"],
        json!([submatch("lock", 0, 4), submatch("irq", 5, 8)])
    );
}

#[test]
#[cfg(unix)] // Permission bits.
fn a_file_that_fails_costs_only_itself() {
    let scratch =
        Scratch::with(&[("a", "x\n"), ("shut/b", "x\n"), ("secret", "x\n"), ("z", "x\n")])
            .unprivileged();
    ["shut", "secret"].iter().for_each(|path| scratch.chmod(path, 0));
    let ran = scratch.bmg(&["x", ".", "missing"]);
    assert_eq!(ran.stderr.lines().count(), 3);
    assert_eq!(
        ran.failure(&["./secret: Permission", "./shut: Permission", "missing: No such"]),
        "./a:x\n./z:x\n"
    );
    assert_eq!(scratch.bmg(&["-q", "x", "missing", "z"]).status, 0);
    assert_eq!(scratch.bmg(&["y", "a"]).status, 1);
    scratch.bmg(&["x", "-g", "none"]).failure(&["No files were searched"]);
    scratch.chmod("shut", 0o755);
}

#[test]
#[cfg(unix)] // Windows tells of a closed pipe only at the next write.
fn standard_input_is_searched_as_it_comes() {
    let scratch = Scratch::new();
    let mut search = scratch.spawn(BMG, &["-n", "x"]);
    let (mut input, mut output) =
        (search.0.stdin.take().unwrap(), BufReader::new(search.0.stdout.take().unwrap()));
    for (written, expected) in [("x\n", "1:x\n"), ("y\nxx\nhalf ", "3:xx\n"), ("x\n", "4:half x\n")]
    {
        input.write_all(written.as_bytes()).unwrap();
        assert_eq!(next_line(&mut output), expected);
    }
    drop(output);
    assert_eq!(
        search.status().code(),
        Some(0),
        "it ends with its reader, though its input has not"
    );
}

#[test]
#[cfg(unix)] // FIFOs.
fn output_starts_before_a_later_file_is_ready_and_sort_none_waits_for_no_earlier_one() {
    let scratch = Scratch::with(&[("file", "x\n")]);
    scratch.fifo("fifo");
    for arguments in [["--sort=path", "file", "fifo"], ["--sort=none", "fifo", "file"]] {
        let mut search = scratch.spawn(BMG, &[&["-j2", "x"], &arguments[..]].concat());
        let mut output = BufReader::new(search.0.stdout.take().unwrap());
        assert_eq!(next_line(&mut output), "file:x\n");
        std::fs::write(scratch.path("fifo"), "late x\n").unwrap();
        assert_eq!(next_line(&mut output), "fifo:late x\n");
        assert!(search.status().success());
    }
}

#[test]
fn each_preview_of_a_minified_line_counts_the_matches_left_out() {
    let scratch = Scratch::with(&[("a", &"x=1;".repeat(200_000))]);
    let previews =
        (0..200_000).map(|n| format!("a:1:{}:x=1;x [... 199998 more matches]\n", n * 4 + 1));
    let found = scratch.found(&["--vimgrep", "-M5", "--max-columns-preview", "x"]);
    assert!(
        found == previews.collect::<String>(),
        "{:?}",
        found.lines().next().map(|line| line.as_bstr())
    );
}

#[test]
#[cfg(unix)] // A shell.
fn a_closed_pipe_ends_the_search_quietly() {
    let scratch = Scratch::with(&[("big", &flood())]);
    assert_eq!(
        scratch.shell("$BMG -c line && $BMG -o line | head -1").success(),
        "big:500000\nbig:line\n"
    );
}

#[test]
#[cfg(unix)] // A shell.
fn the_file_that_takes_the_output_is_not_searched() {
    let scratch = Scratch::with(&[("a", "x\n"), ("out", "x\n")]);
    assert_eq!(
        scratch.shell("$BMG x >> out; $BMG --files >> out; cat out").success(),
        "x\na:x\na\n"
    );
}

#[test]
fn many_patterns_and_odd_ones_work() {
    let scratch = Scratch::with(&[("f", "word9999 word17\n\nword\n")]);
    scratch.write("../list", (0..10_000).rev().map(|n| format!("word{n}\n")).collect::<String>());
    assert_eq!(scratch.found(&["-o", "-f", "../list", "f"]), "word9999\nword17\n");
    assert_eq!(scratch.found(&["-c", "", "f"]), "3\n");
    assert_eq!(scratch.bmg(&[&"w".repeat(5000), "f"]).status, 1);
    scratch.write("bytes", b"a\0\xFFb\n");
    let mut command = scratch.command(BMG);
    assert_eq!(
        run_with_input(command.args(["-aobF", "-f", "-", "bytes"]), b"\0\xFFb\n").success(),
        b"1:\0\xFFb\n".as_bstr()
    );
}

#[test]
#[cfg(unix)] // A shell.
#[cfg_attr(emulated, ignore = "qemu cannot report that a program is missing")]
fn programs_can_stand_between_a_file_and_its_search() {
    let scratch = Scratch::with(&[
        ("a.txt", "plain x\n"),
        ("b", "packed x\n"),
        ("bad.gz", "x"),
        ("c.txt", "x\n"),
    ]);
    scratch.shell("gzip b").success();
    assert_eq!(
        scratch.bmg(&["-z", "x"]).failure(&["bad.gz: gzip failed"]),
        "a.txt:plain x\nb.gz:packed x\nc.txt:x\n"
    );
    assert_eq!(
        scratch.found(&["--pre=basename", "--pre-glob=*.gz", "^b.gz|plain"]),
        "a.txt:plain x\nb.gz:b.gz\n"
    );
    scratch.bmg(&["--pre=no-such-program", "x", "a.txt"]).failure(&["cannot run no-such-program"]);
}

#[test]
fn progress_records_appear_only_when_asked_for() {
    let scratch = Scratch::with(&[("a", "x\n")]);
    let kinds = |arguments: &[&str]| {
        let kind = |line| {
            serde_json::from_slice::<Value>(line).unwrap()["type"].as_str().unwrap().to_owned()
        };
        scratch.found(arguments).lines().map(kind).collect::<Vec<_>>()
    };
    assert_eq!(kinds(&["--json", "x"]), ["begin", "match", "end", "summary"]);
    assert!(
        kinds(&["--json", "--progress=always", "x"])
            .ends_with(&["progress".into(), "summary".into()])
    );
}

#[cfg(feature = "pcre2")]
#[test]
fn pcre2_looks_around() {
    let scratch = Scratch::with(&[("a", "foobar\nfoobaz\n")]);
    assert_eq!(scratch.found(&["-Pno", "foo(?=baz)"]), "a:2:foo\n");
    assert_eq!(scratch.found(&["--engine=auto", "-r<$1>", r"(o)\1(?!baz)"]), "a:f<o>bar\n");
    scratch.bmg(&["foo(?=baz)"]).failure(&["regex parse error", "--pcre2"]);
}

#[cfg(not(feature = "pcre2"))]
#[test]
fn pcre2_is_refused_when_it_is_not_built_in() {
    Scratch::new().bmg(&["-P", "x"]).failure(&["PCRE2 is not available"]);
}
