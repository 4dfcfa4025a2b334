//! The resident daemon, and the commands that control it.

fn main() -> std::process::ExitCode {
    bmgrep::programs::bmgd()
}
