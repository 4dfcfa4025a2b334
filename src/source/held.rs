//! A file that a source holds in memory.

use bytes::Bytes;

use super::cr_lines;
use super::file_set::FileNumber;

/// A file's bytes in memory.
#[derive(Clone, Debug)]
pub(crate) struct HeldFile {
    pub bytes: Bytes,
    pub text_kind: TextKind,
    /// It is an editor's text, and so UTF-8 however its file is saved.
    pub is_decoded: bool,
    /// Present if the source remembers what these bytes lack.
    pub number: Option<FileNumber>,
}

/// What is known of some bytes, whatever they may be searched for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TextKind {
    /// As `Plain`, and valid UTF-8.
    Utf8,
    /// No NUL, no byte-order mark, and no lines that end in a CR alone.
    Plain,
    Unknown,
}

impl HeldFile {
    pub(crate) fn new(bytes: Bytes) -> HeldFile {
        let text_kind = if encoding_rs::Encoding::for_bom(&bytes).is_some()
            || memchr::memchr(0, &bytes).is_some()
            || cr_lines::may_have_cr_lines(&bytes)
        {
            TextKind::Unknown
        } else if simdutf8::basic::from_utf8(&bytes).is_ok() {
            TextKind::Utf8
        } else {
            TextKind::Plain
        };
        HeldFile { bytes, text_kind, is_decoded: false, number: None }
    }
}
