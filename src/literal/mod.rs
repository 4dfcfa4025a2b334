//! Literal search: bytes in, offsets out.
//!
//! [`Finder`] is Boyer-Moore's bad-character rule, tuned two ways. For a short needle a vector
//! filter on its rarest bytes proposes windows, and the table says how far a failed window may
//! shift. For a long needle the table is indexed by q-grams and skips most of the haystack.
//! Either gives way to a linear method once it has wasted too many comparisons.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod finder;
mod grams;
mod kernel;
mod list;
mod needle;
#[cfg(any(test, fuzzing))]
pub(crate) mod properties;
mod rarity;
mod set;
mod table;
#[cfg(test)]
mod tests;
#[cfg(target_arch = "x86_64")]
mod vector;
#[cfg(all(test, target_arch = "x86_64"))]
mod wide;

pub use finder::Finder;
pub(crate) use kernel::Kernel;
pub(crate) use list::ListFinder;
pub(crate) use needle::Case;
pub(crate) use rarity::{chance, chance_in_code_page};
pub(crate) use set::SetFinder;
