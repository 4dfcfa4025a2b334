//! Changes that raise no event under the file's own name, and paths that differ by process.

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::FileExt;

use crate::scratch::{BMG, Scratch, eventually, run};
use crate::system::*;

fn open_to_write(scratch: &Scratch, path: &str) -> File {
    File::options().read(true).write(true).open(scratch.path(path)).unwrap()
}

#[track_caller]
fn assert_served(scratch: &Scratch, expected: &str) {
    assert_eq!(scratch.both_ways("", &["."]).success(), expected);
}

#[test]
fn a_write_through_a_link_whose_name_is_then_reused_is_seen() {
    let scratch = Scratch::with(&[("h", "old\n")]);
    let daemon = scratch.daemon(&[]);
    daemon.while_stopped(|| _ = scratch.shell("ln h x; echo NEW >>x; rm x; touch x").success());
    assert_served(&scratch, "h:old\nh:NEW\n");
}

#[test]
fn writes_to_an_unnamed_file_that_was_linked_in_are_seen() {
    for (made_in, is_linked_first) in [(".", false), (".", true), ("..", false)] {
        let scratch = Scratch::new();
        let mut file = unnamed_file(&scratch.path(made_in)).unwrap();
        let early = (!is_linked_first).then(|| scratch.daemon(&[]));
        file.write_all(b"one\n").unwrap();
        give_name(&file, &scratch.path("saving")).unwrap();
        scratch.shell("mv saving f").success();
        let _daemon = early.unwrap_or_else(|| scratch.daemon(&[]));
        assert_served(&scratch, "f:one\n");
        file.write_all(b"two\n").unwrap();
        assert_served(&scratch, "f:one\nf:two\n");
        file.write_all(b"six\n").unwrap();
        drop(file);
        assert_served(&scratch, "f:one\nf:two\nf:six\n");
    }
}

#[test]
#[ignore = "needs root, to mount"]
fn a_mounted_file_is_fresh_from_either_side() {
    let scratch = Scratch::with(&[("a", "a\n"), ("b", "b\n"), ("../in", "in\n"), ("../out", "")]);
    with_private_mounts(&scratch, || {
        scratch.shell("mount --bind ../in a; mount --bind b ../out").success();
        let _daemon = scratch.daemon(&[]);
        let steps = [
            ("echo one >../in", "a:one\nb:b\n"),
            ("echo two >../out", "a:one\nb:two\n"),
            ("umount a; mount --bind ../in b", "a:a\nb:one\n"),
            ("echo six >../in", "a:a\nb:six\n"),
        ];
        for (script, expected) in steps {
            scratch.shell(script).success();
            assert_served(&scratch, expected);
        }
    });
}

#[test]
fn links_through_proc_self_lead_to_the_clients_files() {
    let scratch =
        Scratch::with(&[("sub/f", "x sub\n"), ("../own/f", "x own\n"), ("../seven", "x 7\n")]);
    scratch.link("cwd", "/proc/self/cwd/sub");
    scratch.link("fd", "/dev/fd/7");
    scratch.link("indirect", "../hop/f");
    scratch.link("../hop", "/proc/thread-self/cwd/../own");
    let _daemon = scratch.daemon(&[]);
    for mode in ["off", "require"] {
        let found = scratch.shell(&format!("$BMG --daemon={mode} -L x 7<../seven")).success();
        assert_eq!(found, "cwd/f:x sub\nfd:x 7\nindirect:x own\nsub/f:x sub\n");
    }
}

#[test]
fn ignore_files_that_lead_through_proc_self_are_the_clients() {
    for link in [".ignore", "../.rgignore", ".git/info/exclude", "../.config/git/ignore"] {
        let scratch = Scratch::with(&[("a", "x\n"), ("b", "x\n"), ("../rules", "b\n")]);
        scratch.shell("mkdir -p .git/info ../.config/git").success();
        scratch.link(link, "/proc/self/cwd/../rules");
        let _daemon = scratch.daemon(&[]);
        assert_eq!(scratch.both_ways("", &["x"]).success(), "a:x\n", "{link}");
    }
}

#[test]
fn a_named_path_that_leads_through_proc_self_is_searched_directly() {
    let scratch = Scratch::with(&[("a", "x\n"), ("b", "x\n"), ("../rules", "b\n")]);
    scratch.link("../rules-link", "/proc/self/cwd/../rules");
    // To the daemon, whose working directory is `/`, this is the tree.
    scratch.link("../mirage", format!("/proc/self/cwd{}", scratch.tree.display()));
    let _daemon = scratch.daemon(&[]);
    assert_eq!(scratch.found(&["--ignore-file=../rules-link", "x"]), "a:x\n");
    assert_eq!(scratch.bmg(&["x", "../mirage"]).failure(&["No such file"]), "");
    scratch.bmg(&["--daemon=require", "x", "../mirage"]).failure(&["through /proc/self"]);
}

