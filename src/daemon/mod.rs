//! `bmgd`: the same pipeline over a mirror of the disk, for `bmg` and for editors.

#[cfg_attr(not(target_os = "linux"), path = "admission/portable.rs")]
mod admission;
mod client;
mod command;
mod editor;
mod launch;
mod limits;
mod mirror;
mod peer;
#[cfg(any(test, fuzzing))]
pub(crate) mod properties;
mod server;
mod socket;
mod system;
mod wire;

pub(crate) use client::offer;
pub(crate) use command::main;
