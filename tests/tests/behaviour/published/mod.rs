//! The figures that a model publishes, and the warnings of its report.

mod figures;
mod page;
mod series;
mod shop;
mod warnings;