#[test]
#[ignore = "needs root, to mount"]
fn a_working_directory_that_is_mounted_over_is_searched_directly() {
    let scratch = Scratch::with(&[("sub/under", "x\n"), ("../over/over", "x\n")]);
    with_private_mounts(&scratch, || {
        let _daemon = scratch.daemon(&[]);
        let script = r#"cd sub; mount --bind ../../over "$PWD"; $BMG x"#;
        assert_eq!(scratch.shell(script).success(), "under:x\n");
    });
}

const SILENT_WRITES: [fn(&File, &[u8]); 2] = [submit_write, mapped_write];

/// Such writes are seen from the writer's first ordinary write on, and when it closes the file.
fn check_silent_writes(scratch: &Scratch) {
    for write in SILENT_WRITES {
        scratch.shell("echo old >f").success();
        let _daemon = scratch.daemon(&[]);
        let file = open_to_write(scratch, "f");
        write(&file, b"one");
        drop(file);
        // A child of another test may share the descriptor for a moment, and delay the closing.
        eventually("it was seen", || scratch.found(&["--daemon=require", "."]) == "f:one\n");
        let file = open_to_write(scratch, "f");
        file.write_all_at(b"two", 0).unwrap();
        assert_served(scratch, "f:two\n");
        write(&file, b"six");
        assert_served(scratch, "f:six\n");
    }
}

#[test]
#[cfg_attr(emulated, ignore = "qemu has no io_submit")]
fn asynchronous_and_mapped_writes_are_seen() {
    check_silent_writes(&Scratch::new());
}

#[test]
#[ignore = "needs root, to mount"]
fn asynchronous_and_mapped_writes_are_seen_on_tmpfs_and_overlayfs() {
    for mount in ["-t tmpfs", "-t overlay -o lowerdir=lower,upperdir=upper,workdir=work"] {
        let scratch = Scratch::new();
        with_private_mounts(&scratch, || {
            scratch
                .shell(&format!("cd ..; mkdir lower upper work; mount {mount} none tree"))
                .success();
            check_silent_writes(&scratch);
        });
    }
}

#[test]
#[cfg_attr(emulated, ignore = "qemu has no io_submit")]
fn an_asynchronous_write_is_seen_by_verify_and_the_next_by_any_search() {
    let scratch = Scratch::with(&[("f", "old\n")]);
    let _daemon = scratch.daemon(&[]);
    let file = open_to_write(&scratch, "f");
    submit_write(&file, b"first\n");
    eventually("the daemon served", || {
        let ran = scratch.bmg(&["--daemon=verify", "--stats", "."]);
        assert!(ran.stdout.starts_with(b"f:first\n"), "{ran:?}");
        ran.stderr.to_string().contains("the daemon")
    });
    submit_write(&file, b"again\n");
    assert_served(&scratch, "f:again\n");
}

#[test]
#[ignore = "needs root, to mount"]
fn a_write_to_the_lower_layer_of_an_overlay_is_seen_by_verify() {
    let scratch = Scratch::with(&[("../lower/f", "old\n")]);
    with_private_mounts(&scratch, || {
        let layers = "lowerdir=lower,upperdir=upper,workdir=work";
        scratch
            .shell(&format!("cd ..; mkdir upper work; mount -t overlay -o {layers} none tree"))
            .success();
        let _daemon = scratch.daemon(&[]);
        scratch.write("../lower/f", "newer\n");
        assert_eq!(scratch.found(&["--daemon=verify", "."]), "f:newer\n");
    });
}

#[test]
fn the_holder_of_a_write_lease_on_a_file_it_wrote_gets_to_flush() {
    let scratch = Scratch::with(&[("f", "old\n")]);
    let _daemon = scratch.daemon(&[]);
    let file = open_to_write(&scratch, "f");
    file.write_all_at(b"one", 0).unwrap();
    assert_served(&scratch, "f:one\n");
    eventually("nobody else had it open", || take_write_lease(&file));
    std::thread::scope(|scope| {
        let search = scope.spawn(|| run(scratch.command(BMG).args(["--daemon=require", "."])));
        eventually("the lease was broken", || lease_is_wanted(&file) || search.is_finished());
        file.write_all_at(b"two", 0).unwrap();
        drop(file);
        assert_eq!(search.join().unwrap().success(), "f:two\n");
    });
}
