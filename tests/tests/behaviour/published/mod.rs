//! The figures that a model publishes, and the warnings of its report.

mod figures;
mod page;
mod series;
pub mod shop;
mod warnings;
