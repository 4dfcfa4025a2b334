//! The vector kernels against a naive search, with the haystack beside guard pages.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| bmgrep::properties::kernels(data));
