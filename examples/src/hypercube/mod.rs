//! Fujimoto's benchmark: a fixed population of jobs wanders over a hypercube, and queues for a
//! server on every link. The queueing discipline sets how much lookahead there is.

pub mod experiments;
pub mod figures;
pub mod machine;
mod node;
mod shape;
pub mod summary;

pub use self::node::{Class, Departures, Node};
pub use self::shape::{Discipline, Hypercube, ShapeError};
