//! `--diff` and `--write`: replacing what a search finds. Start reading at [`run()`].
//!
//! ```text
//! a search, by any source ─paths─▶ each file, from the disk ─edits─▶ a diff, or a new file
//! ```
//!
//! The search only says which files to look at. Each is then scanned again by the usual matcher, which
//! sees decoded text, and its matches become *edits* of the bytes as they are saved. Nothing is ever
//! decoded and encoded again: all but the replacement's own text is copied, groups included.
//!
//! | files | their job |
//! |---|---|
//! | `survey`, `saved_line`, `reading`, `encoding` | How a file is saved, where a match lies in its bytes, and how new text must be saved. |
//! | `edits` | A file's matches as edits. |
//! | `diff`, `successor` | What is made of the edits. |
//! | `file` | One file: whether it may be changed, and changing it. |
//! | `run` | The search, the workers, and the order of their reports. |

mod diff;
mod edits;
mod encoding;
mod file;
mod reading;
mod run;
mod saved_line;
mod successor;
mod survey;
#[cfg(test)]
mod tests;

pub(crate) use edits::scanner_for;
pub(crate) use encoding::{ending_for, with_line_ending};
pub(crate) use file::{Action, is_in_git_directory};
pub(crate) use reading::{check_line_endings_stay_whole, is_within_character, matches_in};
pub(crate) use run::{Tally, run};
pub(crate) use survey::line_ending_of;
