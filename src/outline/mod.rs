//! Which function, class or heading each line of a file lies in, for `--show-function`.
//!
//! [`Language::of_file`] goes by a file's name, and [`Outline::new`] then finds its *scopes* in one
//! pass over its text. These are rules, not parsers: they know comments, strings and nesting, and
//! little else. So they need no grammar, take half-written code, and never fail.
//!
//! | files | their job |
//! |---|---|
//! | `language`, `scope` | The languages, and what is found in them. |
//! | `lexer`, `header`, `braces` | Languages with braces: the tokens, those before a `{`, and the nesting. |
//! | `c_family`, `javascript`, `rust_and_go` | Whether a header opens a function or a class. |
//! | `python`, `ruby`, `shell`, `markdown` | Languages that are read a line at a time. |
//! | `lookup` | The scopes of one file, by line number. |
//!
//! `benches/functions.py` measures the rules against real parsers.

mod braces;
mod c_family;
mod header;
mod javascript;
mod language;
mod lexer;
mod lookup;
mod markdown;
mod python;
mod ruby;
mod rust_and_go;
mod scope;
mod shell;
#[cfg(test)]
mod tests;

pub(crate) use language::Language;
pub(crate) use lookup::{Opening, Outline};
