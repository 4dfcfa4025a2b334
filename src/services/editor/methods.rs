//! The requests that search the editor's tree, or ask about it.

use std::io;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use serde_json::{Value, json};

use super::edits::Edits;
use super::framing::{CANCELLED, INTERNAL_ERROR, INVALID_PARAMS, RpcError};
use super::lines::Units;
use super::params::Params;
use super::results::Results;
use crate::halt::Halt;
use crate::mirror::Limits;
use crate::output::Sink;
use crate::pipeline::{Query, QueryError, SearchError};
use crate::platform::is_per_process;
use crate::session::{DaemonMode, ServedBy, Session};

pub(super) struct Methods {
    /// The root, from which relative paths count.
    pub dir: PathBuf,
    session: Session,
}

impl Methods {
    pub(super) fn new(dir: PathBuf, limits: Limits, daemon: DaemonMode) -> io::Result<Methods> {
        Ok(Methods { session: Session::for_workspace(dir.clone(), limits, daemon)?, dir })
    }

    pub(super) fn status(&self) -> Result<Value, RpcError> {
        let (status, served_by) =
            self.session.status().map_err(|error| RpcError::new(INTERNAL_ERROR, error))?;
        let mut status = json!(status);
        status["servedBy"] = json!(if served_by == ServedBy::Daemon { "daemon" } else { "self" });
        status["root"] = json!(self.dir.to_string_lossy());
        Ok(status)
    }

    /// Answers `search`, or `files` if there is no pattern, or `replace` if there is a replacement.
    pub(super) fn search(
        &self,
        id: &Value,
        mut params: Params,
        cancelled: &AtomicBool,
    ) -> Result<Value, RpcError> {
        let mut query = params.query(&self.dir)?;
        self.check_paths(&query)?;
        let buffers = params.take_buffers(&self.dir);
        let units = params.position_encoding.unwrap_or_default();
        // The sinks apply the flag as they do the parameter, and so can tell whether more remain.
        let limit = params.max_results.into_iter().chain(query.max_results.take()).min();
        let run = |sink: &mut dyn Sink| match query.cannot_match() {
            true => Ok(()),
            false => self.session.run_with_buffers(&query, &buffers, sink).map(drop),
        };
        let (searched, response) = if params.replacement.is_some() {
            let mut edits = Edits::new(cancelled, &query, &buffers, limit, units)
                .map_err(|error| query_error(error, units))?;
            (run(&mut edits), edits.finish())
        } else {
            let mut results = Results::new(id, cancelled, &query, limit, units);
            (run(&mut results), results.finish())
        };
        let response = match searched {
            // A sink stops the search when it has enough, and that is a success.
            Ok(()) | Err(SearchError::Halted(Halt::Stopped)) => response.map_err(Into::into),
            Err(SearchError::TimedOut(_)) => response.map_err(Into::into).map(|mut response| {
                (response["truncated"], response["timedOut"]) = (json!(true), json!(true));
                response
            }),
            Err(error) => Err(error),
        };
        response.map_err(|error| match error {
            _ if cancelled.load(Relaxed) => RpcError::new(CANCELLED, "the request was cancelled"),
            SearchError::Invalid(error) => query_error(error, units),
            error => RpcError::new(INTERNAL_ERROR, error),
        })
    }

    /// A pipe could keep a search waiting for ever, and one of them carries the protocol.
    fn check_paths(&self, query: &Query) -> Result<(), RpcError> {
        for path in query.named_paths().map(|path| self.dir.join(path)) {
            let is_special = path.metadata().is_ok_and(|meta| !meta.is_file() && !meta.is_dir());
            if is_special || is_per_process(&path) {
                let why = format!("{} is not a file or directory", path.display());
                return Err(RpcError::new(INVALID_PARAMS, why));
            }
        }
        Ok(())
    }
}

fn query_error(error: QueryError, units: Units) -> RpcError {
    let mut answer = RpcError::new(INVALID_PARAMS, &error);
    if let QueryError::Pattern(error) = error
        && let Some((pattern, offset)) = error.position
    {
        let position = units.count(&pattern.as_bytes()[..offset.min(pattern.len())]);
        answer.data = Some(json!({"pattern": pattern, "position": position}));
    }
    answer
}
