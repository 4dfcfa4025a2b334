//! What the text of a source file is: its comments and strings, its functions and its definitions.
//!
//! [`Classifier`] serves `--in`, and [`Outline`] serves `--show-function` and `-W`. Both read the text
//! only as far as they are asked. They are rules, not parsers: they know comments, strings and nesting,
//! and little else. So they need no grammar, take half-written code, and never fail. Time and memory are
//! linear in the text, whatever it is: a rule that looks ahead or back must bound what that costs.
//!
//! | files | their job |
//! |---|---|
//! | `forms`, `language`, `regions` | The languages, and their comments and strings. |
//! | `scope`, `marks` | What the rules find; and the regions, preprocessor lines and braces in one list. |
//! | `tokens`, `header`, `braces` | Languages with braces: the tokens, those before a `{`, and the nesting. |
//! | `c_family`, `javascript`, `kotlin_swift_php`, `rust_and_go` | What a header opens and defines. |
//! | `by_line`, `python`, `ruby`, `shell`, `markdown` | Languages that are read a line at a time. |
//! | `line_index`, `outline`, `kinds` | The answers for one line or one offset. |
//!
//! The scripts in `benches` measure the rules against real parsers.

mod braces;
mod by_line;
mod c_family;
mod forms;
mod header;
mod javascript;
mod kinds;
mod kotlin_swift_php;
mod language;
mod line_index;
mod markdown;
mod marks;
mod outline;
#[cfg(any(test, fuzzing))]
pub(crate) mod properties;
mod python;
mod regions;
mod ruby;
mod rust_and_go;
#[cfg(test)]
mod samples;
mod scope;
mod shell;
#[cfg(test)]
mod tests;
mod tokens;

pub(crate) use kinds::{Classifier, Kind};
pub(crate) use language::Language;
pub(crate) use outline::{Outline, Place};
pub(crate) use scope::{IsWanted, Purpose};
