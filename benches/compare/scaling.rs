//! How a direct search takes to more jobs, and to a reader that stalls.

use std::time::Duration;

use crate::timing::{interleave, run};
use crate::{BMG, Bench, Result};

pub fn stalled_reader(bench: &Bench) -> Result<()> {
    println!("\n| `-n e`, with a reader that stalls for 3 s | peak MiB |\n|---|--:|");
    for (name, path) in [("tree", Some(&bench.tree)), ("large file", bench.large.as_ref())] {
        let Some(path) = path else { continue };
        let mut command = bench.command(BMG, &["--daemon=off", "-n", "e"], &bench.tree);
        println!("| {name} | {:.0} |", run(command.arg(path), Duration::from_secs(3))?.peak_mib);
    }
    Ok(())
}

pub fn jobs(bench: &Bench) -> Result<()> {
    println!("\n| workload | 1 job, ms | 2 jobs, ms | speed-up (1.80) |\n|---|--:|--:|--:|");
    for (name, path) in [("tree", Some(&bench.tree)), ("large file", bench.large.as_ref())] {
        let Some(path) = path.and_then(|path| path.to_str()) else { continue };
        let command = |jobs| {
            bench.command(BMG, &["--daemon=off", jobs, "-n", "PM_RESUME", path], &bench.tree)
        };
        let costs = interleave(&mut ["-j1", "-j2"].map(command), bench.runs, || Ok(()))?;
        let (one, two) = (costs[0].millis, costs[1].millis);
        println!("| {name}: rare literal | {one:.0} | {two:.0} | {:.2} |", one / two);
    }
    Ok(())
}
