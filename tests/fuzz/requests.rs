//! The parsers of the socket's requests and of an editor's.

#![no_main]

use tempfile::TempDir;

thread_local!(static DIR: TempDir = TempDir::new().unwrap());

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    DIR.with(|dir| bmgrep::properties::requests(data, dir.path()));
});
