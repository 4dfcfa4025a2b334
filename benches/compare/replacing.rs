//! `--write`: a rename against `rg -l | xargs sed -i`, and the memory that a large file takes.

use std::time::Duration;

use crate::timing::{digest, interleave, run};
use crate::{BMG, Bench, Result};

/// About a hundred of Linux's files have it.
const NAME: &str = "xa_erase";
const NEW_NAME: &str = "xa_rub_out";

pub fn measure(bench: &Bench) -> Result<()> {
    let tree = bench.copy_of_tree()?;
    let shell = |script: &str| bench.command("sh", &["-c", script], &tree);
    let sed = format!("rg -l0 {NAME} | xargs -0 sed -i s/{NAME}/{NEW_NAME}/g");
    let ours = |mode| bench.command(BMG, &[mode, NAME, "-r", NEW_NAME, "--write"], &tree);
    bench.bmgd(&["start", "--remember=0", "."], &tree)?;
    let mut commands = [shell(&sed), ours("--daemon=off"), ours("--daemon=require")];
    // Syncing keeps one command from paying for the writes of the one before.
    let undo = || -> Result<()> {
        let back = format!("rg -l0 {NEW_NAME} | xargs -0r sed -i s/{NEW_NAME}/{NAME}/g; sync");
        run(&mut shell(&back), Duration::ZERO).map(drop)
    };
    let files = digest(&mut shell(&format!("rg -l {NAME}")))?.0;
    let mut results = Vec::new();
    for command in &mut commands {
        run(command, Duration::ZERO)?;
        results.push(digest(&mut shell(&format!("rg -l0 '{NAME}|{NEW_NAME}' | xargs -0 cksum")))?);
        undo()?;
    }
    if results.iter().any(|result| *result != results[0]) {
        return Err("bmg and sed have written different files".into());
    }
    let costs = interleave(&mut commands, bench.runs, undo)?;
    bench.bmgd(&["stop"], &tree)?;
    let [sed, direct, daemon] = [0, 1, 2].map(|index| costs[index].millis);
    println!(
        "\n| rename | `rg -l` and `sed -i`, ms | direct (0.8) | daemon (0.3) |\n|---|--:|--:|--:|"
    );
    println!("| {files} files | {sed:.0} | {:.2} | {:.2} |", direct / sed, daemon / sed);

    if let Some(large) = &bench.large {
        let copy = bench.scratch.path().join("large");
        let bytes = std::fs::copy(large, &copy)?;
        let mut write =
            bench.command(BMG, &["return", "-rRETURN", "--write", "large"], bench.scratch.path());
        let cost = run(&mut write, Duration::ZERO)?;
        println!(
            "\nRewriting {} MB: {:.0} ms, {:.0} MiB at the peak (64)",
            bytes / 1_000_000,
            cost.millis,
            cost.peak_mib
        );
        std::fs::remove_file(copy)?;
    }
    Ok(())
}
