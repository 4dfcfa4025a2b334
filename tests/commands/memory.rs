//! Which trees and files the daemon keeps, and which it lets go of.

use bstr::ByteSlice;

use crate::daemon::{Stopper, is_served};
use crate::scratch::{BMGD, Scratch, eventually, number, run};

const FILE_BYTES: u64 = 10_000;

/// Ten files of [`FILE_BYTES`], unlike any others.
fn fill(scratch: &Scratch, dir: &str) {
    for number in 0..10 {
        let path = format!("{dir}/{number}");
        scratch.write(&path, format!("{:<9999}\n", format!("x {path}")));
    }
}

/// Room for 25 such files.
fn start_with_room_for_two_trees(scratch: &Scratch) {
    ["a", "b", "c"].iter().for_each(|dir| fill(scratch, dir));
    scratch.bmgd(&["start", "--memory=250000", "a"]).success();
}

#[test]
fn the_least_recently_used_tree_makes_room_and_comes_back_when_searched() {
    let scratch = Scratch::new();
    let _stopper = Stopper(&scratch);
    start_with_room_for_two_trees(&scratch);
    scratch.bmgd(&["start", "b"]).success();
    assert!(is_served(&scratch, &["x", "a"]));
    scratch.bmgd(&["start", "c"]).success();
    assert_eq!(scratch.held_trees(), ["a", "c"]);
    assert_eq!(scratch.status()["files"], 20);
    scratch.write("b/new", "x\n");
    assert_eq!(scratch.both_ways("b", &["-l", "x"]).success().lines().count(), 11);
    scratch.await_trees(&["b", "c"]);
    assert_eq!(scratch.status()["files"], 21);
}

#[test]
fn a_lower_limit_releases_the_oldest_tree_and_a_hidden_search_brings_it_back_whole() {
    let scratch = Scratch::new();
    let _stopper = Stopper(&scratch);
    ["a", "b", "c"].iter().for_each(|dir| fill(&scratch, dir));
    scratch.bmgd(&["start", "a", "b", "c"]).success();
    scratch.bmgd(&["start", "--memory=250000", "c"]).success();
    assert_eq!(scratch.held_trees(), ["b", "c"]);
    assert_eq!(scratch.status()["files"], 20);
    scratch.both_ways("a", &["--hidden", "x"]);
    scratch.await_trees(&["a", "c"]);
    assert_eq!(scratch.status()["files"], 20);
}

#[test]
fn hidden_and_ignored_files_go_before_any_tree_and_displace_none() {
    let scratch = Scratch::new();
    let _stopper = Stopper(&scratch);
    start_with_room_for_two_trees(&scratch);
    fill(&scratch, "a/.hidden");
    scratch.both_ways("a", &["-uu", "x"]);
    assert_eq!(scratch.status()["files"], 20);
    scratch.bmgd(&["start", "b"]).success();
    assert_eq!(scratch.held_trees(), ["a", "b"]);
    assert_eq!(scratch.status()["files"], 20);
    assert_eq!(scratch.both_ways("a", &["-uul", "x"]).success().lines().count(), 20);
    assert_eq!(scratch.held_trees(), ["a", "b"]);
    assert_eq!(scratch.status()["files"], 25);
}

#[test]
fn equal_files_are_kept_once_and_change_apart() {
    let scratch = Scratch::new();
    let _stopper = Stopper(&scratch);
    fill(&scratch, "a");
    scratch.shell("cp -r a b").success();
    scratch.bmgd(&["start", "--memory=150000", "a", "b"]).success();
    let figures = || ["bytes", "memory"].map(|name| number(&scratch.status()[name]));
    assert_eq!(figures(), [20 * FILE_BYTES, 10 * FILE_BYTES]);
    assert_eq!(scratch.both_ways("", &["needle", "a", "b"]).status, 1);
    scratch.write("b/3", "needle\n");
    // Without events, the first search only finds the file changed, and the second loads it.
    for _ in 0..2 {
        assert_eq!(scratch.both_ways("", &["needle", "a", "b"]).success(), "b/3:needle\n");
    }
    scratch.bmgd(&["forget", "a"]).success();
    eventually("its own file was freed", || figures() == [9 * FILE_BYTES + 7; 2]);
    assert_eq!(scratch.both_ways("b", &["-l", "x"]).success().lines().count(), 9);
}

