//! What only the macros use.

pub mod compare;
pub mod fields;
pub mod hazards;
pub mod interior;
pub mod likeness;
pub mod looping;
pub mod probe;
pub mod returns;
