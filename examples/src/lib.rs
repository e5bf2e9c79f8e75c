//! The example models. They live in a library so that tests and the benchmark can run them too.

pub mod adder;
pub mod applications;
pub mod ground;
pub mod hypercube;
pub mod office;
pub mod phold;
pub mod teaching;

pub use twactor_battle::command::exit_status;
pub use twactor_battle::{battle, command, scenario_file};
