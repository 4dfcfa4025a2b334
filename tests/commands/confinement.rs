//! Clients and daemons that may read different files.

use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::process::Command;

use bstr::ByteSlice;

use crate::daemon::{request_frame, search_with_stand_in};
use crate::scratch::{BMG, BMGD, PATIENCE, Running, Scratch, eventually, run, run_with_input};
use crate::system::{landlock, with_private_mounts};

/// Makes a command that runs a program with fewer rights, or other ones.
type Confine<'a> = &'a dyn Fn(&str) -> Command;

fn tree() -> Scratch {
    Scratch::with(&[("open", "x open\n"), ("secret", "x secret\n")])
}

/// Runs `program` by way of a command such as `setpriv`.
fn wrapped(scratch: &Scratch, wrapper: &str, program: &str) -> Command {
    let mut words = wrapper.split(' ');
    let mut command = scratch.command(words.next().unwrap());
    command.args(words).arg(program);
    command
}

/// Of the tree, it may read only `open`.
fn landlocked(scratch: &Scratch, program: &str) -> Command {
    let (mut command, open) = (scratch.command(program), scratch.path("open"));
    let system = ["/usr", "/lib", "/lib64", "/etc", "/proc", "/dev", program].map(Path::new);
    landlock(&mut command, &[&system[..], &[&open]].concat());
    command
}

/// A free daemon refuses the confined client for `reason`, and the client gets what it would alone.
#[track_caller]
fn check_client(scratch: &Scratch, confine: Confine<'_>, reason: &str, expected: &str) {
    let _daemon = scratch.daemon(&[]);
    let search = |mode| run(confine(BMG).args([mode, "x"]));
    assert_eq!(search("--daemon=auto"), search("--daemon=off"));
    assert_eq!(search("--daemon=auto").stdout, expected);
    assert_eq!(search("--daemon=require").failure(&[reason]), "");
    for arguments in [&["forget", "."][..], &["start", "--memory=1", "."]] {
        run(confine(BMGD).args(arguments)).failure(&[reason]);
    }
    let status = run(confine(BMGD).arg("status"));
    let said = [status.stdout, status.stderr].concat();
    assert!(said.contains_str(reason) && !said.contains_str("/tree"), "{}", said.as_bstr());
    let status = scratch.status();
    assert_eq!([&status["queries"], &status["files"]], [0, 2]);
}

/// A free client is refused by the confined daemon for `reason`, reads everything, and can stop it.
#[track_caller]
fn check_daemon(scratch: &Scratch, confine: Confine<'_>, reason: &str) {
    let mut daemon = Running(confine(BMGD).args(["serve", "."]).spawn().unwrap());
    eventually("the daemon listened", || scratch.bmgd(&["status"]).status == 0);
    let ran =
        [scratch.bmg(&["x"]), scratch.bmg(&["--daemon=require", "x"]), scratch.bmgd(&["stop"])];
    let [auto, required, stopped] = ran;
    assert_eq!(auto.success(), "open:x open\nsecret:x secret\n");
    required.failure(&[reason]);
    stopped.success();
    assert!(daemon.status().success());
}

const ONLY_OPEN: &str = "open:x open\n";
const BOTH: &str = "open:x open\nsecret:x secret\n";

#[test]
#[ignore = "needs root and setpriv"]
fn a_process_without_capabilities_neither_gains_nor_withholds_files() {
    // With CAP_SYS_PTRACE a process may read any other's links, and still not the file.
    for (kept, seen_by_daemon) in [("", "more confined"), (",+sys_ptrace", "capabilities")] {
        let scratch = tree();
        scratch.chmod("secret", 0);
        let wrapper = format!("setpriv --bounding-set=-all{kept} --inh-caps=-all");
        let confine = |program: &str| wrapped(&scratch, &wrapper, program);
        check_client(&scratch, &confine, "capabilities", ONLY_OPEN);
        check_daemon(&scratch, &confine, seen_by_daemon);
    }
}

#[test]
#[ignore = "needs Landlock"]
fn a_process_under_landlock_neither_gains_nor_withholds_files() {
    let scratch = tree();
    let confine = |program: &str| landlocked(&scratch, program);
    check_client(&scratch, &confine, "this process is more confined", ONLY_OPEN);
    check_daemon(&scratch, &confine, "it may be more confined");
}

