//! A direct search's time and memory on inputs far past the usual size.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;
use std::process::Command;

use crate::timing::interleave;
use crate::{BMG, Bench, Result};

const TIMES: usize = 10;
const WIDE: usize = 500_000;
const LONG_LINE: u64 = 2_000_000_000;

fn copy(flags: &str, from: &Path, to: &Path) -> Result<()> {
    let status = Command::new("cp").arg(flags).args([from, to]).status()?;
    if status.success() { Ok(()) } else { Err(format!("cannot copy {}", from.display()).into()) }
}

/// Prints a row for each named path, timed in turns, and then removes `dir`.
fn report(bench: &Bench, flags: &[&str], paths: &[(&str, &Path)], dir: &Path) -> Result<()> {
    Command::new("sync").status()?;
    for flags in flags {
        let command = |(_, path): &(&str, &Path)| {
            let mut command = bench.command(BMG, &["--daemon=off", flags, "PM_RESUME"], dir);
            command.arg(path);
            command
        };
        let mut commands: Vec<_> = paths.iter().map(command).collect();
        let costs = interleave(&mut commands, bench.runs.min(5), || Ok(()))?;
        for ((name, _), cost) in paths.iter().zip(costs) {
            println!("| {name} | `{flags}` | {:.0} | {:.0} |", cost.millis, cost.peak_mib);
        }
    }
    std::fs::remove_dir_all(dir)?;
    Ok(std::fs::create_dir(dir)?)
}

pub fn measure(bench: &Bench) -> Result<()> {
    println!("\n| input | flags | ms | peak MiB |\n|---|---|--:|--:|");
    let dir = &bench.scratch.path().join("extremes");
    let first = &dir.join("0");
    std::fs::create_dir(dir)?;

    // Hard links let all the copies stay in the cache.
    copy("-a", &bench.tree, first)?;
    (1..TIMES).try_for_each(|n| copy("-al", first, &dir.join(n.to_string())))?;
    report(bench, &["-n"], &[("the tree", first), ("ten times the tree", dir)], dir)?;

    if let Some(large) = &bench.large {
        let mut file = File::create(first)?;
        (0..TIMES).try_for_each(|_| io::copy(&mut File::open(large)?, &mut file).map(drop))?;
        drop(file);
        report(bench, &["-n"], &[("the large file", large), ("ten times that", first)], dir)?;
    }

    let mut file = io::BufWriter::with_capacity(1 << 20, File::create(first)?);
    io::copy(&mut io::repeat(b'x').take(LONG_LINE), &mut file)?;
    file.write_all(b"PM_RESUME")?;
    drop(file.into_inner()?);
    report(bench, &["-c", "-l", "-q", "-ob"], &[("2 GB with no newline", first)], dir)?;

    (0..WIDE).try_for_each(|n| std::fs::write(dir.join(format!("file-{n}.txt")), "PM_RESUME\n"))?;
    report(bench, &["-n"], &[("500,000 files in one directory", dir)], dir)
}
