//! The daemon's start, its speed just after a save, and its memory after many edits.

use std::io::Write;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use crate::timing::{digest, interleave, median, millis, run};
use crate::{BMG, Bench, Result, workloads};

const EDITS: usize = 100_000;
const EDITS_PER_SEARCH: usize = 1000;
const SEARCH: [&str; 3] = ["--daemon=require", "-n", "PM_RESUME"];

pub fn append(path: &Path, line: &str) -> Result<()> {
    Ok(std::fs::File::options().append(true).open(path)?.write_all(line.as_bytes())?)
}

pub fn resident_mib(pid: &str) -> Result<f64> {
    let kib = Command::new("ps").args(["-o", "rss=", "-p", pid]).output()?.stdout;
    Ok(String::from_utf8(kib)?.trim().parse::<f64>()? / 1024.0)
}

fn report_memory(bench: &Bench, when: &str, pid: &str) -> Result<()> {
    // Asking for the status has the daemon tidy up, so the memory is read first.
    let resident = resident_mib(pid)?;
    let held = bench.status()?["bytes"].as_f64().ok_or("no bytes in the status")? / 1024.0 / 1024.0;
    println!(
        "| resident memory {when} | {resident:.0} MiB for {held:.0} held | {:.0} MiB |",
        held * 1.25 + 64.0
    );
    Ok(())
}

pub fn measure(bench: &Bench) -> Result<()> {
    let tree = bench.copy_of_tree()?;
    let (files, mut rng) = (workloads::files(bench, &tree)?, fastrand::Rng::with_seed(0));
    let mut commands =
        [bench.command("rg", &SEARCH[1..], &tree), bench.command(BMG, &SEARCH, &tree)];
    let (mut starts, mut searches) = (Vec::new(), Vec::new());
    for _ in 0..5 {
        bench.bmgd(&["stop"], &tree)?;
        searches.push(run(&mut commands[0], Duration::ZERO)?.millis);
        let started = Instant::now();
        bench.bmgd(&["start", "--remember=0"], &tree)?;
        starts.push(millis(started.elapsed()));
    }
    let (start, search) = (median(starts), median(searches));
    println!("\n| daemon | measured | target |\n|---|--:|--:|");
    println!(
        "| `bmgd start` | {start:.0} ms, {:.1} ripgrep searches | 2 s, or 8 |",
        start / search
    );
    let pid = bench.status()?["pid"].to_string();
    report_memory(bench, "after the start", &pid)?;
    let costs = interleave(&mut commands, bench.runs, || {
        append(&files[rng.usize(..files.len())], "PM_RESUME\n")
    })?;
    println!(
        "| rare literal just after a save | {:.2} of ripgrep's time | 0.14 |",
        costs[1].millis / costs[0].millis
    );
    let mut verify = [bench.command("rg", &SEARCH[1..], &tree), bench.command(BMG, &SEARCH, &tree)];
    verify[1].arg("--daemon=verify");
    let costs = interleave(&mut verify, bench.runs, || Ok(()))?;
    println!(
        "| the same with `--daemon verify` | {:.2} of ripgrep's time | |",
        costs[1].millis / costs[0].millis
    );
    for edit in 1..=EDITS {
        append(
            &files[rng.usize(..files.len())],
            if edit % 100 == 0 { "PM_RESUME\n" } else { "edit\n" },
        )?;
        if edit % EDITS_PER_SEARCH == 0 {
            run(&mut commands[1], Duration::ZERO)?;
        }
    }
    report_memory(bench, "after 100,000 edits", &pid)?;
    if digest(&mut commands[0])? != digest(&mut commands[1])? {
        return Err("the outputs differ after the edits".into());
    }
    let costs = interleave(&mut commands, bench.runs, || Ok(()))?;
    println!(
        "| rare literal after those edits | {:.2} of ripgrep's time | |",
        costs[1].millis / costs[0].millis
    );
    bench.bmgd(&["stop"], &tree).map(drop)
}
