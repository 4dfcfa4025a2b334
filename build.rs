//! Turns the target into the few `cfg` names that the source asks about.
//!
//! | name | |
//! |---|---|
//! | `platform = "linux"`, `"portable"` or `"windows"` | The side of `src/platform` that is compiled. |
//! | `vectors` | `src/literal` has a vector kernel for this processor. |
//! | `neon` | That kernel is NEON. |
//! | `emulated` | The build is for another processor, so its tests run under an emulator. |

use std::env;

fn main() {
    let target = |key: &str| env::var(format!("CARGO_CFG_TARGET_{key}")).unwrap_or_default();
    let wants_portable = env::var_os("CARGO_FEATURE_PORTABLE").is_some();
    let side = match &*target("OS") {
        "linux" if !wants_portable => "linux",
        "windows" => "windows",
        _ => "portable",
    };
    println!("cargo::rustc-check-cfg=cfg(platform, values(\"linux\", \"portable\", \"windows\"))");
    println!("cargo::rustc-cfg=platform=\"{side}\"");

    // The kernel turns lanes into bits in little-endian order.
    let has_neon = target("ARCH") == "aarch64"
        && target("ENDIAN") == "little"
        && target("FEATURE").split(',').any(|feature| feature == "neon");
    println!("cargo::rustc-check-cfg=cfg(vectors, neon)");
    if has_neon {
        println!("cargo::rustc-cfg=neon");
    }
    if has_neon || target("ARCH") == "x86_64" {
        println!("cargo::rustc-cfg=vectors");
    }

    println!("cargo::rustc-check-cfg=cfg(emulated)");
    if target("ARCH") != env::consts::ARCH {
        println!("cargo::rustc-cfg=emulated");
    }
    println!("cargo::rerun-if-changed=build.rs");
}
