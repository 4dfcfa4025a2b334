//! A file in tiny chunks against the same file whole.

#![no_main]

use tempfile::TempDir;

thread_local!(static DIR: TempDir = TempDir::new().unwrap());

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    DIR.with(|dir| bmgrep::properties::chunks(data, dir.path()));
});
