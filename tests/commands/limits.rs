//! `--max-results` and `--timeout`.

use std::io::{BufReader, Write};

use bstr::ByteSlice;
use serde_json::Value;

use crate::scratch::{BMG, Scratch, flood, next_line};

/// Files of random lines, of which some have one `x` and some two.
fn random_tree(rng: &mut fastrand::Rng) -> Scratch {
    let scratch = Scratch::new();
    for name in ["a/b", "a/c", "a.c", "b", "c/d/e", "f"] {
        let line = |_| ["x\n", "no\n", "x x\r\n", "no\n", "\n"][rng.usize(..5)];
        scratch.write(name, (0..12).map(line).collect::<String>());
    }
    scratch
}

/// The reference: the whole output, cut after its `wanted`th matching line and that line's context.
fn cut(whole: &str, wanted: usize, after: usize) -> String {
    let (mut kept, mut seen, mut after_left) = (String::new(), 0, after);
    let file_of = |line: &str| line.split([':', '-']).next().unwrap().to_owned();
    for line in whole.split_inclusive('\n') {
        if seen < wanted {
            seen += usize::from(line.contains(':'));
            kept += line;
        } else if after_left > 0 && file_of(line) == file_of(kept.lines().last().unwrap()) {
            after_left -= 1;
            kept += &line.replace(':', "-");
        } else {
            break;
        }
    }
    kept
}

#[test]
fn the_results_are_the_start_of_the_whole_output() {
    let mut rng = fastrand::Rng::with_seed(1);
    let scratch = random_tree(&mut rng);
    let _daemon = scratch.daemon(&[]);
    let cases: [(&[&str], usize); 6] = [
        (&["x"], 0),
        (&["-v", "x"], 0),
        (&["-C1", "x"], 1),
        (&["-A3", "--sortr=path", "x"], 3),
        (&["-m2", "-r", "y", "x"], 0),
        (&["-U", r"x\r?\n\w*"], 0),
    ];
    for (flags, after) in cases {
        let whole = scratch.found(&[&["-n"], flags].concat()).to_string();
        for wanted in [1, 2, rng.usize(3..12), rng.usize(12..30), 1000] {
            let limit = format!("--max-results={wanted}");
            let first = scratch.both_ways("", &[&["-n", &limit], flags].concat()).success();
            assert_eq!(first, cut(&whole, wanted, after), "{limit} {flags:?}");
        }
    }
}

#[test]
fn every_kind_of_output_is_cut_at_the_same_line() {
    let scratch =
        Scratch::with(&[("a", "x x\nx\n"), ("b", "no\n"), ("c", "x x x\nx\n"), ("d", "x\n")]);
    let _daemon = scratch.daemon(&[]);
    let first = |wanted: &str, flags: &[&str]| {
        scratch.both_ways("", &[&["--max-results", wanted], flags].concat()).success()
    };
    assert_eq!(first("3", &["-c", "x"]), "a:2\nc:1\n");
    assert_eq!(first("3", &["--count-matches", "x"]), "a:3\nc:3\n");
    assert_eq!(first("3", &["-oI", "x"]), "x\n".repeat(6));
    assert_eq!(first("3", &["--heading", "x"]), "a\nx x\nx\n\nc\nx x x\n");
    assert_eq!(first("2", &["-l", "x"]), "a\nc\n");
    assert_eq!(first("2", &["--files"]), "a\nb\n");
    assert_eq!(first("1", &["--files-without-match", "x x"]), "b\n");
    assert!(
        first("3", &["--stats", "--compat", "--daemon=off", "x"])
            .contains_str("6 matches\n3 matched lines\n")
    );
    assert_eq!(scratch.bmg(&["--max-results=0", "x"]).status, 1);

    let json = scratch.found(&["--max-results=3", "--json", "x"]);
    let records: Vec<Value> =
        json.lines().map(|line| serde_json::from_slice(line).unwrap()).collect();
    let kinds: Vec<_> = records.iter().map(|record| record["type"].as_str().unwrap()).collect();
    assert_eq!(kinds, ["begin", "match", "match", "end", "begin", "match", "end", "summary"]);
    assert_eq!(records[6]["data"]["stats"]["matched_lines"], 1);
    assert_eq!(records[7]["data"]["stats"]["matched_lines"], 3);
}

#[test]
fn a_large_file_is_cut_within_a_chunk() {
    let scratch = Scratch::with(&[("a", "line\n"), ("big", &flood())]);
    let _daemon = scratch.daemon(&[]);
    let first = scratch.both_ways("", &["-n", "--max-results=30001", "line"]).success();
    assert_eq!(first.lines().count(), 30001);
    assert!(first.lines().next_back().unwrap().starts_with(b"big:30000:"));
}

#[test]
fn the_search_ends_with_its_last_result_although_its_input_is_open() {
    let scratch = Scratch::new();
    let mut search = scratch.spawn(BMG, &["--max-results=2", "x", "-"]);
    search.0.stdin.as_mut().unwrap().write_all(b"x1\nno\nx2\n").unwrap();
    assert!(search.status().success());
}

#[test]
fn a_search_that_times_out_keeps_its_results_and_fails() {
    let scratch = Scratch::with(&[("a", "x\n")]);
    assert_eq!(scratch.found(&["--timeout=10m", "x"]), "a:x\n");
    scratch.bmg(&["--timeout=soon", "x"]).failure(&["--timeout", "90s"]);
    let mut search = scratch.spawn(BMG, &["--timeout=3s", "--no-messages", "x", "a", "-"]);
    let mut results = BufReader::new(search.0.stdout.take().unwrap());
    assert_eq!(next_line(&mut results), "a:x\n");
    assert_eq!(search.status().code(), Some(2));
    let message = next_line(&mut BufReader::new(search.0.stderr.take().unwrap()));
    assert!(message.contains("incomplete") && message.contains("3s"), "{message}");
}

#[test]
#[cfg(feature = "pcre2")]
fn a_slow_file_does_not_hold_back_the_one_before_it() {
    // Each line takes PCRE2 a long time, but not so long that it gives up.
    let scratch =
        Scratch::with(&[("a", "aa1\n"), ("b", &format!("{}!1\n", "a".repeat(19)).repeat(200_000))]);
    let _daemon = scratch.daemon(&[]);
    let pattern = r"^(a+)+\d";
    assert_eq!(
        scratch.both_ways("", &["-P", "--timeout=3s", pattern]).failure(&["incomplete"]),
        "a:aa1\n"
    );
    let params = serde_json::json!({"pattern": pattern, "args": ["-P", "--timeout=3s"]});
    let (lines, result) = crate::protocol::Client::new(&scratch).search(params);
    assert!(lines[0]["path"] == "a" && result["timedOut"] == true, "{result}");
}
