//! The daemon skips the files that earlier searches have ruled out, and says so.

use bstr::ByteSlice;

use crate::scratch::{Scratch, number};

fn tree() -> Scratch {
    Scratch::with(&[
        ("a/has.c", "spin_lock(x);\n"),
        ("a/near.c", "spin_up(x);\n"),
        ("b/c/none.c", "nothing\n"),
        ("b/none.c", "nothing\n"),
    ])
}

/// How many files a search through the daemon skips. It must give what a direct one does.
#[track_caller]
fn skipped(scratch: &Scratch, arguments: &[&str]) -> u64 {
    let ran = scratch.bmg(&[&["--daemon=require", "--stats"], arguments].concat());
    scratch.both_ways("", &[&["--stats"], arguments].concat());
    let line = ran.stderr.lines().find_map(|line| line.split_once_str(" files skipped"));
    line.map_or(0, |(count, _)| count.to_str().unwrap().parse().unwrap())
}

#[test]
fn typing_on_and_back_skips_the_files_that_lacked_a_part() {
    let scratch = tree();
    let _daemon = scratch.daemon(&[]);
    assert_eq!(skipped(&scratch, &["-S", "pin_"]), 0);
    assert_eq!(skipped(&scratch, &["-S", "pin_l"]), 2);
    assert_eq!(skipped(&scratch, &["-S", "pin_lo"]), 3);
    assert_eq!(skipped(&scratch, &["-S", "pin_"]), 2);
    assert_eq!(skipped(&scratch, &["-S", "Spin_Lock"]), 3);
    assert_eq!(skipped(&scratch, &["-nw", r"\w+pin_lock"]), 3);
    assert_eq!(skipped(&scratch, &["pin_lock|pin_up"]), 2);
    assert_eq!(skipped(&scratch, &["pin_lock|nothing"]), 0);
    assert_eq!(skipped(&scratch, &["-v", "pin_lock"]), 0);
    assert_eq!(skipped(&scratch, &["--files-without-match", "pin_lock"]), 0);
}

#[test]
fn a_file_that_lacks_a_literal_may_have_it_in_another_case() {
    let scratch = tree();
    let _daemon = scratch.daemon(&[]);
    assert_eq!(skipped(&scratch, &["PIN_"]), 0);
    assert_eq!(skipped(&scratch, &["-i", "PIN_"]), 0);
}

#[test]
fn a_saved_or_new_file_is_read() {
    let scratch = tree();
    let _daemon = scratch.daemon(&[]);
    skipped(&scratch, &["spin_lock"]);
    scratch.write("b/c/none.c", "spin_lock\n");
    scratch.write("b/c/new.c", "spin_lock\n");
    assert_eq!(skipped(&scratch, &["spin_lock"]), 2);
    assert_eq!(scratch.both_ways("", &["-l", "spin_lock"]).stdout.lines().count(), 3);
}

#[test]
fn remember_sets_how_many_literals_are_kept() {
    let scratch = tree();
    let _daemon = scratch.daemon(&["--remember", "1"]);
    let counts =
        ["spin_lock", "spin_lock", "other", "spin_lock"].map(|one| skipped(&scratch, &[one]));
    assert_eq!(counts, [0, 3, 0, 0]);
    assert_eq!(number(&scratch.status()["remembered"]), 1);
    scratch.bmgd(&["start", "--remember", "0", "."]).success();
    assert_eq!(skipped(&scratch, &["spin_lock"]), 0);
    assert_eq!(number(&scratch.status()["remembered_bytes"]), 0);
    scratch.bmgd(&["start", "--remember", "many"]).failure(&["--remember"]);
}
