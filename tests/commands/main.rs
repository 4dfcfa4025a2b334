//! Runs the real programs in scratch directories.

mod cases;
mod daemon;
mod editors;
mod encodings;
mod flags;
mod freshness;
mod hostile;
mod odd_files;
mod protocol;
mod ripgrep;
mod scratch;
mod screen;
mod searching;
mod terminal;
