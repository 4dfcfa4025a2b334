//! Runs the real programs in scratch directories.

mod cases;
mod comparison;
#[cfg(target_os = "linux")]
mod confinement;
mod daemon;
mod editors;
mod encodings;
mod flags;
mod freshness;
mod hostile;
mod ignoring;
mod ignoring_config;
mod ignoring_random;
mod odd_files;
mod oracle;
mod protocol;
mod quiet;
mod rare_combinations;
mod ripgrep;
mod scratch;
mod screen;
mod searching;
mod selection;
#[cfg(target_os = "linux")]
mod silent_changes;
#[cfg(target_os = "linux")]
mod system;
mod terminal;
