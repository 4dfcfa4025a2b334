//! Runs the real programs in scratch directories.

#[cfg(platform = "linux")]
mod automatic;
mod cases;
mod comparison;
#[cfg(platform = "linux")]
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
mod memory;
mod odd_files;
mod oracle;
mod protocol;
mod quiet;
mod rare_combinations;
mod remembering;
mod ripgrep;
mod scratch;
mod screen;
mod searching;
mod selection;
mod settings;
#[cfg(platform = "linux")]
mod silent_changes;
#[cfg(platform = "linux")]
mod system;
mod terminal;
mod upgrading;
