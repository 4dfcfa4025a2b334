//! `--write` with links, attributes, other writers, signals and a full disk.

use std::io::Write;
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::ExitStatusExt;

use rustix::process::Signal;

use crate::replacing::read;
use crate::scratch::{BMG, Running, Scratch, eventually, next_line};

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

/// Long enough to catch its write under way, and short enough to rewrite in seconds under qemu.
fn big_text() -> String {
    "a line that is long enough to make a write take a while\n".repeat(60_000)
}

/// Has `act` run while a write of `big` is under way, and is held still.
fn during_write(scratch: &Scratch, act: impl Fn(&Running)) -> Running {
    loop {
        scratch.write("big", big_text());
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

/// Checks that `--diff` and `--write` give the same error for the file `a`, and leave no trace.
#[track_caller]
fn assert_refused(scratch: &Scratch, why: &str) {
    let (diff, write) = (scratch.bmg(&["line", "-rLINE", "--diff"]), scratch.bmg(&WRITE));
    assert_eq!(diff.stderr, write.stderr);
    assert_eq!(diff.failure(&["a: left as it is: ", why]), "");
    write.failure(&[why]);
    assert_eq!((read(scratch, "a"), names(scratch)), ("line\n".into(), vec!["a".into()]));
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
}

#[test]
#[ignore = "needs root"]
fn a_diff_foresees_what_a_user_may_not_write_or_keep() {
    const OTHER: Option<u32> = Some(34);
    let scratch = Scratch::with(&[("a", "line\n")]).unprivileged();
    let user = scratch.user;
    let set_up = |dir_mode, owner, group, mode| {
        std::os::unix::fs::chown(&scratch.tree, OTHER, OTHER).unwrap();
        scratch.chmod(".", dir_mode);
        std::os::unix::fs::chown(scratch.path("a"), owner, group).unwrap();
        scratch.chmod("a", mode);
    };
    for (dir_mode, owner, group, mode, why) in [
        (0o755, user, user, 0o644, "no file can be made beside it"),
        (0o777, OTHER, user, 0o666, "its owner cannot be kept"),
        (0o1777, OTHER, user, 0o666, "its owner cannot be kept"),
        (0o777, OTHER, user, 0o4777, "its owner cannot be kept"),
        (0o777, user, OTHER, 0o644, "its group cannot be kept"),
        (0o2777, user, OTHER, 0o2755, "its set-group-ID bit cannot be kept"),
    ] {
        set_up(dir_mode, owner, group, mode);
        assert_refused(&scratch, why);
    }
    for (dir_mode, group, mode) in [(0o2777, OTHER, 0o755), (0o1777, user, 0o6755)] {
        scratch.write("a", "line\n");
        set_up(dir_mode, user, group, mode);
        assert!(scratch.found(&["line", "-rLINE", "--diff"]).ends_with(b"+LINE\n"));
        scratch.found(&WRITE);
        let found = scratch.path("a").metadata().unwrap();
        assert_eq!((Some(found.gid()), found.mode() & 0o7777), (group, mode));
    }
}

#[test]
#[cfg(platform = "linux")] // Its form of an ACL.
#[ignore = "needs ACLs in the temporary directory"]
fn a_file_keeps_its_acl_and_gains_none_from_its_directory() {
    const ACL: &str = "system.posix_acl_access";
    // A version, then the rights of the owner, one more user, the group, the mask and others.
    let acl_for = |user: u32| -> Vec<u8> {
        let words = [2, 0x6_0001, !0, 0x6_0002, user, 0x4_0004, !0, 0x6_0010, !0, 0x20, !0];
        words.into_iter().flat_map(u32::to_le_bytes).collect()
    };
    let scratch = Scratch::with(&[("with", "line\n"), ("without", "line\n")]);
    xattr::set(scratch.path("with"), ACL, &acl_for(12)).unwrap();
    xattr::set(&scratch.tree, "system.posix_acl_default", &acl_for(34)).unwrap();
    assert_eq!(scratch.found(&WRITE), "2 replacements in 2 files\n");
    let acls = ["with", "without"].map(|name| xattr::get(scratch.path(name), ACL).unwrap());
    assert_eq!(acls, [Some(acl_for(12)), None]);
}

#[test]
#[cfg(platform = "linux")] // Mounting.
#[ignore = "needs root"]
fn a_mounted_file_is_named_as_such() {
    let scratch = Scratch::with(&[("a", ""), ("../source", "line\n")]);
    crate::system::with_private_mounts(&scratch, || {
        scratch.shell("mount --bind ../source a").success();
        assert_refused(&scratch, "it is a mount point");
    });
}

#[test]
#[cfg(platform = "linux")] // Mounting, and `chattr`.
#[ignore = "needs root, and chattr"]
fn nothing_is_replaced_that_is_append_only_or_immutable() {
    let scratch = Scratch::new();
    crate::system::with_private_mounts(&scratch, || {
        // The mount goes with the test, so a failure leaves nothing that cannot be deleted.
        scratch.shell("mount -t tmpfs tmpfs \"$PWD\"").success();
        scratch.write("a", "line\n");
        for (flag, why) in [
            ("a a", "it is append-only"),
            ("a .", "its directory is append-only"),
            ("i a", "it is read-only"),
            ("i .", "no file can be made beside it"),
        ] {
            scratch.shell(&format!("chattr +{flag}")).success();
            assert_refused(&scratch, why);
            scratch.shell(&format!("chattr -{flag}")).success();
        }
    });
}

#[test]
fn a_write_waits_for_the_lock_and_then_edits_the_file_that_is_there() {
    // A limit has counted the lines of the old file.
    for (limit, status, text) in
        [(None, 0, "new LINE\n"), (Some("--max-results=9"), 2, "new line\n")]
    {
        let scratch = Scratch::with(&[("a", "line\n"), ("../new", "new line\n")]);
        // Which of the two is locked depends on the file system.
        let locks = ["a", "."].map(|name| std::fs::File::open(scratch.path(name)).unwrap());
        locks.iter().for_each(|file| file.lock().unwrap());
        let mut write = scratch.spawn(BMG, &[&WRITE[..], limit.as_slice(), &["a"]].concat());
        eventually("it wrote", || is_writing(&scratch));
        std::fs::rename(scratch.path("../new"), scratch.path("a")).unwrap();
        locks.iter().for_each(|file| file.unlock().unwrap());
        assert_eq!(write.status().code(), Some(status));
        assert_eq!((read(&scratch, "a"), names(&scratch)), (text.into(), vec!["a".into()]));
    }
}

#[test]
fn a_write_goes_on_without_a_lock_that_another_program_keeps() {
    let scratch = Scratch::with(&[("a", "line\n")]);
    let locks = ["a", "."].map(|name| std::fs::File::open(scratch.path(name)).unwrap());
    locks.iter().for_each(|file| file.lock().unwrap());
    assert_eq!(scratch.found(&WRITE), "1 replacement in 1 file\n");
    assert_eq!(read(&scratch, "a"), "LINE\n");
}

#[test]
fn runs_at_once_each_make_their_edits() {
    let (scratch, files) = (Scratch::new(), Vec::from_iter((0..100).map(|name| name.to_string())));
    files.iter().for_each(|name| scratch.write(name, "a\nb\nc\n"));
    let files = Vec::from_iter(files.iter().map(String::as_str));
    let start = |old| scratch.spawn(BMG, &[&[old, "-r$0$0", "--write"], &files[..]].concat());
    for mut write in ["a", "b", "c"].map(start) {
        assert!(write.status().success());
    }
    files.iter().for_each(|name| assert_eq!(read(&scratch, name), "aa\nbb\ncc\n", "{name}"));
    assert_eq!(names(&scratch).len(), files.len());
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
    assert!(read(&scratch, "big") == big_text().replacen('a', "A", 1));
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
            [big_text(), big_text().replace("line", "LINE")]
                .contains(&read(&scratch, "big").to_string())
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
