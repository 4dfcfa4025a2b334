//! Whether a search goes to the daemon, and whether it starts one.

/// The values of `--daemon`, and what `bmgd auto on` stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum DaemonMode {
    /// Use it if it is running and holds the paths.
    #[default]
    Auto,
    Off,
    /// Fail if it does not serve the search.
    Require,
    /// As `Auto`, and have it load the tree for next time.
    Start,
    /// As `Start`, for local trees that are worth it. Nobody asked for this search in particular.
    StartBySetting,
    /// As `Auto`, and have it check every file's metadata.
    Verify,
}

impl DaemonMode {
    pub(super) fn starts(self) -> bool {
        matches!(self, DaemonMode::Start | DaemonMode::StartBySetting)
    }
}
