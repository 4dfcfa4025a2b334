//! The search command.

fn main() -> std::process::ExitCode {
    bmgrep::programs::bmg()
}
