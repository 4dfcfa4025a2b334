//! `--staged` and `--rev`.

use bstr::ByteSlice;
use serde_json::{Value, json};

use crate::git_files::script;
use crate::protocol::Client;
use crate::scratch::{Ran, Scratch};

/// The text of `a` says where it is from: `v1`, `v2`, the index or the disk.
fn repository() -> Scratch {
    let scratch = Scratch::new();
    script(
        &scratch,
        "git init -qb main; mkdir dir gone; echo 'x one' >a; ln -s a link
         for f in same .rc dir/b.c dir.h gone/c; do echo x >$f; done
         git add .; git commit -qm first; git tag -a v1 -m v1
         echo 'x two' >a; git rm -qr gone; git commit -qam second; git tag v2
         echo 'x index' >a; echo x >dir/new; echo x >planned; git add a dir/new; git add -N planned
         git update-index --add --cacheinfo 160000,$(git rev-parse HEAD),module
         echo 'x disk' >a; rm dir/new; echo x >untracked",
    );
    scratch
}

/// The output of `bmg ARGUMENTS` in a shell, on one line.
#[track_caller]
pub fn output(scratch: &Scratch, command: &str) -> String {
    scratch.shell(command).success().to_string().trim().replace('\n', ", ")
}

#[track_caller]
pub fn finds_nothing(scratch: &Scratch, command: &str) {
    let nothing = Ran { stdout: "".into(), stderr: "".into(), status: 1 };
    assert_eq!(scratch.shell(command), nothing, "{command}");
}

/// Makes `$HOME/bin/git`, a script in which `$GIT` is the real one.
fn wrap_git(scratch: &Scratch, body: &str) {
    let real = output(scratch, "command -v git");
    scratch.write("../bin/git", format!("#!/bin/sh\nGIT={real}\n{body}\nexec $GIT \"$@\"\n"));
    scratch.chmod("../bin/git", 0o755);
}

const WRAPPED: &str = "PATH=$HOME/bin:$PATH $BMG";

#[test]
#[ignore = "needs git"]
fn staged_content_is_the_indexs() {
    let scratch = repository();
    let _daemon = scratch.daemon(&[]);
    assert_eq!(scratch.both_ways("", &["--staged", "x"]).success(), "a:x index\ndir/new:x\n");
    for (command, expected) in [
        ("$BMG --staged --files", "a, dir/new"),
        ("$BMG --staged --tracked -l x", ".rc, a, dir/b.c, dir/new, dir.h, same"),
        ("$BMG --staged x dir/new same untracked", "dir/new:x"),
        ("cd dir; $BMG --staged x . ../a", "./new:x, ../a:x index"),
        ("$BMG --staged --tracked -l -tc x", "dir/b.c, dir.h"),
        ("$BMG --staged --max-filesize 2 x", "dir/new:x"),
        ("git commit -qm third; $BMG --staged --changed=v2 x", "a:x index, dir/new:x"),
    ] {
        assert_eq!(output(&scratch, command), expected, "{command}");
    }
    finds_nothing(&scratch, "$BMG --staged x");
    finds_nothing(&scratch, "git rm -q same; $BMG --staged x same dir/new");
    scratch.bmg(&["--staged", "x", "typo"]).failure(&["typo: it is not in Git's index"]);
    let fresh = "git init -q fresh; cd fresh; echo x >f; git add f; rm f; $BMG --staged";
    assert_eq!(output(&scratch, &format!("{fresh} x; $BMG --staged --added x")), "f:x, f:x");
}

#[test]
#[ignore = "needs git"]
fn a_path_names_what_git_has_stored_whatever_the_disk_has_there() {
    for change in ["mv dir other; ln -s other dir", "git init -q dir"] {
        let scratch = repository();
        script(&scratch, change);
        assert_eq!(output(&scratch, "$BMG --staged --added x dir"), "dir/new:x", "{change}");
        assert_eq!(output(&scratch, "$BMG --rev v1 -H x dir/b.c"), "v1:dir/b.c:x", "{change}");
    }
}

#[test]
#[ignore = "needs git"]
fn a_submodule_is_searched_at_the_commit_that_the_revision_records() {
    let scratch = repository();
    let unchecked = "$BMG --staged --tracked x module";
    scratch.shell(unchecked).failure(&["module: it is a submodule that is not checked out"]);
    script(
        &scratch,
        "git commit -qm third; git tag v3; git clone -q . module; echo x later >module/a
         git -C module commit -qam later",
    );
    let found = output(&scratch, "$BMG --rev HEAD --rev v3 -H x module/a");
    assert_eq!(found, "HEAD:module/a:x two, v3:module/a:x two");
    assert_eq!(output(&scratch, "cd module; $BMG --rev HEAD -H x a"), "HEAD:a:x later");
}

