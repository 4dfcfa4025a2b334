//! A long run of the daemon under `bmgd auto on`, with everything going wrong that can.
//!
//! Ten repositories share a memory limit that holds three. Clients search them, each time with the
//! daemon and without, while another thread edits, checks out and deletes them. The daemon is killed
//! and upgraded in the first half only, so that the second shows one process's memory over time.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::RwLock;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use bstr::ByteSlice;
use fastrand::Rng;

use crate::resident::{append, resident_mib};
use crate::timing::median;
use crate::{BMG, BMGD, Bench, Result, workloads};

const DURATION: Duration = Duration::from_secs(21 * 60);
const TREES: usize = 10;
const TREE_BYTES: u64 = 12 << 20;
const CLIENTS: u64 = 3;
/// The clients keep to a few trees for this long, as a person does.
const FOCUS: Duration = Duration::from_secs(8);
const SEARCHES: [&[&str]; 8] = [
    &["-n", "soak_"],
    &["-n", "soak_1"],
    &["-c", "spin_lock"],
    &["-uul", "-g!.git", "soak_"],
    &["--no-config", "--hidden", "-g!.git", "-ni", r"SOAK_\d+5\b"],
    &["--files"],
    &["-n", "-C1", r"[0-9a-f]{20}"],
    &["-lw", "return"],
];

struct Soak<'a> {
    bench: &'a Bench,
    /// A client holds a tree's lock across both its searches, and an editor while it changes it.
    trees: Vec<RwLock<PathBuf>>,
    bin: PathBuf,
    started: Instant,
    has_failed: AtomicBool,
    searches: AtomicU64,
    served: AtomicU64,
    incomplete: AtomicU64,
    changes: AtomicU64,
}

pub fn run(bench: &Bench) -> Result<()> {
    let home = bench.scratch.path();
    let soak = Soak {
        bench,
        trees: make_trees(bench)?.into_iter().map(RwLock::new).collect(),
        bin: home.join("bin"),
        started: Instant::now(),
        has_failed: false.into(),
        searches: 0.into(),
        served: 0.into(),
        incomplete: 0.into(),
        changes: 0.into(),
    };
    soak.install()?;
    fs::create_dir_all(home.join(".config/bmgrep"))?;
    let settings = format!("auto = on\nmemory = {}\n", TREE_BYTES * 7 / 2);
    fs::write(home.join(".config/bmgrep/daemon.conf"), settings)?;

    let outcomes: Vec<_> = std::thread::scope(|scope| {
        let soak = &soak;
        let mut threads = Vec::new();
        for seed in 0..CLIENTS {
            threads.push(scope.spawn(move || soak.repeat(seed, Soak::search)));
        }
        threads.push(scope.spawn(|| soak.repeat(CLIENTS, Soak::change)));
        let own = soak.end_on_failure(soak.disrupt().and_then(|()| soak.watch()));
        threads.into_iter().map(|thread| thread.join().expect("no panic")).chain([own]).collect()
    });
    let [searches, served, incomplete, changes] =
        [&soak.searches, &soak.served, &soak.incomplete, &soak.changes]
            .map(|count| count.load(Relaxed));
    println!(
        "{searches} searches, {served} served by the daemon, {incomplete} cut short with an error; {changes} changes"
    );
    Ok(outcomes.into_iter().collect::<std::result::Result<(), String>>()?)
}

fn git(bench: &Bench, dir: &Path, arguments: &[&str]) -> Result<()> {
    let author = ["-c", "user.name=soak", "-c", "user.email=soak@localhost", "-c", "gc.auto=0"];
    let status =
        bench.command("git", &[&author, arguments].concat(), dir).stdout(Stdio::null()).status()?;
    if status.success() { Ok(()) } else { Err(format!("git {arguments:?} failed").into()) }
}

