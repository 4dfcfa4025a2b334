//! What `bmgd auto on` costs the searches that the daemon cannot speed up yet.

use std::path::Path;
use std::process::Command;
use std::time::Duration;

use crate::timing::{median, run};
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
    let cell = |millis: f64| {
        let is_missed = millis - off > (off * TARGET.0).max(TARGET.1);
        if is_missed { format!("**{millis:.1}** (missed)") } else { format!("{millis:.1}") }
    };
    let next = early[1..].iter().copied().fold(0.0, f64::max);
    println!(
        "| {name} | {off:.1} | {} | {} | {} |",
        cell(early[0]),
        cell(next),
        cell(median(loaded))
    );
    Ok(())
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
