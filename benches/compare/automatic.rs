//! What `bmgd auto on` costs the searches that the daemon cannot speed up yet.

use std::path::Path;
use std::process::Command;
use std::time::Duration;

use crate::timing::{interleave, median, run};
use crate::{BMG, Bench, Result};

/// A search may be slower than a direct one by this share, or by this many milliseconds.
const TARGET: (f64, f64) = (0.10, 1.0);
/// The searches that are timed after the one that triggers loading, with no pause between them.
const FOLLOWERS: usize = 3;

pub fn measure(bench: &Bench) -> Result<()> {
    bench.bmgd(&["auto", "on"], &bench.tree)?;
    println!(
        "\n| under `auto on`, ms | `--daemon off` | triggers loading | the slowest of the next three | loaded |"
    );
    println!("|---|--:|--:|--:|--:|");
    row(bench, "tree", &bench.tree, &["-n", "PM_RESUME"], bench.runs)?;
    row(
        bench,
        "one file of the tree",
        &bench.tree,
        &["-n", "return", "kernel/kthread.c"],
        bench.runs * 2,
    )?;
    if let Some(small) = &bench.small {
        row(bench, "small repository", small, &["-n", "return"], bench.runs * 4)?;
    }
    if let Some(second) = &bench.second {
        row(bench, "second tree", second, &["-n", "ParseDuration"], bench.runs * 2)?;
    }
    unloaded_files(bench)?;
    bench.bmgd(&["stop"], &bench.tree)?;
    bench.bmgd(&["auto", "off"], &bench.tree).map(drop)
}

fn row(bench: &Bench, name: &str, dir: &Path, arguments: &[&str], runs: usize) -> Result<()> {
    let mut automatic = bench.command(BMG, arguments, dir);
    let mut direct = bench.command(BMG, &[&["--daemon=off"], arguments].concat(), dir);
    let time = |command: &mut Command| run(command, Duration::ZERO).map(|cost| cost.millis);
    let (mut off, mut loaded) = (Vec::new(), Vec::new());
    let mut early = vec![Vec::new(); 1 + FOLLOWERS];
    for _ in 0..runs {
        bench.bmgd(&["stop"], dir)?;
        time(&mut direct)?;
        off.push(time(&mut direct)?);
        for times in &mut early {
            times.push(time(&mut automatic)?);
        }
        await_loading(bench)?;
        loaded.push(time(&mut automatic)?);
    }
    let (off, early) = (median(off), Vec::from_iter(early.into_iter().map(median)));
    let cell = |millis| cell(millis, off);
    let next = early[1..].iter().copied().fold(0.0, f64::max);
    println!(
        "| {name} | {off:.1} | {} | {} | {} |",
        cell(early[0]),
        cell(next),
        cell(median(loaded))
    );
    Ok(())
}

/// The worst case for a first `-uu`: the daemon holds the tree, whose every file is ignored.
fn unloaded_files(bench: &Bench) -> Result<()> {
    let tree = bench.copy_of_tree()?;
    std::fs::write(tree.join(".ignore"), "*\n")?;
    let search = |mode| bench.command(BMG, &[mode, "-nu", "PM_RESUME"], &tree);
    let mut commands = [search("--daemon=off"), search("--daemon=start")];
    let restart =
        || bench.bmgd(&["stop"], &tree).and_then(|_| bench.bmgd(&["start"], &tree)).map(drop);
    let costs = interleave(&mut commands, bench.runs, restart)?;
    let (off, first) = (costs[0].millis, costs[1].millis);
    println!("| a first `-u`, with the whole tree ignored | {off:.1} | {} | | |", cell(first, off));
    Ok(std::fs::remove_file(tree.join(".ignore"))?)
}

fn cell(millis: f64, direct: f64) -> String {
    let is_missed = millis - direct > (direct * TARGET.0).max(TARGET.1);
    if is_missed { format!("**{millis:.1}** (missed)") } else { format!("{millis:.1}") }
}

fn await_loading(bench: &Bench) -> Result<()> {
    for _ in 0..600 {
        std::thread::sleep(Duration::from_millis(100));
        let status = bench.status()?;
        if status["loading"] == 0 && status["trees"][0].is_object() {
            return Ok(());
        }
    }
    Err("the tree was not loaded within a minute".into())
}
