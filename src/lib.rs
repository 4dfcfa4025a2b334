mod literal;
mod output;
mod pattern;
mod pipeline;
mod scan;
mod source;
mod walk;
pub use literal::Finder;
