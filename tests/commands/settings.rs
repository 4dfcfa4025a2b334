//! The daemon's settings file, and `BMG_DAEMON`.

use std::os::unix::fs::PermissionsExt;

use bstr::ByteSlice;

use crate::daemon::Stopper;
use crate::scratch::{BMG, Scratch, run};

const FILE: &str = "../.config/bmgrep/daemon.conf";

fn saved(scratch: &Scratch) -> String {
    std::fs::read_to_string(scratch.path(FILE)).unwrap()
}

#[test]
fn auto_is_off_until_asked_for_and_its_file_is_the_stored_sample() {
    let scratch = Scratch::new();
    assert!(scratch.bmgd(&["auto"]).success().starts_with_str("auto is off\n"));
    assert!(!scratch.path(FILE).exists());
    scratch.bmgd(&["auto", "on"]).success();
    assert!(scratch.bmgd(&["auto"]).success().starts_with_str("auto is on\n"));
    let sample = include_str!("../stored/daemon-1.conf");
    assert!(saved(&scratch).lines().take(7).eq(sample.lines().take(7)));
    assert!(scratch.bmgd(&["auto", "off"]).success().starts_with_str("auto is off\n"));
    scratch.bmgd(&["auto", "maybe"]).failure(&["maybe"]);
}

#[test]
fn changing_auto_keeps_the_other_lines_a_link_and_the_permissions() {
    let scratch = Scratch::with(&[
        ("../dotfile", "# mine\nauto=off # why\nidle = 2h"),
        ("../.config/bmgrep/x", ""),
    ]);
    scratch.link(FILE, scratch.path("../dotfile"));
    scratch.chmod("../dotfile", 0o640);
    scratch.bmgd(&["auto", "on"]).success();
    assert_eq!(saved(&scratch), "# mine\nauto = on # why\nidle = 2h\n");
    assert!(scratch.path(FILE).is_symlink());
    assert_eq!(scratch.path(FILE).metadata().unwrap().permissions().mode() & 0o777, 0o640);
    std::fs::remove_file(scratch.path("../dotfile")).unwrap();
    scratch.bmgd(&["auto", "on"]).success();
    assert!(scratch.path(FILE).is_symlink() && saved(&scratch).contains("\nauto = on\n"));
}

#[test]
fn it_is_read_however_an_editor_saved_it() {
    let (scratch, text) = (Scratch::new(), "# é\r\nauto = on\r\n");
    let utf16 = format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [format!("\u{FEFF}{text}").into_bytes(), utf16, b"# \xE9\rauto = on\r".to_vec()] {
        scratch.write(FILE, bytes);
        assert!(scratch.bmgd(&["auto"]).success().starts_with_str("auto is on\n"));
        scratch.bmgd(&["auto", "off"]).success();
        assert_eq!(saved(&scratch), "# é\nauto = off\n");
    }
}

#[test]
fn a_damaged_file_is_named_with_its_line_and_fails_no_search() {
    let scratch = Scratch::with(&[("a", "x\n")]);
    for line in ["auto = yes", "memory", "colour = red", "idle = soon", "version = 2"] {
        scratch.write(FILE, format!("# comment\n\n{line}\nremember = 3\n"));
        for ran in [scratch.bmg(&["x"]), scratch.bmgd(&["auto"])] {
            assert!(
                ran.status == 0 && ran.stderr.contains_str("bmgrep/daemon.conf:3: "),
                "{ran:?}"
            );
        }
        assert_eq!(scratch.found(&["--no-messages", "x"]), "a:x\n");
        assert!(scratch.found(&["--json", "x"]).contains_str(r#""type":"match""#));
    }
    let _stopper = Stopper(&scratch);
    assert_eq!(scratch.bmgd(&["start"]).status, 0);
    assert_eq!(scratch.status()["remember_limit"], 3, "the other lines count");
    std::fs::remove_file(scratch.path(FILE)).unwrap();
    scratch.fifo(FILE);
    assert_eq!(scratch.bmg(&["x"]).stdout, "a:x\n");
}

#[test]
fn limits_come_from_flags_and_then_from_the_file_which_a_restart_reads_again() {
    let scratch = Scratch::with(&[(FILE, "memory = 1M\nremember = 3\n")]);
    let _stopper = Stopper(&scratch);
    let limits = || ["memory_limit", "remember_limit"].map(|name| scratch.status()[name].clone());
    scratch.bmgd(&["start", "--remember=5", "--idle=never"]).success();
    assert_eq!(limits(), [1 << 20, 5]);
    scratch.write(FILE, "memory = 2M\nremember = 3\n");
    scratch.bmgd(&["restart"]).success();
    assert_eq!(limits(), [2 << 20, 5]);
}

#[test]
fn the_flag_outranks_the_variable_which_outranks_the_file() {
    let scratch = Scratch::with(&[(".git/HEAD", ""), ("a", "x\n"), (FILE, "auto = on\n")]);
    let search = |mode, flags: &[&str]| {
        run(scratch.command(BMG).env("BMG_DAEMON", mode).args(flags).arg("x"))
    };
    search("require", &[]).failure(&["not running"]);
    search("require", &["--daemon=off"]).success();
    search("auto", &[]).success();
    search("sometimes", &[]).failure(&["BMG_DAEMON", "sometimes"]);
    assert!(!scratch.home.join("run").exists(), "nothing got ready to start a daemon");
}
