//! Encoding detection against a search that guesses nothing.

#![no_main]

use tempfile::TempDir;

thread_local!(static DIR: TempDir = TempDir::new().unwrap());

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    DIR.with(|dir| bmgrep::properties::encodings(data, dir.path()));
});
