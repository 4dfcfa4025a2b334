//! `--write` with links, attributes, other writers, signals and a full disk.

use std::io::Write;
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::ExitStatusExt;

use rustix::process::Signal;

use crate::replacing::read;
use crate::scratch::{BMG, Running, Scratch, eventually, flood, next_line};

const WRITE: [&str; 3] = ["line", "-rLINE", "--write"];

fn names(scratch: &Scratch) -> Vec<String> {
    let entries = std::fs::read_dir(&scratch.tree).unwrap();
    let mut names: Vec<_> =
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

fn is_writing(scratch: &Scratch) -> bool {
    names(scratch).iter().any(|name| name.starts_with(".bmg-"))
}

/// Has `act` run while a write of `big` is under way, and is held still.
fn during_write(scratch: &Scratch, act: impl Fn(&Running)) -> Running {
    loop {
        scratch.write("big", flood());
        let (mut write, mut has_acted) =
            (scratch.spawn(BMG, &[&WRITE[..], &["big"]].concat()), false);
        eventually("it wrote", || is_writing(scratch) || write.0.try_wait().unwrap().is_some());
        // On a busy machine, it may be done before this thread sees it start.
        if write.0.try_wait().unwrap().is_none() {
            write.while_stopped(|| {
                has_acted = is_writing(scratch);
                if has_acted {
                    act(&write);
                }
            });
        }
        if has_acted {
            return write;
        }
    }
}

#[test]
fn a_link_stays_a_link_and_its_file_is_changed_once() {
    let scratch = Scratch::with(&[("dir/a", "x\n"), ("hard", "x\n")]);
    scratch.link("link", "dir/a");
    scratch.link("same-dir", "dir");
    std::fs::hard_link(scratch.path("hard"), scratch.home.join("other")).unwrap();
    scratch.fifo("pipe");
    assert!(scratch.found(&["x", "-rxx", "--diff", "link"]).starts_with(b"--- a/dir/a\n"));
    let ran = scratch.bmg(&["x", "-rxx", "--write", "-L", "link", "pipe", "."]);
    assert_eq!(ran.failure(&["hard links", "pipe: "]), "1 replacement in 1 file\n");
    assert_eq!([read(&scratch, "dir/a"), read(&scratch, "hard")], ["xx\n", "x\n"]);
    assert!(scratch.path("link").is_symlink());
}

#[test]
#[ignore = "needs root, and extended attributes in the temporary directory"]
fn a_file_keeps_its_mode_owner_and_extended_attributes() {
    let scratch = Scratch::with(&[("a", "line\n")]);
    let path = scratch.path("a");
    std::os::unix::fs::chown(&path, Some(12), Some(34)).unwrap();
    scratch.chmod("a", 0o4751);
    xattr::set(&path, "user.note", b"kept").unwrap();
    scratch.found(&WRITE);
    let found = path.metadata().unwrap();
    assert_eq!((found.uid(), found.gid(), found.mode() & 0o7777), (12, 34, 0o4751));
    assert_eq!(xattr::get(&path, "user.note").unwrap().unwrap(), b"kept");

    // Another user may write to it, but would end up as its owner.
    scratch.write("a", "line\n");
    scratch.chmod("a", 0o666);
    scratch.chmod(".", 0o777);
    let scratch = scratch.unprivileged();
    scratch.bmg(&WRITE).failure(&["its owner cannot be kept"]);
    assert_eq!((read(&scratch, "a"), names(&scratch)), ("line\n".into(), vec!["a".into()]));
}

#[test]
fn a_file_that_another_program_changes_meanwhile_is_left_to_it() {
    let scratch = Scratch::new();
    // The size stays the same.
    let overwrite = |_: &Running| {
        std::fs::File::options()
            .write(true)
            .open(scratch.path("big"))
            .unwrap()
            .write_all(b"A")
            .unwrap()
    };
    let mut write = during_write(&scratch, overwrite);
    assert_eq!(write.status().code(), Some(2));
    let message = next_line(&mut std::io::BufReader::new(write.0.stderr.take().unwrap()));
    assert!(message.contains("changed since it was read"), "{message}");
    assert!(read(&scratch, "big") == flood().replacen('a', "A", 1));
    assert_eq!(names(&scratch), ["big"]);
}

#[test]
fn an_interrupted_write_leaves_a_whole_file_and_no_other() {
    for signal in [Signal::INT, Signal::TERM, Signal::HUP] {
        let scratch = Scratch::new();
        let status = during_write(&scratch, |write| write.signal(signal)).status();
        // A shell has its background jobs ignore the first, and `nohup` the last.
        assert!(
            status.signal() == Some(signal.as_raw()) || signal != Signal::TERM && status.success()
        );
        assert!(
            [flood(), flood().replace("line", "LINE")].contains(&read(&scratch, "big").to_string())
        );
        assert_eq!(names(&scratch), ["big"]);
    }
}

#[test]
fn after_a_kill_at_any_moment_each_file_is_old_or_new() {
    let (old, mut rng) = ("a line\n".repeat(3000), fastrand::Rng::with_seed(1));
    let new = old.replace("line", "LINE");
    for _ in 0..8 {
        let (scratch, files) =
            (Scratch::new(), Vec::from_iter((10..70).map(|number| number.to_string())));
        files.iter().for_each(|name| scratch.write(name, &old));
        let mut write = scratch.spawn(BMG, &[&WRITE[..], &["."]].concat());
        let watched = &files[rng.usize(..40)];
        eventually("it got that far", || read(&scratch, watched) != old);
        write.signal(Signal::KILL);
        write.status();
        assert!(
            files.iter().map(|name| read(&scratch, name)).all(|text| text == old || text == new)
        );
        assert!(scratch.bmg(&[&WRITE[..], &["--hidden"]].concat()).status < 2);
        assert!(files.iter().all(|name| read(&scratch, name) == new));
    }
}

#[test]
fn a_limit_on_file_size_is_an_error_for_that_file() {
    let scratch = Scratch::with(&[("big", &"line\n".repeat(100_000)), ("small", "line\n")]);
    let ran = scratch.shell("ulimit -f 100; $BMG line -rLINE --write");
    assert_eq!(ran.failure(&["big: left as it is"]), "1 replacement in 1 file\n");
    assert_eq!(names(&scratch), ["big", "small"]);
}

#[test]
#[cfg(platform = "linux")] // Mounting.
#[ignore = "needs root"]
fn a_full_disk_loses_nothing() {
    let (scratch, old) = (Scratch::new(), "line\n".repeat(140_000));
    crate::system::with_private_mounts(&scratch, || {
        scratch.shell("mount -t tmpfs -o size=1m tmpfs \"$PWD\"").success();
        scratch.write("big", &old);
        scratch.write("small", "line\n");
        scratch
            .bmg(&[&WRITE[..], &["-j1"]].concat())
            .failure(&["big: left as it is: No space left"]);
        assert!(read(&scratch, "big") == old && read(&scratch, "small") == "LINE\n");
        assert_eq!(names(&scratch), ["big", "small"]);
    });
}
