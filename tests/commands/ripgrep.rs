//! `bmg --compat` against the real ripgrep, as a black box.
//!
//! `BMG_TEST_TREES` and `BMG_TEST_SEED` make a longer or a different run.

use std::sync::LazyLock;

use bstr::ByteSlice;
use fastrand::Rng;
use regex_automata::meta::Regex;

use crate::cases::{self, EDITOR_COMMANDS, NEWEST_FIRST};
use crate::scratch::{BMG, Ran, Scratch, run, run_with_input, setting, timeless, without};

static BYTES_SEARCHED: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r#""bytes_searched":[0-9]+|[0-9]+ bytes searched"#).unwrap());

fn check_version(scratch: &Scratch) {
    let version = run(scratch.command("rg").arg("--version")).success();
    assert!(version.starts_with(b"ripgrep 15.2.0") && !version.contains_str("bmg"), "{version}");
}

/// Whether the command line is one of those that docs/differences.md lists as ripgrep's faults.
fn meets_known_fault(arguments: &[String], with_binary: bool) -> bool {
    let has = |flags: &str| {
        flags.split('|').any(|flag| arguments.iter().any(|argument| argument == flag))
    };
    let pcre2 = "-P|auto|--auto-hybrid-regex";
    let context = "-A|-B|-C|--context|--passthru|--passthrough";
    let combinations: [&[&str]; 14] = [
        &["-v", "--stop-on-nonmatch"],
        &["-v", "-m", "-U|--passthru|-P|auto|--auto-hybrid-regex"],
        &["-U", "-m", "-A|-C"],
        &["-U", "-v"],
        &["-U|--max-columns-preview", "match:none"],
        &["-P", "^"],
        &["-P", "$|^$", "highlight:bg:yellow"],
        &["-P", "^$", "--json|--stats"],
        &[r"\Bo", "-r|-o|--json|-p"],
        &["--crlf", "^$", "--passthru|--passthrough|--stop-on-nonmatch"],
        &["--crlf", pcre2, r"\w\n|\s+$|[^a-z ]+"],
        &["--path-separator", "--hyperlink-format"],
        &["-L", "modified"],
        &[if with_binary { context } else { "no such flag" }],
    ];
    combinations.iter().any(|all| all.iter().all(|flags| has(flags)))
}

/// What differs between the two programs' answers, if anything.
fn difference(scratch: &Scratch, arguments: &[String], input: Option<&[u8]>) -> Option<String> {
    // How much of a file was read past the place where its search ended is a matter of buffers.
    let has = |flag: &str| arguments.iter().any(|argument| argument == flag);
    let with_binary = has("none")
        || input.is_some_and(|input| input.contains(&0))
        || scratch.home.join(cases::HAS_BINARY_FILES).exists();
    let may_stop_early = has("-m") || has("--stop-on-nonmatch") || with_binary;
    let answer = |program: &str, first: &str| {
        let mut command = scratch.command(program);
        command.arg(first).args(arguments);
        let Ran { stdout, stderr, status } = input.map_or_else(
            || run(scratch.command(program).arg(first).args(arguments)),
            |input| run_with_input(&mut command, input),
        );
        let stdout = timeless(&stdout);
        (if may_stop_early { without(&BYTES_SEARCHED, &stdout) } else { stdout }, status, stderr)
    };
    let (ours, theirs) = (answer(BMG, "--compat"), answer("rg", "--sort=path"));
    if (&ours.0, ours.1) == (&theirs.0, theirs.1) || meets_known_fault(arguments, with_binary) {
        return None;
    }
    let same = ours.0.iter().zip(theirs.0.iter()).take_while(|(a, b)| a == b).count();
    let part = |(stdout, status, stderr): &(bstr::BString, i32, bstr::BString)| {
        let near = &stdout[same.saturating_sub(70)..stdout.len().min(same + 70)];
        format!("{status} {:?} {:?}", near.as_bstr(), stderr[..stderr.len().min(70)].as_bstr())
    };
    Some(format!(
        "{arguments:?} {:?}\n  bmg {}\n  rg  {}",
        input.map(|_| "stdin"),
        part(&ours),
        part(&theirs)
    ))
}

fn compare(mut commands: impl FnMut(&mut Rng, &Scratch) -> Vec<Vec<String>>) {
    let (first, mut differences) = (setting("BMG_TEST_SEED", 0), Vec::new());
    for seed in first..first + setting("BMG_TEST_TREES", 40) {
        let mut rng = Rng::with_seed(seed);
        let scratch = cases::tree(&mut rng);
        check_version(&scratch);
        for arguments in commands(&mut rng, &scratch) {
            let input = (rng.usize(..12) == 0).then(|| cases::contents(&mut rng, true));
            let found = difference(&scratch, &arguments, input.as_deref());
            differences.extend(found.map(|difference| format!("seed {seed}: {difference}")));
        }
    }
    assert!(
        differences.is_empty(),
        "{} differences:\n{}",
        differences.len(),
        differences.join("\n")
    );
}

#[test]
#[ignore = "needs ripgrep 15.2.0 on the PATH"]
fn random_command_lines_give_ripgreps_output() {
    compare(|rng, _| (0..40).map(|_| cases::command_line(rng)).collect());
}

#[test]
#[ignore = "needs ripgrep 15.2.0 on the PATH"]
fn editors_command_lines_give_ripgreps_output() {
    compare(|rng, scratch| {
        let templates = EDITOR_COMMANDS.iter().chain([&NEWEST_FIRST]);
        templates.map(|template| cases::editor_command(rng, template, scratch)).collect()
    });
}

#[test]
#[ignore = "needs ripgrep 15.2.0 on the PATH"]
fn every_flag_and_type_of_ripgreps_is_known() {
    let scratch = Scratch::new();
    check_version(&scratch);
    let flags = |program| {
        let script = run(scratch.command(program).args(["--generate", "complete-bash"])).success();
        let words = script.fields_with(|c| !c.is_ascii_alphanumeric() && !"-.".contains(c));
        words
            .filter(|word| word.starts_with(b"--") || word.len() == 2 && word[0] == b'-')
            .map(|word| word.as_bstr().to_owned())
            .collect::<Vec<_>>()
    };
    let ours = flags(BMG);
    let missing: Vec<_> = flags("rg").into_iter().filter(|flag| !ours.contains(flag)).collect();
    assert!(missing.is_empty(), "{missing:?}");
    assert_eq!(difference(&scratch, &["--type-list".to_owned()], None), None);
}
