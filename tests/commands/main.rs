//! Runs the real programs in scratch directories.

mod cases;
mod ripgrep;
mod scratch;