#[test]
#[ignore = "needs root, setpriv and unshare"]
fn other_groups_and_namespaces_are_searched_directly() {
    let cases = [
        ("setpriv --groups=4242", "groups", "groups"),
        ("setpriv --regid=4242 --keep-groups", "groups", "groups"),
        ("unshare --mount", "mount namespaces", "mount namespaces"),
        ("unshare --map-root-user", "user namespaces", "more confined"),
        ("unshare --pid --kill-child", "PID namespace", "PID namespace"),
        ("unshare --pid --kill-child --mount-proc", "PID namespace", "PID namespace"),
    ];
    for (wrapper, as_client, as_daemon) in cases {
        let scratch = tree();
        let confine = |program: &str| wrapped(&scratch, wrapper, program);
        check_client(&scratch, &confine, as_client, BOTH);
        check_daemon(&scratch, &confine, as_daemon);
    }
}

#[test]
#[ignore = "needs root, to mount"]
fn another_root_directory_is_searched_directly() {
    let scratch = tree();
    with_private_mounts(&scratch, || {
        // The same directory as `/`, with another file mounted somewhere below it.
        let tree = scratch.tree.display();
        let script = format!(
            "mkdir ../jail; mount --rbind / ../jail; mount --bind open ../jail{tree}/secret"
        );
        scratch.shell(&script).success();
        let wrapper = format!("unshare --root=../jail --wd={tree}");
        let confine = |program: &str| wrapped(&scratch, &wrapper, program);
        check_client(&scratch, &confine, "root directories", "open:x open\nsecret:x open\n");
    });
}

#[test]
#[ignore = "needs root, to mount"]
fn without_proc_nobody_is_served() {
    let scratch = tree();
    with_private_mounts(&scratch, || {
        scratch.shell("mount -t tmpfs none /proc").success();
        check_daemon(&scratch, &|program| scratch.command(program), "without /proc");
    });
}

#[test]
#[ignore = "needs Landlock"]
fn a_confined_editor_gets_only_what_it_may_read() {
    let scratch = tree();
    let _daemon = scratch.daemon(&[]);
    let frame = |body: &str| format!("Content-Length: {}\r\n\r\n{body}", body.len());
    let input = frame(r#"{"id":1,"method":"search","params":{"pattern":"x"}}"#)
        + &frame(r#"{"id":2,"method":"status"}"#);
    let said = run_with_input(landlocked(&scratch, BMGD).arg("stdio"), input.as_bytes()).success();
    assert!(said.contains_str("x open") && !said.contains_str("x secret"), "{said}");
    assert!(said.contains_str(r#""servedBy":"self""#), "{said}");
}

/// Sends a real client's request, and gives the connection and the secret that it is asked for.
fn challenged(scratch: &Scratch, daemon: &Running) -> (UnixStream, Vec<u8>) {
    let mut request = Vec::new();
    search_with_stand_in(scratch, |body| std::mem::replace(&mut request, request_frame(&body)));
    let mut stream = UnixStream::connect(scratch.socket()).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream.write_all(&request).unwrap();
    // A header, the kind of reply, and twice the descriptor's number.
    let mut challenge = [0; 11];
    stream.read_exact(&mut challenge).unwrap();
    let link = format!("/proc/{}/fd/{}", daemon.0.id(), challenge[10] / 2);
    let name = std::fs::read_link(link).unwrap().into_os_string().into_encoded_bytes();
    (stream, name["/memfd:".len()..][..32].to_vec())
}

fn rest(mut stream: UnixStream) -> bstr::BString {
    let mut reply = Vec::new();
    stream.read_to_end(&mut reply).unwrap();
    reply.into()
}

#[test]
fn a_secret_serves_once_and_only_the_process_that_connected() {
    let scratch = tree();
    let daemon = scratch.daemon(&[]);
    let (mut stream, used) = challenged(&scratch, &daemon);
    stream.write_all(&used).unwrap();
    assert!(rest(stream).contains_str("x secret"));

    let (mut stream, _) = challenged(&scratch, &daemon);
    stream.write_all(&used).unwrap();
    let reply = rest(stream);
    assert!(reply.contains_str("more confined") && !reply.contains_str("x secret"), "{reply}");

    let (stream, secret) = challenged(&scratch, &daemon);
    let socket = std::os::fd::OwnedFd::from(stream.try_clone().unwrap());
    run(scratch.command("printf").arg(secret.to_str().unwrap()).stdout(socket)).success();
    let reply = rest(stream);
    assert!(reply.contains_str("not the one") && !reply.contains_str("x secret"), "{reply}");
}
