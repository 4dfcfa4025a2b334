//! Runs a query: walk, scan, print. Start reading at [`run()`].
//!
//! Workers take jobs from a window that keeps them in output order. Their output comes through a
//! channel to the calling thread, which hands it to a sink.
//!
//! Each file imports only from earlier rows, and from those before it in its own row:
//!
//! | files | their job |
//! |---|---|
//! | `resume`, `query`, `error`, `recall`, `plan` | A search as plain data, what is remembered for it, and both compiled. |
//! | `target`, `scratch`, `job_output`, `functions`, `reporter` | A file to search, a worker's memory, and where its output goes. |
//! | `strategy`, `decoding`, `nul_hint`, `chunks`, `held_skim`, `file` | Searching one file: skimmed, whole, in chunks or streamed. |
//! | `sort`, `job`, `pass` | Units of work, and what a worker does with one. |
//! | `window`, `pool`, `workers` | Output order, back-pressure, threads and progress. |
//! | `run` | The whole search. |

mod chunks;
mod decoding;
mod error;
mod file;
mod functions;
mod held_skim;
mod job;
mod job_output;
mod nul_hint;
mod pass;
mod plan;
mod pool;
#[cfg(any(test, fuzzing))]
pub(crate) mod properties;
mod query;
mod recall;
mod reporter;
mod resume;
mod run;
mod scratch;
mod sort;
mod strategy;
mod target;
#[cfg(test)]
mod tests;
mod window;
mod workers;

pub(crate) use error::{QueryError, SearchError};
pub(crate) use pass::Pacer;
pub(crate) use plan::Plan;
pub(crate) use pool::{MAX_JOBS, cores};
pub(crate) use query::{GitFiles, Order, Query, Root, SortKey};
pub(crate) use recall::Recall;
pub(crate) use resume::{Resume, in_walk_order};
pub(crate) use run::{load, run};