#[test]
#[ignore = "needs git"]
fn a_revision_is_searched_with_no_checkout() {
    let scratch = repository();
    script(&scratch, "git clone -q --bare . ../bare.git");
    for (command, expected) in [
        ("$BMG --rev v1 -l x", "v1:.rc, v1:a, v1:dir/b.c, v1:dir.h, v1:gone/c, v1:same"),
        ("$BMG --rev v1 --rev main -n x a gone", "v1:a:1:x one, v1:gone/c:1:x, main:a:1:x two"),
        ("$BMG --rev v1 --rev v2 --files -g '*.c'", "v1:dir/b.c, v2:dir/b.c"),
        ("$BMG --rev v1 --rev v2 --rev HEAD --max-results 2 x same", "v1:same:x, v2:same:x"),
        ("$BMG --rev v2 --sortr path -c -d1 -L x", "v2:same:1, v2:dir.h:1, v2:a:1, v2:.rc:1"),
        ("$BMG --rev v1 --heading one", "v1:a, x one"),
        ("cd dir; $BMG --rev HEAD~ x . ../gone/c", "HEAD~:./b.c:x, HEAD~:../gone/c:x"),
        ("cd ../bare.git; $BMG --rev v1 x dir a", "v1:dir/b.c:x, v1:a:x one"),
        ("cd ..; $BMG --rev v1 one bare.git", "v1:bare.git/a:x one"),
        ("cd ..; GIT_DIR=bare.git $BMG --rev v1 one", "v1:a:x one"),
        ("cd .git; $BMG --rev v1 one", "v1:a:x one"),
    ] {
        assert_eq!(output(&scratch, command), expected, "{command}");
    }
    finds_nothing(&scratch, "$BMG --rev v1 a link");
    let records = scratch.found(&["--rev", "v1", "--json", "one"]);
    for line in records.lines().take(3) {
        let data = &serde_json::from_slice::<Value>(line).unwrap()["data"];
        assert_eq!(
            [&data["path"], &data["revision"]],
            [&json!({"text": "a"}), &json!({"text": "v1"})]
        );
    }
}

#[test]
#[ignore = "needs git"]
fn what_cannot_work_on_objects_is_refused_by_name() {
    let scratch = repository();
    for (arguments, message) in [
        ("--rev v1 --rev nope x", "--rev: Git knows no revision \"nope\""),
        ("--rev=--output=made x", "--rev: Git knows no revision"),
        ("--rev v1..v2 x", "is not one revision"),
        ("--rev v1:a x", "cannot list \"v1:a\""),
        ("--rev v2 x gone", "gone: it is not in v2"),
        ("--rev v1 x ..", "--rev needs a Git repository"),
        ("--staged x ..", "--staged needs a Git repository"),
        ("--staged x -", "--staged chooses files"),
        ("--staged --changed=v1..v2 x", "is a range"),
        ("--staged x -ry --write", "--write cannot be used with --staged"),
        ("--rev v1 x -ry --diff", "--diff cannot be used with --rev"),
        ("--rev v1 --staged x", "--rev cannot be used with --staged"),
        ("--rev v1 --added x", "--rev cannot be used with --added"),
        ("--rev v1 --pre cat x", "--rev cannot be used with --pre"),
        ("--staged -z x", "--staged cannot be used with -z"),
        ("--staged --sort modified x", "sorting by time"),
        ("--added --null-data x", "--added cannot be used with --null-data"),
    ] {
        assert_eq!(scratch.shell(&format!("$BMG {arguments}")).failure(&[message]), "");
    }
}

