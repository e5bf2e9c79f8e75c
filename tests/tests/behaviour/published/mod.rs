//! The figures that a model publishes, and the warnings of its report.
