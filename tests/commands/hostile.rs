//! Trees and conditions that are out to break a search.

use std::fs::File;
use std::os::fd::OwnedFd;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use bstr::ByteSlice;
use rustix::fs::{Mode, OFlags, mkdirat, openat};

use crate::scratch::Scratch;

#[test]
fn a_file_that_changes_under_the_search_spoils_no_other() {
    let scratch = Scratch::with(&[("a", "needle\n"), ("z", "needle\n")]);
    let (text, done) = ("hay and more hay\n".repeat(200_000), AtomicBool::new(false));
    let _daemon = scratch.daemon(&[]);
    let results = std::thread::scope(|scope| {
        scope.spawn(|| {
            for cut in
                (0..).map(|turn| turn * 700_001 % 5_000_000).take_while(|_| !done.load(Relaxed))
            {
                scratch.write("m", &text);
                File::options().write(true).open(scratch.path("m")).unwrap().set_len(cut).unwrap();
                if cut % 3 == 0 {
                    std::fs::remove_file(scratch.path("m")).unwrap();
                }
            }
        });
        let modes = ["--daemon=off", "--daemon=require"].iter().cycle().take(30);
        let results: Vec<_> =
            modes.map(|mode| scratch.bmg(&[mode, "-n", "-B1", "needle"])).collect();
        done.store(true, Relaxed);
        results
    });
    for ran in results {
        assert_eq!(ran.stdout, "a:1:needle\n--\nz:1:needle\n");
        if ran.status == 0 {
            ran.success();
        } else {
            ran.failure(&["bmg: m: No such file"]);
        }
    }
}

#[test]
fn special_files_are_skipped_unless_named() {
    let scratch = Scratch::with(&[("a", "x\n")]);
    ["fifo", ".gitignore", ".ignore"].iter().for_each(|name| scratch.fifo(name));
    let _socket = std::os::unix::net::UnixListener::bind(scratch.path("socket")).unwrap();
    [("to-fifo", "fifo"), ("to-device", "/dev/zero")]
        .iter()
        .for_each(|(link, target)| scratch.link(link, target));
    let _daemon = scratch.daemon(&[]);
    assert_eq!(scratch.both_ways("", &["-aL", "--hidden", "x"]).success(), "a:x\n");
    assert_eq!(scratch.shell("echo named x > fifo & $BMG x fifo").success(), "named x\n");
}

#[test]
fn a_line_past_the_buffer_limit_is_searched_in_pieces_or_refused() {
    let scratch =
        Scratch::with(&[("long", &("ab".repeat(3 << 20) + "needle")), ("short", "needle\n")]);
    let _daemon = scratch.daemon(&[]);
    let search = |flags: &str, pattern| scratch.both_ways("", &["--max-buffer=2M", flags, pattern]);
    assert_eq!(search("-c", "needle").success(), "long:1\nshort:1\n");
    assert_eq!(search("-l", "needle").success(), "long\nshort\n");
    assert_eq!(search("-ob", "needle").success(), "long:6291456:needle\nshort:0:needle\n");
    assert_eq!(search("-n", "needle").failure(&["long: ", "--max-buffer"]), "short:1:needle\n");
    assert_eq!(search("-U", r"needle\n?").failure(&["long: ", "--max-buffer"]), "short:needle\n");
}

#[test]
fn a_deep_and_wide_tree_needs_few_descriptors() {
    let scratch = Scratch::new();
    (0..3000).for_each(|n| scratch.write(format!("wide/{}/{n}", n % 300), "x\n"));
    let mut dir = OwnedFd::from(File::open(&scratch.tree).unwrap());
    for _ in 0..2000 {
        mkdirat(&dir, "deep", Mode::RWXU).unwrap();
        dir = openat(&dir, "deep", OFlags::DIRECTORY, Mode::empty()).unwrap();
    }
    rustix::io::write(
        openat(&dir, "f", OFlags::CREATE | OFlags::WRONLY, Mode::RWXU).unwrap(),
        b"x\n",
    )
    .unwrap();
    let found = scratch.shell("ulimit -n 64; $BMG -j 1000000 -l x").success();
    assert_eq!(found.lines().count(), 3001);
    assert!(found.starts_with(("deep/".repeat(2000) + "f\n").as_bytes()));
    let _daemon = scratch.daemon(&[]);
    assert_eq!(scratch.both_ways("", &["-l", "x"]).success(), found);
    scratch.shell("rm -r deep").success();
}

#[test]
fn a_regex_that_explodes_is_refused() {
    let scratch = Scratch::with(&[("a", "x\n")]);
    scratch
        .bmg(&["--regex-size-limit=1M", r"((\w{100}){100}){100}"])
        .failure(&["--regex-size-limit"]);
    scratch.bmg(&[&("(".repeat(20_000) + "x" + &")".repeat(20_000))]).failure(&["nested"]);
}

#[cfg(feature = "pcre2")]
#[test]
fn pcre2_giving_up_is_an_error_for_that_file() {
    let scratch = Scratch::with(&[("hard", &("a".repeat(60) + "!\n")), ("soft", "aa\n")]);
    assert_eq!(scratch.bmg(&["-P", r"^(a|aa|\w)+$"]).failure(&["hard: ", "limit"]), "soft:aa\n");
}

#[cfg(platform = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let scratch = Scratch::with(&[("small", "line\n"), ("big", &crate::scratch::flood())]);
    for arguments in ["line small", "line big", "--files", "--help"] {
        scratch.shell(&format!("$BMG {arguments} > /dev/full")).failure(&["No space left"]);
    }
}

#[cfg(platform = "linux")]
#[test]
fn a_stalled_reader_stalls_the_search_rather_than_fill_memory() {
    let scratch = Scratch::with(&[("big", &crate::scratch::flood())]);
    let mut search = scratch.spawn(crate::scratch::BMG, &["-j4", "--json", "a", "big"]);
    let report =
        |name: &str| std::fs::read_to_string(format!("/proc/{}/{name}", search.0.id())).unwrap();
    let mut last = String::new();
    crate::scratch::eventually("it stopped reading", || {
        std::thread::sleep(std::time::Duration::from_millis(200));
        std::mem::replace(&mut last, report("io")) == last
    });
    let status = report("status");
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    assert!(peak.trim_end_matches("kB").trim().parse::<u64>().unwrap() < 64 << 10, "{peak}");
    assert!(
        std::io::copy(search.0.stdout.as_mut().unwrap(), &mut std::io::sink()).unwrap() > 150 << 20
    );
    assert!(search.status().success());
}