/// Repositories of different files, each with the branches `one` and `two`.
fn make_trees(bench: &Bench) -> Result<Vec<PathBuf>> {
    let mut sources = workloads::files(bench, &bench.tree)?.into_iter();
    let mut trees = Vec::new();
    for number in 0..TREES {
        let (tree, mut bytes) = (bench.scratch.path().join(format!("tree{number}")), 0);
        let mut files = Vec::new();
        while bytes < TREE_BYTES {
            let source = sources.next().ok_or("the tree is too small for the soak")?;
            let file = tree.join(source.strip_prefix(&bench.tree)?);
            fs::create_dir_all(file.parent().ok_or("no directory")?)?;
            bytes += fs::copy(source, &file)?;
            files.push(file);
        }
        fs::write(tree.join(".gitignore"), "build\n")?;
        git(bench, &tree, &["init", "-qb", "one"])?;
        git(bench, &tree, &["add", "."])?;
        git(bench, &tree, &["commit", "-qm", "one"])?;
        git(bench, &tree, &["checkout", "-qb", "two"])?;
        files.iter().step_by(9).try_for_each(|file| append(file, "soak_15\n"))?;
        files.iter().skip(1).step_by(45).try_for_each(fs::remove_file)?;
        git(bench, &tree, &["commit", "-qam", "two"])?;
        git(bench, &tree, &["clone", "-q", "--bare", ".", &format!("../origin{number}")])?;
        trees.push(tree);
    }
    Ok(trees)
}