#[test]
fn large_files_that_start_alike_are_compared_to_their_ends() {
    let (scratch, start) = (Scratch::new(), "filler\n".repeat(100_000));
    for (name, end) in [("a", "one"), ("b", "two"), ("c", "two")] {
        scratch.write(name, format!("{start}{end}\n"));
    }
    let _daemon = scratch.daemon(&[]);
    assert_eq!(scratch.both_ways("", &["one|two"]).success(), "a:one\nb:two\nc:two\n");
}

#[test]
fn a_deleted_or_moved_tree_is_let_go() {
    let scratch = Scratch::with(&[("a/f", "1"), ("b/f", "2"), ("above/c/f", "3"), ("d/f", "4")]);
    let _stopper = Stopper(&scratch);
    scratch.bmgd(&["start", "a", "b", "above/c", "d"]).success();
    scratch.shell("rm -r a; mv b b2; mv above above2").success();
    scratch.await_trees(&["d"]);
    eventually("their files were freed", || scratch.status()["memory"] == 1);
}

#[test]
fn an_idle_tree_comes_back_under_serve() {
    let scratch = Scratch::with(&[("a", "x\n")]);
    let _daemon = scratch.daemon(&["--idle=100ms"]);
    scratch.await_trees(&[]);
    assert_eq!(scratch.status()["released"][0], scratch.tree.to_str().unwrap());
    assert_eq!(scratch.both_ways("", &["x"]).success(), "a:x\n");
    scratch.bmgd(&["forget"]).success();
    assert!(!is_served(&scratch, &["x"]));
}

#[test]
fn an_idle_tree_brings_a_background_daemon_back_until_that_is_stopped() {
    let scratch = Scratch::with(&[("a", "x\n")]);
    let _stopper = Stopper(&scratch);
    scratch.bmgd(&["start", "--idle=300ms"]).success();
    eventually("it ended", || !scratch.socket().exists());
    eventually("it came back", || is_served(&scratch, &["x"]));
    eventually("it ended again", || !scratch.socket().exists());
    let log = std::fs::read(scratch.home.join("run/socket.log")).unwrap();
    assert!(log.contains_str("tree: it was idle"), "{}", log.as_bstr());
    scratch.bmgd(&["stop"]).success();
    assert!(!scratch.home.join("run/socket.trees").exists());
}

#[test]
fn forget_takes_relative_paths_and_by_default_the_tree_around_here() {
    let scratch = Scratch::with(&[("a/src/f", "x"), ("b/f", "x"), ("c/f", "x"), ("d/f", "x")]);
    let _stopper = Stopper(&scratch);
    scratch.bmgd(&["start", "a", "b", "c", "d"]).success();
    let forget = |dir, paths: &[&str]| {
        run(scratch.command(BMGD).current_dir(scratch.path(dir)).arg("forget").args(paths))
    };
    scratch.shell("rm -r c").success();
    forget("a/src", &["../../b", "../../c"]).success();
    forget("a/src", &[]).success();
    assert_eq!(scratch.held_trees(), ["d"]);
    forget("b", &[]).failure(&["does not hold"]);
}

#[test]
fn status_shows_the_last_use_and_the_searches_that_were_turned_away() {
    let scratch = Scratch::with(&[("a", "x\n"), ("../outside", "x\n")]);
    let _daemon = scratch.daemon(&[]);
    scratch.found(&["x", "../outside"]);
    let status = scratch.status();
    assert!(number(&status["trees"][0]["idle_seconds"]) < 600);
    assert_eq!(status["turned_away"][0]["directory"], scratch.tree.to_str().unwrap());
    let text = scratch.bmgd(&["status"]).success();
    assert!(text.contains_str("last used ") && text.contains_str("it does not hold "), "{text}");
}