#[test]
#[ignore = "needs git"]
fn a_blob_is_searched_as_its_file_would_be() {
    let scratch = Scratch::new();
    let code = "def stored():\n    a = 1  # needle\n    needle()\n";
    scratch.write("code.py", code);
    scratch.write(
        "large.py",
        format!("{}{code}", format!("x = '{}'\n", "y".repeat(999)).repeat(5000)),
    );
    scratch.write("chunks", format!("{}needle\n", "y\n".repeat(700_000)).repeat(2));
    scratch.write("wide", b"\xFF\xFEn\0e\0e\0d\0l\0e\0\n\0");
    scratch.write("legacy", b"needle caf\xE9\n");
    scratch.write("binary", "needle\0");
    let searches = [
        "-n needle",
        "-c needle",
        "-a -B1 needle",
        "caf\u{e9}",
        "-U 'needle\\n +needle'",
        "--in comment -n -tpy needle",
        "--show-function needle",
        "-W -n needle code.py large.py",
        "needle binary code.py",
    ];
    let on_disk = searches.map(|search| scratch.shell(&format!("$BMG {search}")));
    script(
        &scratch,
        "git init -q; git add .; git commit -qm first; for f in *; do echo '# other' >$f; done",
    );
    for (search, expected) in searches.iter().zip(on_disk) {
        let expected = expected.success();
        assert_eq!(scratch.shell(&format!("$BMG --staged --tracked {search}")).success(), expected);
        // The second revision's results are those that the first has left.
        let twice = scratch.shell(&format!("$BMG --rev HEAD --rev HEAD {search}")).success();
        let without_gaps = |text: &[u8]| text.replace("HEAD:", "").replace("--\n", "");
        assert_eq!(without_gaps(&twice).as_bstr(), without_gaps(&expected).repeat(2).as_bstr());
    }
}

#[test]
#[ignore = "needs git"]
fn an_equal_blob_is_read_once() {
    let scratch = repository();
    wrap_git(&scratch, r#"case "$*" in *--batch) tee -a $HOME/asked | $GIT "$@"; exit;; esac"#);
    let found = output(&scratch, &format!("{WRAPPED} -j1 --rev v1 --rev v2 --rev main x a same"));
    assert_eq!(found, "v1:a:x one, v1:same:x, v2:a:x two, v2:same:x, main:a:x two, main:same:x");
    // `tee` writes the file after it has passed a line on.
    let asked = || std::fs::read_to_string(scratch.home.join("asked")).unwrap().lines().count();
    crate::scratch::eventually("three were asked for", || asked() >= 3);
    assert_eq!(asked(), 3);
}

#[test]
#[ignore = "needs git"]
fn conflicts_are_errors_and_sparse_entries_are_searched() {
    let scratch = Scratch::new();
    script(
        &scratch,
        "git init -qb main; mkdir far; echo x >both; echo x >far/f; git add .; git commit -qm first
         git checkout -qb side; echo x side >both; echo x merged >>far/f; git commit -qam side
         git checkout -q main; echo x main >both; git commit -qam main
         git sparse-checkout set --cone near; git config index.sparse true; git sparse-checkout reapply
         git merge -q side || test ! -e far",
    );
    for flags in ["--staged", "--staged --added", "--staged --tracked"] {
        let found = scratch.shell(&format!("$BMG {flags} 'x .'"));
        assert_eq!(found.failure(&["both: it has a merge conflict"]), "far/f:x merged\n");
        assert_eq!(output(&scratch, &format!("$BMG {flags} 'x .' far")), "far/f:x merged");
    }
    assert_eq!(output(&scratch, "$BMG --added 'x .' both"), "x side");
}

#[test]
#[ignore = "needs git"]
fn a_missing_object_is_an_error_and_is_not_fetched() {
    let scratch = Scratch::new();
    script(
        &scratch,
        "git init -qb main ../origin; cd ../origin; git config uploadpack.allowFilter true
         echo x old >a; echo x >b; git add .; git commit -qm first; echo x new >a; git commit -qam second
         git clone -q --filter=blob:none file://$PWD ../tree; cd ../tree; echo x added >>b; git add b",
    );
    let objects = output(&scratch, "git count-objects -v");
    let found = scratch.bmg(&["--rev", "HEAD~", "x"]).failure(&["HEAD~:a: "]);
    assert_eq!(found, "HEAD~:b:x\n");
    let found = scratch.shell("$BMG --staged --added --changed=HEAD~ x");
    assert_eq!(found.failure(&["partial clone", "a: all its lines"]), "a:x new\nb:x added\n");
    assert_eq!(output(&scratch, "git count-objects -v"), objects);
}

#[test]
#[ignore = "needs git"]
fn no_failure_of_git_passes_for_a_whole_answer() {
    let scratch = repository();
    script(&scratch, "echo '* -diff' >.git/info/attributes");
    // The run of Git whose number is `$VICTIM` dies after `$BYTES` of its output. Some run at once.
    wrap_git(
        &scratch,
        r#"run=1; until mkdir $HOME/runs/$run 2>/dev/null; do run=$((run + 1)); done
        if [ $run = $VICTIM ]; then
            case "$*" in *--batch) head -n1;; *) cat;; esac | $GIT "$@" | head -c $BYTES; kill -9 $$
        fi"#,
    );
    for search in ["--staged", "--staged --added", "--staged --tracked", "--added", "--rev v1"] {
        let run = |victim: usize, bytes: usize| {
            let variables =
                format!("rm -rf $HOME/runs; mkdir $HOME/runs; VICTIM={victim} BYTES={bytes}");
            scratch.shell(&format!("{variables} {WRAPPED} -j1 {search} x"))
        };
        run(0, 0).success();
        let runs = std::fs::read_dir(scratch.home.join("runs")).unwrap().count();
        for (victim, bytes) in (1..=runs).flat_map(|victim| [(victim, 0), (victim, 49)]) {
            let ran = run(victim, bytes);
            assert_eq!(ran.status, 2, "{search}: run {victim} of {runs}, {bytes} bytes: {ran:?}");
        }
    }
}

