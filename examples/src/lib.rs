//! The example models. They live in a library so that tests and the benchmark can run them too.

pub mod adder;
pub mod battle;
pub mod command;
pub mod hypercube;
pub mod office;
pub mod phold;
pub mod scenario_file;
pub mod teaching;

pub use command::exit_status;
