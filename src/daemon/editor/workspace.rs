//! The editor's tree, and who searches it: the user's daemon, or a mirror in this process.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::{io, thread};

use parking_lot::Mutex;
use serde_json::{Value, json};

use super::framing::{CANCELLED, INTERNAL_ERROR, INVALID_PARAMS, RpcError};
use super::lines::Units;
use super::params::Params;
use super::results::Results;
use crate::cli::Failure;
use crate::daemon::client::{BRIEF, Connection, Fault, PATIENT, is_private};
use crate::daemon::limits::Limits;
use crate::daemon::mirror::{Mirror, Status, Trust};
use crate::daemon::wire::{self, EditorSearch, Request, Search};
use crate::daemon::{launch, server};
use crate::pipeline::{Discard, Plan, Query, QueryError, Sink};
use crate::walk::IgnoreOptions;

pub(super) struct Workspace {
    pub dir: PathBuf,
    /// `None` if `dir` is too wide to hold without being asked.
    tree: Option<PathBuf>,
    limits: Limits,
    own: Mutex<Option<Arc<Mirror>>>,
    queries: AtomicU64,
}

fn internal(error: impl ToString) -> RpcError {
    RpcError::new(INTERNAL_ERROR, error)
}

fn serves_this_process(daemon: &Status) -> bool {
    daemon.version == env!("CARGO_PKG_VERSION") && daemon.refusal.is_none()
}

impl Workspace {
    /// Also starts loading the tree, so that it is there by the first keystroke.
    pub(super) fn open(dir: PathBuf, limits: Limits) -> io::Result<Arc<Workspace>> {
        let tree = (!launch::is_too_wide(&dir)).then(|| dir.clone());
        let workspace =
            Arc::new(Workspace { dir, tree, limits, own: Mutex::default(), queries: 0.into() });
        let loading = workspace.clone();
        thread::Builder::new().spawn(move || loading.load())?;
        Ok(workspace)
    }

    fn load(&self) {
        let Some(tree) = &self.tree else { return };
        let (identity, ignore) = (wire::identity(), IgnoreOptions::of_user());
        // The daemon's limits are not an editor's to change.
        let request =
            Request::Load { identity, dir: tree.into(), ignore, limits: Limits::default() };
        if Connection::open()
            .and_then(|daemon| daemon.stream(&request, PATIENT, &mut Discard))
            .is_err()
        {
            let _ = self
                .mirror()
                .and_then(|own| own.load(tree, IgnoreOptions::of_user(), &mut Discard));
        }
    }

    fn mirror(&self) -> io::Result<Arc<Mirror>> {
        let limits =
            Limits { idle: self.limits.idle.or(Some(std::time::Duration::MAX)), ..self.limits };
        Ok(match &mut *self.own.lock() {
            Some(mirror) => mirror.clone(),
            none => none.insert(Mirror::start(limits, || {})?).clone(),
        })
    }

    pub(super) fn status(&self) -> Result<Value, RpcError> {
        let told = Connection::open().and_then(|mut daemon| daemon.ask(&Request::FullStatus)).ok();
        let told = told.and_then(|text| serde_json::from_str::<Status>(&text).ok());
        let (served_by, status) = match told.filter(serves_this_process) {
            Some(status) => ("daemon", status),
            None => (
                "self",
                Status {
                    queries: self.queries.load(Relaxed),
                    ..self.mirror().map_err(internal)?.status()
                },
            ),
        };
        let mut status = json!(status);
        (status["servedBy"], status["root"]) =
            (served_by.into(), self.dir.to_string_lossy().into());
        Ok(status)
    }

    /// Answers `search`, or `files` if there is no pattern.
    pub(super) fn search(
        &self,
        id: &Value,
        mut params: Params,
        cancelled: &AtomicBool,
    ) -> Result<Value, RpcError> {
        let (query, units) =
            (params.query(&self.dir)?, params.position_encoding.unwrap_or_default());
        self.check_files(&query)?;
        let buffers = params.take_buffers(&self.dir);
        let editor = EditorSearch { tree: self.tree.clone().map(Into::into), buffers };
        let mut results = Results::new(id, cancelled, &query, params.max_results, units);
        let outcome =
            if query.cannot_match() { Ok(()) } else { self.run(&query, editor, &mut results) };
        let response =
            if results.truncated { Ok(()) } else { outcome }.and_then(|()| results.finish());
        response.map_err(|error| match cancelled.load(Relaxed) {
            true => RpcError::new(CANCELLED, "the request was cancelled"),
            false => Plan::new(&query)
                .map_or_else(|error| query_error(error, units), |_| internal(error)),
        })
    }

    /// A pipe could keep a search waiting for ever, and one of them carries the protocol.
    fn check_files(&self, query: &Query) -> Result<(), RpcError> {
        let ignore_files = query.walk.ignore.files.iter().map(Path::new);
        let mut paths = query
            .roots
            .iter()
            .filter_map(|root| root.path())
            .chain(ignore_files)
            .map(|path| self.dir.join(path));
        match paths.find(|path| {
            is_private(path) || path.metadata().is_ok_and(|meta| !meta.is_file() && !meta.is_dir())
        }) {
            Some(path) => Err(RpcError::new(
                INVALID_PARAMS,
                format!("{} is not a file or directory", path.display()),
            )),
            None => Ok(()),
        }
    }

    fn run(&self, query: &Query, editor: EditorSearch, sink: &mut dyn Sink) -> io::Result<()> {
        let (identity, wants_total) = (wire::identity(), sink.wants_total());
        let search = Search {
            identity,
            query: query.clone(),
            trust: Trust::Events,
            wants_total,
            editor: Some(editor),
        };
        let request = Request::Search(Box::new(search));
        match (Connection::open().and_then(|daemon| daemon.stream(&request, BRIEF, sink)), request)
        {
            (Ok(_), _) => {
                // A daemon has come since this process loaded the tree.
                self.own.lock().iter().for_each(|own| _ = own.forget(&self.dir));
                Ok(())
            }
            (Err(Fault::Absent | Fault::Left | Fault::Unserved(_)), Request::Search(search)) => {
                server::search(&*self.mirror()?, *search, sink, &self.queries).map(drop)
            }
            (Err(fault), _) => Err(match fault.into() {
                Failure::Io(error) => error,
                Failure::Message(message) => io::Error::other(message),
            }),
        }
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
