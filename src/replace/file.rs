//! One file: whether it may be changed, and changing it or showing how it would be.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::diff::{Diff, DiffStyle};
use super::edits::{EditSink, OnProgress, find_edits};
use super::successor::Successor;
use super::survey::{Survey, changed_meanwhile};
use crate::halt::Halt;
use crate::platform::{Dir, Kind, Links, Stat, is_writable, open_file};
use crate::scan::Scanner;
use crate::source::RandomAccess;

/// Longer than the coarsest file times take to settle. A time in the future never does.
const LONGEST_WAIT: Duration = Duration::from_secs(4);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Action {
    Diff,
    Write,
}

/// A file that a search has found.
pub(super) struct Candidate {
    /// Absolute, and without links. So a link to it stays a link.
    pub real: PathBuf,
    /// How a diff names it.
    pub name: Vec<u8>,
    /// How many of its matching lines to change.
    pub max_lines: u64,
}

#[derive(Default)]
pub(super) struct Changed {
    pub edits: u64,
    pub diff: Vec<u8>,
}

pub(crate) fn is_in_git_directory(path: &Path) -> bool {
    path.iter().any(|name| name.eq_ignore_ascii_case(".git"))
}

/// Writes the file, unless there is a `diff_style`. Gives `None` if it is binary.
pub(super) fn change(
    candidate: &Candidate,
    scanner: &Scanner,
    diff_style: Option<DiffStyle>,
    on_progress: OnProgress<'_>,
) -> Result<Option<Changed>, Halt> {
    let path = &candidate.real;
    let (file, stat) = open_settled(path, on_progress)?;
    let bytes = RandomAccess::File { file: file.clone(), start: 0 };
    let Some(survey) = Survey::of(&bytes, scanner)? else { return Ok(None) };
    let obstacle = if stat.has_other_links {
        Some("it has other hard links, which would keep the old text")
    } else if !is_writable(path, &file)? {
        Some("it is read-only")
    } else if diff_style.is_some() && survey.is_wide() {
        Some("a diff cannot express a change to UTF-16 or UTF-32; --write can make it")
    } else {
        None
    };
    let mut edit_into = |sink: &mut dyn EditSink| {
        find_edits(&bytes, &survey, scanner, candidate.max_lines, sink, on_progress)
    };
    if let Some(why) = obstacle {
        // It is no error if the file has nothing to change.
        return edit_into(&mut Refusal(why)).map(|_| Some(Changed::default()));
    }
    let check_unchanged =
        || if Stat::of_entry(path)? == stat { Ok(()) } else { Err(changed_meanwhile()) };

    if let Some(style) = diff_style {
        let mut diff = Diff::new(&bytes, &candidate.name, style);
        let edits = edit_into(&mut diff)?;
        let diff = if edits > 0 { diff.finish()? } else { Vec::new() };
        check_unchanged()?;
        return Ok(Some(Changed { edits, diff }));
    }
    let mut successor = Successor::new(&bytes, path);
    let edits = edit_into(&mut successor)?;
    if edits > 0 {
        let temporary = successor.finish(&file, on_progress)?;
        // Not every Windows file system lets an open file be replaced.
        drop((bytes, file));
        on_progress(stat.size)?;
        check_unchanged()?;
        temporary.rename(path)?;
    }
    Ok(Some(Changed { edits, diff: Vec::new() }))
}

/// Opens the file once any further write is sure to show in its times.
fn open_settled(path: &Path, on_progress: OnProgress<'_>) -> Result<(Arc<File>, Stat), Halt> {
    let file = open_file(path, Links::Refuse)?;
    let (stat, started) = (Stat::of_open(&file)?, Instant::now());
    if stat.kind != Kind::File {
        return Err(io::Error::other("it is not a regular file").into());
    }
    let is_local =
        || path.parent().and_then(|dir| Dir::open(dir).ok()).is_some_and(|dir| dir.is_local());
    while !stat.is_settled(false)
        && !stat.is_settled(is_local())
        && started.elapsed() < LONGEST_WAIT
    {
        on_progress(0)?;
        std::thread::sleep(Duration::from_millis(5));
    }
    Ok((Arc::new(file), stat))
}

/// Fails at the first edit, with this reason.
struct Refusal(&'static str);

impl EditSink for Refusal {
    fn edit(&mut self, _: Range<u64>, _: &[u8]) -> io::Result<()> {
        Err(io::Error::other(self.0))
    }
}
