//! The tree of a long-running service, which holds it in its own mirror when no daemon does.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;

use crate::daemon::Connection;
use crate::mirror::{self, Limits, Mirror};
use crate::output::Discard;
use crate::platform::is_home_or_above;
use crate::walk::IgnoreOptions;

pub(super) struct Workspace {
    /// `None` if the directory is too wide to hold without being asked.
    pub tree: Option<PathBuf>,
    limits: Limits,
    /// Started when it is first needed.
    mirror: Mutex<Option<Arc<Mirror>>>,
}

impl Workspace {
    pub(super) fn new(dir: PathBuf, limits: Limits) -> Workspace {
        let tree = if is_home_or_above(&dir) { None } else { Some(dir) };
        // The tree is wanted for as long as the service runs.
        let limits = Limits { idle: limits.idle.or(Some(Duration::MAX)), ..limits };
        Workspace { tree, limits, mirror: Mutex::default() }
    }

    /// Loads the tree into the daemon, or else here. Searches load whatever this fails to.
    pub(super) fn load(&self) {
        let Some(tree) = &self.tree else { return };
        // The daemon's limits are not a service's to change.
        let in_daemon = Connection::open()
            .and_then(|daemon| daemon.load(tree, Limits::default(), &mut Discard));
        if in_daemon.is_err()
            && let Ok(mirror) = self.mirror()
        {
            let _ = mirror.load(tree, IgnoreOptions::of_user(), &mut Discard);
        }
    }

    pub(super) fn mirror(&self) -> io::Result<Arc<Mirror>> {
        Ok(match &mut *self.mirror.lock() {
            Some(mirror) => mirror.clone(),
            none => none.insert(mirror::start(self.limits, || {})?).clone(),
        })
    }

    /// Frees this process's copy of the tree, if it has one.
    pub(super) fn release(&self) {
        if let (Some(mirror), Some(tree)) = (&*self.mirror.lock(), &self.tree) {
            let _ = mirror.forget(tree);
        }
    }
}
