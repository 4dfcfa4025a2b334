//! The sums of a search, and the two ways to print them.

use std::ops::AddAssign;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use serde_json::json;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Totals {
    /// Files that the walk chose, whether or not they could be read.
    pub files_seen: u64,
    pub files_searched: u64,
    /// Those of them that were not read, since they were remembered to lack a needed literal.
    pub files_skipped: u64,
    pub files_matched: u64,
    /// Files that make the exit status 0.
    pub successes: u64,
    pub bytes_searched: u64,
    pub bytes_printed: u64,
    pub matched_lines: u64,
    pub matches: u64,
    /// Summed over the workers.
    pub searching: Duration,
    /// Like `bytes_searched`, but it also moves while a file is being searched.
    pub bytes_read: u64,
    /// Likewise for `matched_lines`.
    pub lines_so_far: u64,
}

impl AddAssign for Totals {
    fn add_assign(&mut self, other: Totals) {
        self.files_seen += other.files_seen;
        self.files_searched += other.files_searched;
        self.files_skipped += other.files_skipped;
        self.files_matched += other.files_matched;
        self.successes += other.successes;
        self.bytes_searched += other.bytes_searched;
        self.bytes_printed += other.bytes_printed;
        self.matched_lines += other.matched_lines;
        self.matches += other.matches;
        self.searching += other.searching;
        self.bytes_read += other.bytes_read;
        self.lines_so_far += other.lines_so_far;
    }
}

/// How far a search has got.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Progress {
    pub files: u64,
    pub bytes: u64,
    pub matches: u64,
    pub total: Option<Total>,
}

/// How much there is to search.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) enum Total {
    Files(u64),
    Bytes(u64),
}

impl Progress {
    pub(crate) fn percent(&self) -> Option<u64> {
        let (done, total) = match self.total? {
            Total::Files(total) => (self.files, total),
            Total::Bytes(total) => (self.bytes, total),
        };
        Some((done.saturating_mul(100) / total.max(1)).min(100))
    }
}

pub(super) fn human(duration: Duration) -> String {
    format!("{:.6}s", duration.as_secs_f64())
}

impl Totals {
    pub(super) fn text(&self, elapsed: Duration) -> String {
        format!(
            "\n{} matches\n{} matched lines\n{} files contained matches\n{} files searched\n\
             {} bytes printed\n{} bytes searched\n{:.6} seconds spent searching\n\
             {:.6} seconds total\n",
            self.matches,
            self.matched_lines,
            self.files_matched,
            self.files_searched,
            self.bytes_printed,
            self.bytes_searched,
            self.searching.as_secs_f64(),
            elapsed.as_secs_f64(),
        )
    }

    pub(super) fn json(&self, elapsed: Duration) -> serde_json::Value {
        let time = |time: Duration| json!({"human": human(time), "nanos": time.subsec_nanos(), "secs": time.as_secs()});
        json!({
            "data": {
                "elapsed_total": time(elapsed),
                "stats": {
                    "bytes_printed": self.bytes_printed,
                    "bytes_searched": self.bytes_searched,
                    "elapsed": time(self.searching),
                    "matched_lines": self.matched_lines,
                    "matches": self.matches,
                    "searches": self.files_searched,
                    "searches_with_match": self.files_matched,
                },
            },
            "type": "summary",
        })
    }
}
