//! The two commands. A search starts at [`bmg::main`].

pub(crate) mod bmg;
pub(crate) mod bmgd;
mod command;
mod tune;
