//! Where directories and bytes come from.
//!
//! A [`Source`] is the disk, or something that holds parts of the disk in memory. Whatever a
//! source does not hold is read from the disk, so a source can only make a search faster.

mod buffer;
pub(crate) mod cr_lines;
mod decode;
mod disk;
mod filter;
mod listing;
mod notice;
mod overlay;
mod proc_self;
mod stat;
mod transcode;

use std::io;
use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;
use parking_lot::Mutex;

pub(crate) use buffer::Buffer;
pub(crate) use decode::{Decoding, Sniffed, decode_list, sniff};
pub(crate) use disk::{Disk, Extent, Opener, is_local, open_path, read_up_to};
pub(crate) use filter::{Filter, FilterOptions};
pub(crate) use listing::{Kind, Listing, Marker};
pub(crate) use notice::{Notice, Severity};
pub(crate) use overlay::Overlay;
pub(crate) use proc_self::ProcSelf;
pub(crate) use stat::{FileId, Stat};
pub(crate) use transcode::{Charset, decoded};

pub(crate) trait Source: Send + Sync {
    /// Lists the directory at `path`, following links.
    fn directory(&self, path: &Path, opener: &mut Opener) -> io::Result<Arc<dyn Directory>>;

    /// The file at `path`, if it is in memory.
    fn held(&self, _path: &Path, _opener: &mut Opener) -> Option<Held> {
        None
    }

    /// Whether programs may be run on behalf of a search of this source.
    fn runs_programs(&self) -> bool {
        true
    }
}

/// One directory as it was listed. Entries are named by their index in the listing.
pub(crate) trait Directory: Send + Sync {
    fn path(&self) -> &Path;

    fn listing(&self) -> &Listing;

    /// Lists an entry that is itself a directory, not a link to one.
    fn enter(&self, index: usize, opener: &mut Opener) -> io::Result<Arc<dyn Directory>>;

    /// An entry's contents, if they are in memory.
    fn held(&self, _index: usize, _opener: &mut Opener) -> Option<&Held> {
        None
    }

    /// An entry's metadata, through a link. The access time may be out of date.
    fn stat(&self, index: usize, opener: &mut Opener) -> io::Result<Stat> {
        opener.stat(self.path(), self.listing().name(index))
    }

    /// Where walks may leave their choices, if this listing outlives the walk.
    fn memo(&self) -> Option<&Memo> {
        None
    }
}

/// A file's bytes in memory.
#[derive(Clone, Debug)]
pub(crate) struct Held {
    pub bytes: Bytes,
    pub shape: Shape,
    /// It is an editor's text, and so UTF-8 however its file is saved.
    pub is_decoded: bool,
}

/// What is known of some bytes, whatever they may be searched for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    /// As `Plain`, and valid UTF-8.
    Utf8,
    /// No NUL, no byte-order mark, and no lines that end in a CR alone.
    Plain,
    Unknown,
}

impl Held {
    pub(crate) fn new(bytes: Bytes) -> Held {
        let shape = if encoding_rs::Encoding::for_bom(&bytes).is_some()
            || memchr::memchr(0, &bytes).is_some()
            || cr_lines::may_have_cr_lines(&bytes)
        {
            Shape::Unknown
        } else if simdutf8::basic::from_utf8(&bytes).is_ok() {
            Shape::Utf8
        } else {
            Shape::Plain
        };
        Held { bytes, shape, is_decoded: false }
    }
}

/// An entry that a walk goes on with, and what it is after following a link.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Chosen {
    pub index: u32,
    pub is_dir: bool,
    pub is_link: bool,
}

/// The entries that recent walks chose from one listing, under a digest of all their reasons.
#[derive(Default)]
pub(crate) struct Memo(Mutex<Vec<(u64, Arc<[Chosen]>)>>);

impl Memo {
    /// An editor, a shell and a file picker or two.
    const WALKS: usize = 6;

    pub(crate) fn recall(&self, digest: u64) -> Option<Arc<[Chosen]>> {
        self.0.lock().iter().rev().find(|known| known.0 == digest).map(|known| known.1.clone())
    }

    pub(crate) fn remember(&self, digest: u64, chosen: Arc<[Chosen]>) {
        let mut known = self.0.lock();
        if known.len() == Memo::WALKS {
            known.remove(0);
        }
        known.push((digest, chosen));
    }
}
