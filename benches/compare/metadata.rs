//! The mirror with no file events, as on macOS and Windows, against the least that it must do.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use rustix::fs::{AtFlags, Mode, OFlags};

use crate::timing::{digest, median, millis, run};
use crate::workloads::cell;
use crate::{BMG, Bench, Result};

/// Each directory, with the names of the files that a search takes from it.
type Directories<'a> = Vec<(&'a Path, Vec<&'a OsStr>)>;

/// A thread for each core opens directories, and asks for the metadata of each file in them.
fn bare_stat(tree: &Path, directories: &Directories<'_>) -> f64 {
    let (next, started) = (AtomicUsize::new(0), Instant::now());
    let ask = || {
        while let Some((dir, names)) = directories.get(next.fetch_add(1, Relaxed)) {
            let dir = rustix::fs::open(tree.join(dir), OFlags::DIRECTORY, Mode::empty()).unwrap();
            for &name in names {
                std::hint::black_box(rustix::fs::statat(&dir, name, AtFlags::empty()).unwrap());
            }
        }
    };
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    std::thread::scope(|scope| (0..cores).for_each(|_| _ = scope.spawn(ask)));
    millis(started.elapsed())
}

pub fn measure(bench: &Bench) -> Result<()> {
    let tree = &bench.tree;
    let listed = bench.command(BMG, &["--daemon=off", "--files", "-0"], tree).output()?.stdout;
    let mut by_directory = std::collections::BTreeMap::<_, Vec<_>>::new();
    for path in listed.split(|&byte| byte == 0).map(|path| Path::new(OsStr::from_bytes(path))) {
        if let (Some(dir), Some(name)) = (path.parent(), path.file_name()) {
            by_directory.entry(dir).or_default().push(name);
        }
    }
    let directories: Directories<'_> = by_directory.into_iter().collect();

    println!(
        "\n| checking metadata | bare `stat`, ms | scan, ms | ms | over their sum (target) | over ripgrep |"
    );
    println!("|---|--:|--:|--:|--:|--:|");
    for (name, remember) in [("a first search", "0"), ("the same again, remembered", "64")] {
        bench.bmgd(&["start", "--remember", remember, "."], tree)?;
        let search = |program, mode| bench.command(program, &[mode, "-n", "PM_RESUME"], tree);
        let mut commands = [
            search(BMG, "--daemon=require"),
            search(BMG, "--daemon=verify"),
            search("rg", "--no-config"),
        ];
        if digest(&mut commands[1])? != digest(&mut commands[2])? {
            return Err("the outputs differ when metadata is checked".into());
        }
        let mut times: [Vec<f64>; 4] = Default::default();
        for _ in 0..bench.runs * 2 {
            for (command, times) in commands.iter_mut().zip(&mut times) {
                times.push(run(command, Duration::ZERO)?.millis);
            }
            times[3].push(bare_stat(tree, &directories));
        }
        let [scan, own, ripgrep, bare] = times.map(median);
        let over_floor = cell(own / (bare + scan), (remember == "0").then_some(1.15));
        println!(
            "| {name} | {bare:.0} | {scan:.0} | {own:.0} | {over_floor} | {:.2} |",
            own / ripgrep
        );
    }
    bench.bmgd(&["stop"], tree).map(drop)
}
