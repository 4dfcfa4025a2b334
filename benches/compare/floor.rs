//! The search of one large file against the least that any search must do with it.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::timing::{median, millis, run};
use crate::workloads::cell;
use crate::{BMG, Bench, Result};

const CHUNK: usize = 256 << 10;

/// Two threads read the file a chunk at a time, and look through each chunk for a NUL.
fn bare_loop(file: &File) -> f64 {
    let (next, started) = (AtomicU64::new(0), Instant::now());
    let read_chunks = || {
        let mut chunk = vec![0; CHUNK];
        while let Ok(read @ 1..) = file.read_at(&mut chunk, next.fetch_add(CHUNK as u64, Relaxed)) {
            std::hint::black_box(memchr::memchr(0, &chunk[..read]));
        }
    };
    std::thread::scope(|scope| {
        scope.spawn(read_chunks);
        read_chunks();
    });
    millis(started.elapsed())
}

pub fn measure(bench: &Bench) -> Result<()> {
    let Some(large) = &bench.large else { return Ok(()) };
    let file = File::open(large)?;
    let mut search = bench.command(BMG, &["--daemon=off", "-j2", "-n", "PM_RESUME"], &bench.tree);
    search.arg(large);
    let (mut bare, mut own) = (Vec::new(), Vec::new());
    for _ in 0..bench.runs * 2 {
        bare.push(bare_loop(&file));
        own.push(run(&mut search, Duration::ZERO)?.millis);
    }
    let (bare, own) = (median(bare), median(own));
    println!("\n| large file | bare loop, ms | bmg over that (target) |\n|---|--:|--:|");
    println!("| rare literal | {bare:.0} | {} |", cell(own / bare, Some(1.06)));
    Ok(())
}
