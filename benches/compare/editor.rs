//! The editor service: a word typed a letter at a time, and a search that is cancelled.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{ChildStdin, ChildStdout, Stdio};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::timing::{interleave, median, millis};
use crate::{BMGD, Bench, Result};

const WORD: &str = "spin_lock_irqsave";
/// Slow, and with next to no output.
const SLOW_PATTERN: &str = r"\w{9}\s\w{9}\s\w{9}\s\w{9}\s\w{9}";

struct Client(ChildStdin, BufReader<ChildStdout>);

impl Client {
    fn send(&mut self, mut message: Value) -> Result<()> {
        message["jsonrpc"] = "2.0".into();
        let body = message.to_string();
        Ok(self.0.write_all(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes())?)
    }

    fn response(&mut self) -> Result<Value> {
        loop {
            let mut header = String::new();
            self.1.read_line(&mut header).and_then(|_| self.1.read_line(&mut header))?;
            let mut body = vec![0; header.trim_start_matches("Content-Length:").trim().parse()?];
            self.1.read_exact(&mut body)?;
            let message: Value = serde_json::from_slice(&body)?;
            if message.get("method").is_none() {
                return Ok(message);
            }
        }
    }

    fn search(&mut self, pattern: &str) -> Result<()> {
        self.send(
            json!({"id": 1, "method": "search", "params": {"pattern": pattern, "maxResults": 200}}),
        )
    }

    fn keystroke(&mut self, typed: &str) -> Result<f64> {
        let started = Instant::now();
        self.search(typed)?;
        self.response()?.get("result").ok_or("a search failed")?;
        Ok(millis(started.elapsed()))
    }

    fn cancellation(&mut self) -> Result<f64> {
        self.search(SLOW_PATTERN)?;
        std::thread::sleep(Duration::from_millis(30));
        let started = Instant::now();
        self.send(json!({"method": "$/cancelRequest", "params": {"id": 1}}))?;
        self.response()?.get("error").ok_or("the search ended before it was cancelled")?;
        Ok(millis(started.elapsed()))
    }
}

pub fn measure(bench: &Bench) -> Result<()> {
    let ripgrep =
        interleave(&mut [bench.command("rg", &["-n", WORD], &bench.tree)], 5, || Ok(()))?[0].millis;
    println!(
        "\n| editor service | slowest keystroke, ms (50, or {:.0}) | cancellation, ms (10) |",
        ripgrep / 4.0
    );
    println!("|---|--:|--:|");
    for holder in ["itself", "the daemon"] {
        if holder == "the daemon" {
            bench.bmgd(&["start", "--remember=0", "."], &bench.tree)?;
        }
        let mut server = bench
            .command(BMGD, &["stdio", "--remember=0"], &bench.tree)
            .stdin(Stdio::piped())
            .spawn()?;
        let mut client = Client(
            server.stdin.take().ok_or("no pipe")?,
            BufReader::new(server.stdout.take().ok_or("no pipe")?),
        );
        // With no match to stop at, it ends only once the tree is resident.
        client.keystroke("no such text anywhere")?;
        let typed = (1..=WORD.len())
            .map(|len| (0..bench.runs).map(|_| client.keystroke(&WORD[..len])).collect());
        let slowest =
            typed.collect::<Result<Vec<_>>>()?.into_iter().map(median).fold(0.0, f64::max);
        let cancellation =
            median((0..bench.runs).map(|_| client.cancellation()).collect::<Result<_>>()?);
        println!("| tree held by {holder} | {slowest:.1} | {cancellation:.1} |");
        drop(client);
        server.wait()?;
    }
    bench.bmgd(&["stop"], &bench.tree).map(drop)
}
