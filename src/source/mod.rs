//! Where directories and bytes come from, and how bytes become text.
//!
//! A [`Source`] lists directories, and may hold files in memory. A file that it does not hold is
//! read from the disk by the pipeline. There are three sources:
//!
//! | source | what a search sees |
//! |---|---|
//! | [`Disk`] | The disk. It holds nothing. |
//! | `mirror::View` | The same as on the disk, sooner, within the limits in `docs/daemon.md`. |
//! | [`Overlay`] | Another source, with an editor's unsaved buffers added or in place of files. |

mod buffer;
mod choice_cache;
pub(crate) mod cr_lines;
mod decode;
mod disk;
mod file_set;
mod filter;
mod held;
mod listing;
mod notice;
mod opener;
mod overlay;
mod random_access;
mod traits;
mod transcode;

pub(crate) use buffer::Buffer;
pub(crate) use choice_cache::{ChoiceCache, ChosenEntry};
pub(crate) use decode::{Decoding, Sniffed, decode_list, sniff};
pub(crate) use disk::Disk;
pub(crate) use file_set::{FileNumber, FileSet};
pub(crate) use filter::{Filter, FilterOptions};
pub(crate) use held::{HeldFile, TextKind};
pub(crate) use listing::{Listing, Marker};
pub(crate) use notice::{Notice, Severity};
pub(crate) use opener::Opener;
pub(crate) use overlay::{Overlay, resolve_links};
pub(crate) use random_access::{RandomAccess, read_up_to};
pub(crate) use traits::{Directory, RuleKeys, Source, Subtree};
pub(crate) use transcode::{Charset, decoded};
