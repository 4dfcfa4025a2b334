//! Runs a query: walk, scan, print. Start reading at [`run()`].
//!
//! Workers take jobs from a window that keeps them in output order. Their output comes through a
//! channel to the calling thread, which hands it to a sink.
//!
//! Each file imports only from earlier rows, and from those before it in its own row:
//!
//! | files | their job |
//! |---|---|
//! | `resume`, `added`, `repeats`, `query`, `error`, `plan`, `prepared` | A search as plain data, and compiled. |
//! | `shared_bytes`, `target`, `scratch`, `job_output`, `decoding` | A file to search, a worker's memory, and where its output goes. |
//! | `outlined_text`, `opening_lines`, `whole_functions`, `functions`, `reporter` | A file's results, with the lines of their functions. |
//! | `strategy`, `ruling_out`, `nul_hint`, `chunks`, `file_search`, `file`, `stored` | Searching one file: skimmed, whole, in chunks or streamed. |
//! | `sort`, `job`, `pass` | Units of work, and what a worker does with one. |
//! | `window`, `pool`, `workers` | Output order, back-pressure, threads and progress. |
//! | `run`, `inspect` | The whole search; and what it would make of one path. |

mod added;
mod chunks;
mod decoding;
mod error;
mod file;
mod file_search;
mod functions;
mod inspect;
mod job;
mod job_output;
mod nul_hint;
mod opening_lines;
mod outlined_text;
mod pass;
mod plan;
mod pool;
mod prepared;
#[cfg(any(test, fuzzing))]
pub(crate) mod properties;
mod query;
mod repeats;
mod reporter;
mod resume;
mod ruling_out;
mod run;
mod scratch;
mod shared_bytes;
mod sort;
mod stored;
mod strategy;
mod target;
#[cfg(test)]
mod tests;
mod whole_functions;
mod window;
mod workers;

pub(crate) use added::{AddedLines, LinesByFile};
pub(crate) use error::{QueryError, SearchError};
pub(crate) use inspect::{Inspection, inspect};
pub(crate) use pass::Pacer;
pub(crate) use plan::{Plan, StoredFiles};
pub(crate) use pool::{MAX_JOBS, WORKER_STACK, cores};
pub(crate) use prepared::PreparedQuery;
pub(crate) use query::{GitFiles, Order, Query, Root, SortKey};
pub(crate) use resume::{Resume, in_walk_order};
pub(crate) use run::{load, run};
