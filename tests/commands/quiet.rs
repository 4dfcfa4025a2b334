//! `-q` ends at the first success in output order, whichever worker is quickest.

use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::fs::OpenOptionsExt;

use bstr::ByteSlice;

use crate::scratch::{BMG, Ran, Scratch, eventually};

/// The paths that a search which succeeded in silence had messages about.
#[track_caller]
fn blamed(ran: &Ran) -> Vec<&str> {
    assert!(ran.status == 0 && ran.stdout.is_empty(), "{ran:?}");
    ran.stderr.to_str().unwrap().lines().map(|line| line.split(": ").nth(1).unwrap()).collect()
}

/// Fails unless the FIFO has a reader.
fn open_fifo(scratch: &Scratch, name: &str) -> std::io::Result<File> {
    File::options().write(true).custom_flags(libc::O_NONBLOCK).open(scratch.path(name))
}

#[test]
fn a_success_stops_later_paths_at_once_and_waits_for_earlier_ones() {
    for order in ["--sort=path", "--sort=none"] {
        let scratch = Scratch::new();
        ["earlier", "winner", "later", "unstarted"].iter().for_each(|name| scratch.fifo(name));
        let paths = ["earlier", "missing-before", "winner", "missing-after", "later", "unstarted"];
        let mut search = scratch.spawn(BMG, &[&["-q", "-j3", order, "x"][..], &paths].concat());
        // Each worker is now held by a FIFO, and both missing paths have been tried.
        let [earlier, mut winner, mut later] = ["earlier", "winner", "later"].map(|name| {
            let mut fifo = None;
            eventually("a worker opened the FIFO", || {
                fifo = open_fifo(&scratch, name).ok();
                fifo.is_some()
            });
            fifo.unwrap()
        });
        winner.write_all(b"x is here\n").unwrap();
        eventually("the later path was given up", || {
            let written = later.write(b"nothing here\n");
            written.is_err_and(|error| error.kind() == std::io::ErrorKind::BrokenPipe)
        });
        assert!(open_fifo(&scratch, "unstarted").is_err(), "{order}");
        drop(earlier);

        let status = search.status().code().unwrap();
        let mut ran = Ran { stdout: "".into(), stderr: "".into(), status };
        search.0.stdout.take().unwrap().read_to_end(&mut ran.stdout).unwrap();
        search.0.stderr.take().unwrap().read_to_end(&mut ran.stderr).unwrap();
        assert_eq!(blamed(&ran), ["missing-before"], "{order}");
    }
}

#[test]
fn the_messages_about_a_tree_are_those_before_its_first_success() {
    let scratch = Scratch::new();
    let broken: Vec<_> = (10..50).map(|directory| format!("{directory}/broken")).collect();
    for (directory, link) in (10..).zip(&broken) {
        scratch.write(format!("{directory}/text"), if directory > 30 { "x\n" } else { "y\n" });
        scratch.link(link, "nowhere");
    }
    // It is searched in chunks, and takes far longer than the later files that match.
    scratch.write("30/large", "y\n".repeat(5 << 20) + "x\n" + &"y\n".repeat(1 << 20));
    let _daemon = scratch.daemon(&[]);
    for jobs in ["-j1", "-j2", "-j16"] {
        for order in ["--sort=path", "--sort=none"] {
            for what in [&["x"][..], &["--files", "-g", "large"]] {
                let ran = scratch.both_ways(".", &[&["-qL", jobs, order], what].concat());
                assert_eq!(blamed(&ran), broken[..=20], "{jobs} {order} {what:?}");
            }
        }
    }
}

#[test]
fn compressed_files_keep_their_places_among_the_messages() {
    let scratch = Scratch::with(&[("a.gz", "bad"), ("b", "packed\n"), ("c.gz", "bad")]);
    scratch.write("d", "plain\n");
    scratch.write("e.gz", "bad");
    scratch.shell("gzip b").success();
    let _daemon = scratch.daemon(&[]);
    for jobs in ["-j1", "-j8"] {
        let search = |pattern| scratch.both_ways(".", &["-qz", jobs, pattern]);
        assert_eq!(blamed(&search("plain")), ["a.gz", "c.gz"]);
        assert_eq!(blamed(&search("packed")), ["a.gz"]);
    }
}
