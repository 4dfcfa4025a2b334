//! The static programs from `.ci/release`, beside ripgrep and beside the dynamic ones.

use std::process::Command;

use crate::timing::{digest, interleave};
use crate::workloads::cell;
use crate::{BMG, BMGD, Bench, Result};

const SMALL_FILE: [&str; 3] = ["-n", "return", "kernel/kthread.c"];
const WHOLE_TREE: [&str; 2] = ["-n", "PM_RESUME"];

pub fn measure(bench: &Bench) -> Result<()> {
    let Some(dir) = &bench.packaged else { return Ok(()) };
    let path = |name| dir.join(name).to_string_lossy().into_owned();
    let (bmg, bmgd) = (&*path("bmg"), &*path("bmgd"));
    // Each build has its own socket, so that both daemons can run at once.
    let command = |program: &str, arguments: &[&str]| {
        let mut command = bench.command(program, arguments, &bench.tree);
        if [bmg, bmgd].contains(&program) {
            command.env("BMG_SOCKET", bench.scratch.path().join("static"));
        }
        command
    };
    let tell_daemons = |arguments: &[&str]| {
        [bmgd, BMGD]
            .into_iter()
            .try_for_each(|daemon| command(daemon, arguments).output().map(drop))
    };
    println!(
        "\n| static build | one small file, over ripgrep | the tree, over the dynamic build |"
    );
    println!("|---|--:|--:|");
    let row = |name: &str, mode: &str| -> Result<()> {
        let search = |program, arguments: &[&str]| command(program, &[&[mode], arguments].concat());
        let small = ratio([search(bmg, &SMALL_FILE), command("rg", &SMALL_FILE)], bench.runs * 40)?;
        let tree = ratio([search(bmg, &WHOLE_TREE), search(BMG, &WHOLE_TREE)], bench.runs * 4)?;
        println!("| {name} | {} | {} |", cell(small, Some(1.0)), cell(tree, Some(1.0)));
        Ok(())
    };
    row("no daemon", "--daemon=auto")?;
    tell_daemons(&["start", "--remember", "0", "."])?;
    let outcome = row("daemon running", "--daemon=require");
    tell_daemons(&["stop"])?;
    outcome
}

fn ratio(mut commands: [Command; 2], runs: usize) -> Result<f64> {
    if digest(&mut commands[0])? != digest(&mut commands[1])? {
        return Err(format!("the outputs differ: {commands:?}").into());
    }
    let costs = interleave(&mut commands, runs, || Ok(()))?;
    Ok(costs[0].millis / costs[1].millis)
}
