//! The air battle, with the flags and the scenario reader that the other examples use too.
//!
//! Checkpoints know the battle's objects by their paths in `twactor_examples`, which re-exports
//! these modules. Each object gives that name in its `persist` option.

pub mod battle;
pub mod command;
pub mod scenario_file;
