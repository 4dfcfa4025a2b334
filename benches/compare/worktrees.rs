//! Five copies of one tree in the daemon, against one.

use std::process::Command;
use std::time::{Duration, Instant};

use crate::resident::{append, resident_mib};
use crate::timing::{interleave, median, millis};
use crate::workloads::{self, cell};
use crate::{BMG, Bench, Result};

const COPIES: usize = 5;
/// In each copy this many files differ, as on a branch.
const CHANGED_FILES: usize = 200;

pub fn measure(bench: &Bench) -> Result<()> {
    let mut rng = fastrand::Rng::with_seed(0);
    let copies = Vec::from_iter((0..COPIES).map(|n| bench.scratch.path().join(format!("copy{n}"))));
    for copy in &copies {
        Command::new("cp").arg("-a").args([&bench.tree, copy]).status()?;
        let files = workloads::files(bench, copy)?;
        for _ in 0..CHANGED_FILES {
            append(&files[rng.usize(..files.len())], &format!("{}\n", rng.u64(..)))?;
        }
    }
    Command::new("sync").status()?;

    let (mut loads, mut memory) = (vec![Vec::new(); COPIES], vec![Vec::new(); COPIES]);
    let (mut alone, mut among) = (Vec::new(), [Vec::new(), Vec::new()]);
    let search = |copy| bench.command(BMG, &["--daemon=require", "-n", "PM_RESUME"], copy);
    for _ in 0..bench.runs {
        bench.bmgd(&["stop"], &bench.tree)?;
        for (index, copy) in copies.iter().enumerate() {
            // The page cache may have dropped it since the last round.
            bench.command(BMG, &["--daemon=off", "PM_RESUME"], copy).output()?;
            let started = Instant::now();
            bench.bmgd(&["start", "--remember=0"], copy)?;
            loads[index].push(millis(started.elapsed()));
            std::thread::sleep(Duration::from_millis(500));
            memory[index].push(resident_mib(&bench.status()?["pid"].to_string())?);
            if index == 0 {
                alone.push(interleave(&mut [search(copy)], 9, || Ok(()))?[0].millis);
            }
        }
        let costs =
            interleave(&mut [search(&copies[0]), search(&copies[COPIES - 1])], 9, || Ok(()))?;
        among.iter_mut().zip(costs).for_each(|(times, cost)| times.push(cost.millis));
    }
    let [loads, memory] = [loads, memory].map(|all| Vec::from_iter(all.into_iter().map(median)));
    let (alone, [first, last]) = (median(alone), among.map(median));
    println!("\n| five worktrees | one alone | over that (target) |\n|---|--:|--:|");
    let (one, all) = (memory[0], memory[COPIES - 1]);
    println!("| resident memory | {one:.0} MiB | {} |", cell(all / one, Some(1.3)));
    println!(
        "| loading the fifth | {:.0} ms | {} |",
        loads[0],
        cell(loads[COPIES - 1] / loads[0], Some(1.3))
    );
    println!("| searching the first | {alone:.0} ms | {} |", cell(first / alone, Some(1.0)));
    println!("| searching the fifth | {alone:.0} ms | {} |", cell(last / alone, Some(1.0)));
    bench.bmgd(&["stop"], &bench.tree).map(drop)
}
