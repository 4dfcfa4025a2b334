//! One writer for each output format. A writer formats the results of one file.
//!
//! | writer | modes |
//! |---|---|
//! | [`TextWriter`] | Lines as grep prints them, with all their variations. |
//! | [`JsonWriter`] | `--json`. |
//! | [`RecordWriter`] | Lines as values, for the library and the editor service. |
//! | [`SummaryWriter`] | `-c`, `--count-matches`, `-l` and `--files-without-match`. |
//! | [`FindingWriter`] | Any of them, left unformatted for `--max-results` and MCP. |
//! | [`list_file`] | `--files`, as text or as values. No file is read, so it has no state. |

mod file_list;
mod findings;
mod json;
mod records;
mod summary;
mod text;
mod text_line;

pub(crate) use file_list::list_file;
pub(super) use findings::FindingWriter;
pub(super) use json::JsonWriter;
pub(super) use records::RecordWriter;
pub(super) use summary::SummaryWriter;
pub(super) use text::TextWriter;
