//! Choosing who serves a search, and falling back when the daemon does not.

use std::borrow::Cow;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::autostart::Autostart;
use super::deadline::Deadline;
use super::deferred::DeferredSearches;
use super::disk::search_disk;
use super::git_files;
use super::mode::DaemonMode;
use super::workspace::Workspace;
use crate::daemon::{Busy, Connection, DaemonError, Handover, Patience};
use crate::halt::Halt;
use crate::mirror::{EditorSearch, Limits, Loading, MirrorSearch, Status, Trust, UnsavedBuffer};
use crate::output::{Discard, FirstResults, Sink, Totals};
use crate::pipeline::{Order, Plan, Query, SearchError};
use crate::platform::{Stat, WHY_NO_DAEMON, is_per_process};
use crate::source::FilterOptions;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ServedBy {
    Daemon,
    OwnMirror,
    Disk,
}

/// How a search ended.
pub(crate) struct Served {
    pub totals: Totals,
    pub by: ServedBy,
}

pub(crate) struct Session {
    daemon: DaemonMode,
    workspace: Option<Arc<Workspace>>,
}

impl Session {
    /// For a program that runs a search or two, and ends.
    pub(crate) fn new(daemon: DaemonMode) -> Session {
        Session { daemon, workspace: None }
    }

    /// For a service that searches `dir` again and again. It starts loading the tree, so that it is
    /// there by the first keystroke. `limits` are for its own mirror.
    pub(crate) fn for_workspace(
        dir: PathBuf,
        limits: Limits,
        daemon: DaemonMode,
    ) -> io::Result<Session> {
        let workspace = Arc::new(Workspace::new(dir, limits));
        let loading = workspace.clone();
        std::thread::Builder::new().spawn(move || loading.load(daemon))?;
        Ok(Session { daemon, workspace: Some(workspace) })
    }

    pub(crate) fn run(&self, query: &Query, sink: &mut dyn Sink) -> Result<Served, SearchError> {
        self.run_with_buffers(query, &[], sink)
    }

    /// Only a session for a workspace can search unsaved buffers.
    pub(crate) fn run_with_buffers(
        &self,
        query: &Query,
        buffers: &[UnsavedBuffer],
        sink: &mut dyn Sink,
    ) -> Result<Served, SearchError> {
        debug_assert!(buffers.is_empty() || self.workspace.is_some());
        let mut deadline = Deadline::new(query.timeout, sink);
        let (mut query, mut by) = (Cow::Borrowed(query), ServedBy::Disk);
        let mut search = || {
            if query.git.is_asked() {
                git_files::narrow(query.to_mut(), buffers, &mut deadline)?;
            }
            match query.max_results {
                Some(wanted) if !query.output.quiet => {
                    self.first_results(&query, wanted, buffers, &mut deadline, &mut by)
                }
                _ => self.dispatch(&query, buffers, &mut deadline, &mut by),
            }
        };
        match (search(), query.timeout) {
            (Ok(totals), _) => Ok(Served { totals, by }),
            (Err(SearchError::Halted(Halt::Stopped)), Some(timeout)) if deadline.has_passed => {
                Err(SearchError::TimedOut(timeout))
            }
            (Err(error), _) => Err(error),
        }
    }

    fn first_results(
        &self,
        query: &Query,
        wanted: u64,
        buffers: &[UnsavedBuffer],
        sink: &mut dyn Sink,
        by: &mut ServedBy,
    ) -> Result<Totals, SearchError> {
        let format = Plan::new(query)?.format;
        let mut first = FirstResults::new(format, wanted, query.scan.context.after(), sink);
        let mut query = query.clone();
        query.output.unformatted = true;
        query.scan.max_count = Some(query.scan.max_count.map_or(wanted, |max| max.min(wanted)));
        if query.order == Order::Any {
            query.order = Order::Walk;
        }
        match self.dispatch(&query, buffers, &mut first, by) {
            Ok(totals) => Ok(Totals { bytes_printed: first.totals.bytes_printed, ..totals }),
            // How far the workers had got is a matter of chance, so it is left out.
            Err(SearchError::Halted(Halt::Stopped)) if first.has_enough() => Ok(first.totals),
            Err(error) => Err(error),
        }
    }