#[test]
#[ignore = "needs git"]
#[cfg(platform = "linux")] // It reads `/proc`.
fn a_large_blob_is_streamed_here_and_in_git() {
    use crate::scratch::{BMG, Running, flood, next_line};
    let scratch = Scratch::new();
    scratch.write("large", format!("{}\n", "y".repeat(999)).repeat(70_000) + &flood());
    script(&scratch, "git init -q; git -c core.bigFileThreshold=1m add large; rm large");
    wrap_git(&scratch, "ulimit -d 49152");
    let path = format!("{}/bin:{}", scratch.home.display(), std::env::var("PATH").unwrap());
    let mut command = scratch.command(BMG);
    command.env("PATH", path).args(["--staged", "--added", "-n", "line"]);
    let mut search = Running(command.stdout(std::process::Stdio::piped()).spawn().unwrap());
    let mut results = std::io::BufReader::new(search.0.stdout.take().unwrap());
    assert!(next_line(&mut results).starts_with("large:70001:a line"));
    let status = std::fs::read_to_string(format!("/proc/{}/status", search.0.id())).unwrap();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    assert!(peak.trim_end_matches("kB").trim().parse::<u64>().unwrap() < 64 << 10, "{peak}");
    assert_eq!(std::io::BufRead::lines(results).count(), 499_999);
    assert!(search.status().success());
}

#[test]
#[ignore = "needs git"]
fn an_editor_can_search_objects() {
    let scratch = repository();
    let mut client = Client::new(&scratch);
    let buffers = json!({"a": "x buffer\n"});
    let search = |args| json!({"pattern": "x .", "args": args, "buffers": buffers});
    let line =
        |text| json!({"path": "a", "line": 1, "text": text, "ranges": [{"start": 0, "end": 3}]});
    assert_eq!(client.search(search(json!(["--staged"]))).0, json!([line("x index")]));
    let mut old = line("x one");
    old["revision"] = json!("v1");
    assert_eq!(client.search(search(json!(["--rev", "v1"]))).0, json!([old]));
    let listed = client.call("files", json!({"args": ["--rev=v1", "--rev=v2"], "paths": ["a"]})).1;
    assert_eq!(
        [&listed["files"], &listed["revisions"]],
        [&json!(["a", "a"]), &json!(["v1", "v2"])]
    );
    let replace = json!({"pattern": "x", "replacement": "y", "args": ["--staged"]});
    assert_eq!(client.call("replace", replace).1["code"], -32602);
}

/// The code of a failed search would tell the editor to send the request again.
#[test]
#[ignore = "needs git"]
fn an_editor_is_told_that_a_revision_is_a_bad_parameter() {
    let (scratch, no_repository) = (repository(), Scratch::new());
    for (scratch, args, words) in [
        (&scratch, "--rev=absent", "knows no revision"),
        (&scratch, "--rev=v1..v2", "is not one revision"),
        (&scratch, "--changed=absent", "knows no revision"),
        (&scratch, "--staged --changed=v1..v2", "is a range"),
        (&no_repository, "--rev=v1", "needs a Git repository"),
        (&no_repository, "--changed", "needs a Git repository"),
    ] {
        let params = json!({"pattern": "x", "args": Vec::from_iter(args.split(' '))});
        let error = Client::new(scratch).search(params).1;
        assert_eq!(error["code"], -32602, "{args}: {error}");
        assert!(error["message"].as_str().unwrap().contains(words), "{args}: {error}");
    }
}
