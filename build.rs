//! Chooses the side of `src/platform` that is compiled, as `cfg(platform = "...")`.

use std::env;

fn main() {
    let is_linux = env::var("CARGO_CFG_TARGET_OS").is_ok_and(|system| system == "linux");
    let wants_portable = env::var_os("CARGO_FEATURE_PORTABLE").is_some();
    let side = if is_linux && !wants_portable { "linux" } else { "portable" };
    println!("cargo::rustc-check-cfg=cfg(platform, values(\"linux\", \"portable\"))");
    println!("cargo::rustc-cfg=platform=\"{side}\"");
    println!("cargo::rerun-if-changed=build.rs");
}