impl Soak<'_> {
    fn lasts(&self, until: Duration) -> bool {
        self.started.elapsed() < until && !self.has_failed.load(Relaxed)
    }

    fn end_on_failure(&self, outcome: Result<()>) -> std::result::Result<(), String> {
        self.has_failed.fetch_or(outcome.is_err(), Relaxed);
        outcome.map_err(|error| error.to_string())
    }

    fn repeat(
        &self,
        seed: u64,
        step: fn(&Self, &mut Rng) -> Result<()>,
    ) -> std::result::Result<(), String> {
        let mut rng = Rng::with_seed(seed);
        while self.lasts(DURATION) {
            self.end_on_failure(step(self, &mut rng))?;
            std::thread::sleep(Duration::from_millis(rng.u64(..150)));
        }
        Ok(())
    }

    /// Mostly one of two trees, which move on with time.
    fn choose_tree(&self, rng: &mut Rng) -> usize {
        let focus = (self.started.elapsed().as_secs() / FOCUS.as_secs()) as usize;
        (focus + if rng.usize(..20) == 0 { rng.usize(..TREES) } else { rng.usize(..2) }) % TREES
    }

    fn search(&self, rng: &mut Rng) -> Result<()> {
        let tree = self.trees[self.choose_tree(rng)].read().map_err(|_| "a thread panicked")?;
        let arguments = SEARCHES[rng.usize(..SEARCHES.len())];
        let bmg = self.bin.join("bmg").to_string_lossy().into_owned();
        let search =
            |more: &[&str]| self.bench.command(&bmg, &[arguments, more].concat(), &tree).output();
        let (ours, direct) = (search(&["--stats"])?, search(&["--stats", "--daemon=off"])?);
        self.searches.fetch_add(1, Relaxed);
        self.served.fetch_add(ours.stderr.contains_str("by the daemon").into(), Relaxed);
        let timeless = |output: &[u8]| {
            output
                .lines()
                .filter(|line| !line.contains_str(" seconds"))
                .map(<[u8]>::to_vec)
                .collect::<Vec<_>>()
        };
        if ours.status.code() == Some(2) && ours.stderr.contains_str("results are incomplete") {
            self.incomplete.fetch_add(1, Relaxed);
        } else if ours.status != direct.status || timeless(&ours.stdout) != timeless(&direct.stdout)
        {
            return Err(
                format!("{arguments:?} in {tree:?} differs: {}", ours.stderr.as_bstr()).into()
            );
        }
        Ok(())
    }

    fn change(&self, rng: &mut Rng) -> Result<()> {
        let index = self.choose_tree(rng);
        let tree = self.trees[index].write().map_err(|_| "a thread panicked")?;
        let line = format!("soak_{}\n", rng.u32(..1000));
        self.changes.fetch_add(1, Relaxed);
        match rng.usize(..200) {
            0 => {
                fs::remove_dir_all(&*tree)?;
                // Sometimes for long enough that the daemon notices.
                std::thread::sleep(Duration::from_millis(rng.u64(..3000)));
                let (origin, name) = (format!("origin{index}"), format!("tree{index}"));
                git(self.bench, self.bench.scratch.path(), &["clone", "-q", &origin, &name])
            }
            1..15 => {
                git(self.bench, &tree, &["checkout", "-qf", if rng.bool() { "one" } else { "two" }])
            }
            15..40 => {
                fs::create_dir_all(tree.join("build"))?;
                Ok(fs::write(tree.join(format!("build/{}", rng.u8(..20))), line.repeat(5000))?)
            }
            kind => {
                let files = workloads::files(self.bench, &tree)?;
                let file = &files[rng.usize(..files.len())];
                if kind % 2 == 0 {
                    return append(file, &line);
                }
                fs::write(tree.join("saving"), [fs::read(file)?, line.into_bytes()].concat())?;
                Ok(fs::rename(tree.join("saving"), file)?)
            }
        }
    }

    /// Renames new copies into place, as a package manager does.
    fn install(&self) -> Result<()> {
        let staged = self.bin.join("staged");
        Command::new("install").arg("-Dt").arg(&staged).args([BMG, BMGD]).status()?;
        Ok(["bmg", "bmgd"]
            .iter()
            .try_for_each(|name| fs::rename(staged.join(name), self.bin.join(name)))?)
    }

    fn disrupt(&self) -> Result<()> {
        let (mut kills, mut upgrades, mut from_earlier) = (0, 0, 0);
        for round in (0..).take_while(|_| self.lasts(DURATION / 2)) {
            std::thread::sleep(Duration::from_secs(10));
            let Some(pid) = self.bench.status()?["pid"].as_u64() else { continue };
            if round % 3 == 0 {
                self.install()?;
                upgrades += 1;
                continue;
            }
            Command::new("kill").args(["-9", &pid.to_string()]).status()?;
            kills += 1;
            if let Some(earlier) = self.bench.earlier.as_ref().filter(|_| round % 3 == 1) {
                // It loses the race for the socket now and then, which is a case to try too.
                let program = earlier.join("bmgd").to_string_lossy().into_owned();
                let mut start = self.bench.command(
                    &program,
                    &["start", "--memory=42M", "tree0"],
                    self.bench.scratch.path(),
                );
                start.stdout(Stdio::null()).stderr(Stdio::null()).status()?;
                from_earlier += 1;
            }
        }
        println!(
            "{kills} kills, {upgrades} upgrades in place, {from_earlier} starts of the earlier release"
        );
        // The last of them has time to take effect.
        std::thread::sleep(Duration::from_secs(10));
        Ok(())
    }

    /// Prints the daemon's use of resources for each minute that is left.
    fn watch(&self) -> Result<()> {
        let pid = self.bench.status()?["pid"].to_string();
        println!(
            "\n| minute | resident MiB | descriptors | threads | watches |\n|--:|--:|--:|--:|--:|"
        );
        while self.lasts(DURATION - Duration::from_secs(30)) {
            let mut samples = [const { Vec::new() }; 4];
            for _ in (0..20).take_while(|_| self.lasts(DURATION)) {
                std::thread::sleep(Duration::from_secs(3));
                let count = |name| {
                    fs::read_dir(format!("/proc/{pid}/{name}")).map(|all| all.count() as f64)
                };
                let [resident, descriptors, threads, watches] = &mut samples;
                resident.push(resident_mib(&pid)?);
                descriptors.push(count("fd")?);
                threads.push(count("task")?);
                watches.push(self.bench.status()?["watches"].as_f64().ok_or("no status")?);
            }
            let cells = samples.map(|values| format!("{:.0}", median(values))).join(" | ");
            println!("| {} | {cells} |", self.started.elapsed().as_secs() / 60);
        }
        Ok(())
    }
}
