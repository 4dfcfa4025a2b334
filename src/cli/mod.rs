//! The two commands. A search starts at [`bmg::main`].

mod advice;
pub(crate) mod bmg;
pub(crate) mod bmgd;
mod command;
mod replace;
mod starting;
mod tune;
