//! `--changed` and `--tracked`.

use serde_json::json;

use crate::mcp::Agent;
use crate::protocol::Client;
use crate::scratch::Scratch;

/// Runs a shell script, in which Git can commit.
fn script(scratch: &Scratch, commands: &str) {
    let identity = "git config --global user.name n; git config --global user.email n@localhost";
    let ran = scratch.shell(&format!("set -e; {identity}; {commands}"));
    assert_eq!(ran.status, 0, "{ran:?}");
}

/// A branch that has left `main`, with a file in each state. Every file has an `x`.
fn repository() -> Scratch {
    let scratch = Scratch::new();
    script(
        &scratch,
        "git init -qb main; mkdir src; printf '*.log\n# x\n' >.gitignore
         for f in same touched edited staged undone deleted on-main src/a.c src/b.h kept.log .rc; do echo x >$f; done
         git add -f .; git commit -qm first; git tag v1
         git checkout -qb topic; echo x >committed; git add .; git commit -qm topic
         git checkout -q main; echo x >>on-main; git commit -qam later; git tag v2; git checkout -q topic
         for f in edited staged undone src/a.c .rc; do echo x >>$f; done
         git add staged undone; echo x >undone; rm deleted; touch -d 2001-01-01 touched
         echo x >'src/new é'; echo x >new.log",
    );
    scratch
}

fn files(scratch: &Scratch, dir: &str, flags: &[&str]) -> String {
    let ran = scratch.both_ways(dir, &[&["-l", "-e", "x"], flags].concat());
    ran.success().to_string().trim().replace('\n', ", ")
}

#[test]
#[ignore = "needs git"]
fn changed_files_are_those_that_differ_or_are_new() {
    let scratch = repository();
    let _daemon = scratch.daemon(&[]);
    let rest = "src/a.c, src/new é, staged, undone";
    assert_eq!(files(&scratch, "", &["--changed"]), format!(".rc, edited, {rest}"));
    for revision in ["--changed=main", "--changed=v1", "--changed=HEAD~"] {
        assert_eq!(files(&scratch, "", &[revision]), format!(".rc, committed, edited, {rest}"));
    }
    assert_eq!(
        files(&scratch, "", &["--changed=v2"]),
        format!(".rc, committed, edited, on-main, {rest}")
    );
    assert_eq!(files(&scratch, "src", &["--changed"]), "a.c, new é");
    assert_eq!(
        files(&scratch, "src", &["--changed", "--tracked", ".", "../edited"]),
        "./a.c, ../edited"
    );
    assert_eq!(files(&scratch, "", &["--changed", "same", "deleted", "staged"]), "staged");
    assert_eq!(files(&scratch, "", &["--changed", "-tc"]), "src/a.c");
    assert_eq!(files(&scratch, "", &["--changed", "-u", "-g", "*.log"]), "new.log");
    scratch.write("same", "x, at last\n");
    assert_eq!(files(&scratch, "", &["--changed", "-g", "sam*"]), "same");

    let params = json!({"args": ["--changed", "-tc"], "buffers": {"src/b.h": "unsaved"}});
    assert_eq!(
        Client::new(&scratch).call("files", params).1["files"],
        json!(["src/a.c", "src/b.h"])
    );
    let arguments = json!({"changed": "main", "globs": ["c*"]});
    assert_eq!(Agent::new(&scratch, ".").call("files", arguments), Ok("committed\n1 file".into()));

    let params = json!({"args": ["--changed"], "paths": ["fresh", "new.log"], "buffers": {"fresh": "", "new.log": ""}});
    assert_eq!(Client::new(&scratch).call("files", params).1["files"], json!(["fresh"]));
    // As in a hook.
    assert_eq!(
        scratch.shell("GIT_DIR=.git $BMG --changed -l x src").success(),
        "src/a.c\nsrc/new é\n"
    );
    script(&scratch, "rm -r src");
    assert_eq!(files(&scratch, "", &["--changed", "src", "src/a.c", "staged"]), "staged");

    script(&scratch, "git add .; git commit -qm all");
    let ran = scratch.bmg(&["--changed", "x"]);
    assert!(ran.status == 1 && ran.stderr.is_empty(), "{ran:?}");
}

#[test]
#[ignore = "needs git"]
fn tracked_files_are_those_of_the_index() {
    let scratch = repository();
    let _daemon = scratch.daemon(&[]);
    let all = ".gitignore, .rc, committed, edited, kept.log, on-main, same, src/a.c, src/b.h, staged, touched, undone";
    assert_eq!(files(&scratch, "", &["--tracked"]), all);
    assert_eq!(files(&scratch, "", &["--tracked", "src/", "new.log"]), "src/a.c, src/b.h");
    // An agent's shell often has a pipe for its input.
    assert_eq!(scratch.shell("echo x | $BMG --tracked -lth x").success(), "src/b.h\n");
}

#[test]
#[ignore = "needs git"]
fn what_git_cannot_answer_is_an_error_that_says_why() {
    let scratch = Scratch::with(&[("plain/a", "x\n"), ("fresh/b", "x\n"), ("fresh/c", "x\n")]);
    scratch.bmg(&["--tracked", "x"]).failure(&["need a Git repository"]);
    script(&scratch, "cd fresh; git init -q; git add b");
    let found = scratch.bmg(&["--changed", "x", "plain", "fresh"]).failure(&["plain is not in"]);
    assert_eq!(found, "fresh/b:x\nfresh/c:x\n");
    for revision in ["nonesuch", "--output=made", "", "a..b"] {
        scratch.bmg(&[&format!("--changed={revision}"), "x", "fresh"]).failure(&["no revision"]);
    }
    scratch.bmg(&["--changed", "x", "-"]).failure(&["standard input"]);
    scratch.shell("PATH=/nowhere $BMG --tracked x fresh").failure(&["cannot run git"]);
}

#[test]
#[ignore = "needs git"]
fn a_repository_runs_no_program_and_is_not_written_to() {
    let scratch = repository();
    script(
        &scratch,
        r#"printf '#!/bin/sh\ntouch "$HOME/ran"; cat' >../trap; chmod +x ../trap
           git init -q sub; echo x >sub/a; git -C sub add a; git -C sub commit -qm a; git add sub
           echo '* filter=f' >sub/.gitattributes; git -C sub config filter.f.clean "$HOME/trap"; touch -d 2001-01-01 sub/a
           printf '* filter=a=b diff=d\ntouched filter=p\n' >.gitattributes; touch -d 2001-01-01 same
           for key in core.fsmonitor filter.a=b.clean filter.p.process diff.external diff.d.textconv core.pager; do
               git config "$key" "$HOME/trap"
           done
           git config filter.p.required true; cp ../trap .git/hooks/post-index-change"#,
    );
    let index = std::fs::read(scratch.path(".git/index")).unwrap();
    for flag in ["--changed", "--changed=main", "--tracked"] {
        assert_eq!(scratch.found(&[flag, "-ltc", "-Th", "x"]), "src/a.c\n");
    }
    assert!(!scratch.home.join("ran").exists());
    assert_eq!(std::fs::read(scratch.path(".git/index")).unwrap(), index);
    scratch.shell("git status </dev/null");
    assert!(scratch.home.join("ran").exists(), "Git itself runs them");
}
