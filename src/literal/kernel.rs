//! The choice of instruction set, made once at run time.

use serde::{Deserialize, Serialize};

/// An instruction set that this processor is known to have.
///
/// The field is private and every constructor checks it, which is what makes calling the vector
/// code sound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct Kernel(Isa);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Isa {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(neon)]
    Neon,
    Portable,
    Scalar,
}

/// Fastest first.
const NAMES: [&str; 5] = ["avx512", "avx2", "neon", "portable", "scalar"];

impl Kernel {
    /// The kernels that this processor can run, fastest first.
    pub(crate) fn available() -> impl Iterator<Item = Kernel> {
        NAMES.into_iter().filter_map(Isa::detect).map(Kernel)
    }

    /// The kernel that `BMG_KERNEL` forces, or else the fastest.
    pub(crate) fn from_env() -> Result<Kernel, String> {
        match std::env::var_os("BMG_KERNEL") {
            Some(name) if !name.is_empty() => Kernel::try_from(name.to_string_lossy().into_owned())
                .map_err(|why| format!("BMG_KERNEL: {why}")),
            _ => Ok(Kernel::default()),
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512 => "avx512",
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2 => "avx2",
            #[cfg(neon)]
            Isa::Neon => "neon",
            Isa::Portable => "portable",
            Isa::Scalar => "scalar",
        }
    }

    pub(super) fn isa(self) -> Isa {
        self.0
    }
}

impl Isa {
    fn detect(name: &str) -> Option<Isa> {
        match name {
            // VBMI also rules out the early AVX-512 processors that slow their clock for it.
            #[cfg(target_arch = "x86_64")]
            "avx512" => (is_x86_feature_detected!("avx512bw")
                && is_x86_feature_detected!("avx512vbmi")
                && has_bit_instructions())
            .then_some(Isa::Avx512),
            #[cfg(target_arch = "x86_64")]
            "avx2" => {
                (is_x86_feature_detected!("avx2") && has_bit_instructions()).then_some(Isa::Avx2)
            }
            // The whole program is compiled for it.
            #[cfg(neon)]
            "neon" => Some(Isa::Neon),
            "portable" => Some(Isa::Portable),
            "scalar" => Some(Isa::Scalar),
            _ => None,
        }
    }
}

/// The loops use these on their masks. Without them, finding a mask's highest bit is slow on AMD.
#[cfg(target_arch = "x86_64")]
fn has_bit_instructions() -> bool {
    is_x86_feature_detected!("popcnt")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("lzcnt")
}

impl Default for Kernel {
    fn default() -> Kernel {
        Kernel::available().next().unwrap_or(Kernel(Isa::Portable))
    }
}

impl TryFrom<String> for Kernel {
    type Error = String;

    fn try_from(name: String) -> Result<Kernel, String> {
        Isa::detect(&name).map(Kernel).ok_or_else(|| {
            let usable = Kernel::available().map(Kernel::name).collect::<Vec<_>>().join(", ");
            if NAMES.contains(&name.as_str()) {
                format!("this processor cannot run the {name} kernel; it can run {usable}")
            } else {
                format!("there is no kernel named {name:?}; this processor can run {usable}")
            }
        })
    }
}

impl From<Kernel> for String {
    fn from(kernel: Kernel) -> String {
        kernel.name().to_owned()
    }
}
