mod literal;
pub use literal::Finder;
