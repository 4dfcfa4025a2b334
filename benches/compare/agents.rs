//! What agents use: a first search over MCP, and the cost of `--show-function`.

use std::io::{BufRead, BufReader, Write};
use std::process::{ChildStdin, ChildStdout, Stdio};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::timing::{digest, interleave, median, millis, run};
use crate::{BMG, BMGD, Bench, Result};

const RARE: &str = "PM_RESUME";

struct Agent(ChildStdin, BufReader<ChildStdout>);

impl Agent {
    /// The result, and how many milliseconds it took.
    fn request(&mut self, method: &str, params: Value) -> Result<(Value, f64)> {
        let (mut line, started) = (String::new(), Instant::now());
        let request = json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params});
        self.0.write_all(format!("{request}\n").as_bytes())?;
        self.1.read_line(&mut line)?;
        Ok((serde_json::from_str::<Value>(&line)?["result"].take(), millis(started.elapsed())))
    }

    fn search(&mut self, pattern: &str, expected_lines: u64) -> Result<f64> {
        let call = json!({"name": "search", "arguments": {"pattern": pattern}});
        let (result, time) = self.request("tools/call", call)?;
        let totals = result["content"][0]["text"].as_str().and_then(|text| text.lines().last());
        if !totals.is_some_and(|totals| totals.starts_with(&format!("{expected_lines} "))) {
            return Err(
                format!("ripgrep has {expected_lines} lines, and MCP says {totals:?}").into()
            );
        }
        Ok(time)
    }
}

pub fn measure(bench: &Bench) -> Result<()> {
    let patterns = [RARE, "no such text anywhere", "return"];
    println!(
        "\n| MCP, tree held by | `initialize`, ms | rare literal (0.10) | no match | common literal |"
    );
    println!("|---|--:|--:|--:|--:|");
    for holder in ["itself", "the daemon"] {
        if holder == "the daemon" {
            bench.bmgd(&["start", "--remember=0", "."], &bench.tree)?;
        }
        let mut command = bench.command(BMGD, &["mcp", "--remember=0"], &bench.tree);
        let mut server = command.stdin(Stdio::piped()).spawn()?;
        let (input, output) = server.stdin.take().zip(server.stdout.take()).ok_or("no pipe")?;
        let mut agent = Agent(input, BufReader::new(output));
        let client = json!({"name": "bench", "version": "1"});
        let params =
            json!({"protocolVersion": "2025-06-18", "capabilities": {}, "clientInfo": client});
        print!("| {holder} | {:.1} |", agent.request("initialize", params)?.1);
        // It ends only once the tree is resident.
        agent.search(patterns[1], 0)?;
        for pattern in patterns {
            let mut ripgrep = bench.command("rg", &["-n", pattern], &bench.tree);
            let (lines, mut ours, mut theirs) = (digest(&mut ripgrep)?.0, Vec::new(), Vec::new());
            for _ in 0..bench.runs {
                ours.push(agent.search(pattern, lines)?);
                theirs.push(run(&mut ripgrep, Duration::ZERO)?.millis);
            }
            print!(" {:.3} |", median(ours) / median(theirs));
        }
        println!();
        drop(agent);
        server.wait()?;
    }

    println!(
        "\n| `--show-function`, over the search without it | direct | daemon |\n|---|--:|--:|"
    );
    for (name, pattern) in [("rare literal (1.10)", RARE), ("common literal", "return")] {
        print!("| {name} |");
        for mode in ["--daemon=off", "--daemon=require"] {
            let command = |flag| bench.command(BMG, &[mode, flag, "-n", pattern], &bench.tree);
            let mut commands = ["--show-function", "--no-show-function"].map(command);
            let costs = interleave(&mut commands, bench.runs * 3, || Ok(()))?;
            print!(" {:.2} |", costs[0].millis / costs[1].millis);
        }
        println!();
    }
    bench.bmgd(&["stop"], &bench.tree).map(drop)
}
