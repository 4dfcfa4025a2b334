//! The literals that are taken from a pattern, against its engine with no filter.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| bmgrep::properties::literals(data));