    /// Sets `by` even if the sink stops the search.
    fn dispatch(
        &self,
        query: &Query,
        buffers: &[UnsavedBuffer],
        sink: &mut dyn Sink,
        by: &mut ServedBy,
    ) -> Result<Totals, SearchError> {
        let here = if self.workspace.is_some() { ServedBy::OwnMirror } else { ServedBy::Disk };
        if !self.wants_daemon(query) {
            *by = here;
            return self.run_here(query, buffers, sink);
        }
        let busy = self.daemon.starts().then(Busy::announce);
        *by = ServedBy::Daemon;
        let error = match self.run_in_daemon(query, buffers, sink) {
            Err(error) if error.allows_fallback() => error,
            outcome => return Ok(outcome?),
        };
        *by = here;
        let launches = self.workspace.is_none()
            && match &busy {
                Some(announced) => announced.is_ok() && error.start_may_help(),
                None => {
                    matches!(error, DaemonError::NotRunning)
                        && !Handover::waiting_trees().is_empty()
                }
            }
            && why_only_here(query).is_none();

        if self.daemon == DaemonMode::Require {
            // If the query itself is invalid, that is the better message.
            Plan::new(query)?;
            if launches {
                Autostart::new(query, self.daemon, &mut Discard).launch(0, 0)?;
            }
            return Err(error.into());
        }
        if !launches {
            return self.run_here(query, buffers, sink);
        }
        let mut autostart = Autostart::new(query, self.daemon, sink);
        let served = self.run_here(query, buffers, &mut autostart);
        let totals = served.as_ref().copied().unwrap_or_default();
        autostart.launch(totals.files_seen, totals.bytes_read)?;
        served
    }

    fn run_here(
        &self,
        query: &Query,
        buffers: &[UnsavedBuffer],
        sink: &mut dyn Sink,
    ) -> Result<Totals, SearchError> {
        match &self.workspace {
            Some(workspace) => workspace.mirror()?.search(self.mirror_search(query, buffers), sink),
            None => Ok(search_disk(Plan::new(query)?, sink)?),
        }
    }

    /// The status of the mirror that would serve a search now, and whose it is.
    pub(crate) fn status(&self) -> io::Result<(Status, ServedBy)> {
        if self.daemon != DaemonMode::Off
            && let Ok(text) = Connection::open().and_then(Connection::status)
            && let Ok(status) = serde_json::from_str::<Status>(&text)
            && status.version == env!("CARGO_PKG_VERSION")
            && status.refusal.is_none()
        {
            return Ok((status, ServedBy::Daemon));
        }
        Ok(match &self.workspace {
            Some(workspace) => (workspace.mirror()?.status(), ServedBy::OwnMirror),
            None => (Status::default(), ServedBy::Disk),
        })
    }

    fn wants_daemon(&self, query: &Query) -> bool {
        match self.daemon {
            DaemonMode::Off => false,
            DaemonMode::Require => true,
            _ if WHY_NO_DAEMON.is_some() => false,
            // Every file would only be handed back, to have the program run on it here.
            _ => !matches!(&query.filter, FilterOptions::Program { globs, .. } if globs.is_empty()),
        }
    }

    fn run_in_daemon(
        &self,
        query: &Query,
        buffers: &[UnsavedBuffer],
        sink: &mut dyn Sink,
    ) -> Result<Totals, DaemonError> {
        let connection = Connection::open()?;
        // A workspace's paths do not depend on this process's working directory or its input.
        if self.workspace.is_none()
            && let Some(why) = why_only_here(query)
        {
            return Err(DaemonError::Declined(why.to_owned()));
        }
        let patience =
            if self.daemon == DaemonMode::Require { Patience::Long } else { Patience::Short };
        let mut deferred = DeferredSearches::new(query, sink);
        let mut totals =
            connection.search(self.mirror_search(query, buffers), patience, &mut deferred)?;
        totals += deferred.totals();
        if let Some(workspace) = &self.workspace {
            // A daemon may have started since this process loaded the tree.
            workspace.release();
        }
        Ok(totals)
    }

    fn mirror_search(&self, query: &Query, buffers: &[UnsavedBuffer]) -> MirrorSearch {
        MirrorSearch {
            query: query.clone(),
            trust: if self.daemon == DaemonMode::Verify { Trust::Nothing } else { Trust::Events },
            loading: if self.daemon.starts() { Loading::Later } else { Loading::Now },
            editor: self.workspace.as_ref().map(|workspace| EditorSearch {
                tree: workspace.tree.clone().map(Into::into),
                buffers: buffers.to_vec(),
            }),
        }
    }
}

/// Why another process would not find the same files by the query's paths, if it would not.
fn why_only_here(query: &Query) -> Option<&'static str> {
    let is_pipe = |path: &Path| is_per_process(path) || path.exists() && !path.is_file();
    let id_of = |path: &Path| Stat::of_path(path).ok().map(|stat| stat.id);
    if query.roots.iter().any(|root| root.path().is_none_or(is_per_process)) {
        Some("it cannot read this process's input")
    } else if query.walk.ignore.files.iter().any(|file| is_pipe(file.as_ref())) {
        Some("an --ignore-file is not a regular file")
    } else if id_of(".".as_ref()) != id_of(query.walk.cwd.as_ref()) {
        // Something has been mounted over it, for example.
        Some("the working directory's path leads to another directory")
    } else {
        None
    }
}
