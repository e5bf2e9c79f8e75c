//! Short models that show async handlers and the ready-made objects.

pub mod bank;
pub mod fuel_station;
pub mod machine_shop;

use std::error::Error;
use std::io::{Write, stdout};
use std::process::ExitCode;

use clap::Parser;
use twactor::prelude::*;

/// Adds a model to a simulation, and gives what sums it up after a run.
pub type Model = fn(&mut Simulation) -> Summary;

/// Describes a model's results.
pub type Summary = Box<dyn Fn(&Simulation) -> String>;

#[derive(Parser)]
#[command(about = "A short example of twactor", long_about = None)]
struct Arguments {
    #[command(flatten)]
    flags: twactor::Flags,
}

/// Runs `model` under the standard flags until `end`, and prints its summary.
pub fn main(model: Model, end: f64) -> ExitCode {
    let Arguments { flags } = Arguments::parse();
    let mut sim = Simulation::new(flags.config());
    let summary = model(&mut sim);
    let mut run = || -> Result<(), Box<dyn Error>> {
        flags.run(&mut sim, end).wait()?;
        Ok(writeln!(stdout(), "{}", summary(&sim))?)
    };
    crate::exit_status(run())
}

/// Draws from the exponential distribution with this mean.
fn exponential<T>(cx: &Context<T>, mean: f64) -> f64 {
    mean * cx.rng().sample::<f64, _>(rand_distr::Exp1)
}
