//! Flags to a `Query`, for the command line and for editors' requests.
//!
//! ```text
//! arguments ─parse─▶ Settings ─to_query, to_walk, to_output, to_replace─▶ Query
//!              ▲
//!            table ─▶ manual, complete: the help, the man page and the shells' completions
//! ```
//!
//! To add a flag:
//!
//! 1. Add a field to the options of the folder that acts on it, such as `WalkOptions`. A filter on
//!    names acts in `walk/choose.rs`, and one on metadata in `Walker::admits`. The options are part
//!    of the `Query`, so the daemon gets it too: raise `REVISION` in `daemon/version.rs`.
//! 2. Add an entry to one of the lists in `table`, which sets that field. Mark it `in_editor_too` if
//!    it bears on which lines are found. If its meaning depends on other flags, have it set a field
//!    of [`Settings`], and combine them in one of the `to_` files.
//! 3. Run `cargo run -- --generate markdown > docs/flags.md`. A test checks that page. A flag that
//!    ripgrep lacks also goes in `docs/differences.md`.

pub(crate) mod complete;
mod daemon_file;
mod daemon_mode;
mod editor;
mod flag;
pub(crate) mod manual;
mod parse;
mod settings;
mod table;
mod to_output;
mod to_query;
mod to_replace;
mod to_walk;
mod value;

pub(crate) use daemon_file::DaemonFile;
pub(crate) use daemon_mode::choose_daemon_mode;
pub(crate) use editor::editor_query;
pub(crate) use parse::read_settings;
pub(crate) use settings::{About, Generated, Operation, Settings};
pub(crate) use to_output::{output_options, printer_options};
pub(crate) use to_query::{blank_pattern_hint, take_roots, to_query};
pub(crate) use to_replace::{replace_action, set_replacement};
pub(crate) use value::Value;
