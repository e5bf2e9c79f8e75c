//! Short models that show async handlers and the ready-made objects.

pub mod bank;
pub mod fuel_station;
pub mod machine_shop;

use std::error::Error;
use std::io::{Write, stdout};
use std::process::ExitCode;

use clap::Parser;
use twactor::prelude::*;

use crate::command::{self, Lookahead};

/// Adds a model to a simulation, and gives what sums it up after a run.
pub type Model = fn(&mut Simulation) -> Summary;

/// Describes a model's results.
pub type Summary = Box<dyn Fn(&Simulation) -> String>;

#[derive(Parser)]
#[command(about = "A short example of twactor", long_about = None)]
struct Arguments {
    #[command(flatten)]
    lookahead: Lookahead,
    #[command(flatten)]
    flags: twactor::Flags,
}

/// Runs `model` under the standard flags until `end`, and prints its summary.
pub fn main(model: Model, end: f64) -> ExitCode {
    crate::exit_status(command::block_on(run(Arguments::parse(), model, end)))
}

async fn run(arguments: Arguments, model: Model, end: f64) -> Result<(), Box<dyn Error>> {
    let mut sim = Simulation::new(arguments.flags.config());
    let summary = model(&mut sim);
    arguments.lookahead.declare(&mut sim);
    if command::run(&mut sim, &arguments.flags, end).await?.is_some() {
        writeln!(stdout(), "{}", summary(&sim))?;
    }
    Ok(())
}
