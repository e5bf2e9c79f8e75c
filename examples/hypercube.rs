//! Runs the hypercube queueing network: `cargo run --release --example hypercube -- --help`.

use std::error::Error;
use std::io::{Write, stdout};
use std::process::ExitCode;

use clap::Parser;
use twactor::prelude::*;
use twactor_examples::hypercube::{Departures, Hypercube};
use twactor_examples::{command, exit_status};

#[derive(Parser)]
#[command(name = "hypercube", about = "A closed queueing network on a hypercube; it runs until time 1000 unless --end is given", long_about = None)]
struct Arguments {
    #[command(flatten)]
    cube: Hypercube,
    #[command(flatten)]
    flags: twactor::Flags,
}

async fn run(Arguments { cube, flags }: Arguments) -> Result<(), Box<dyn Error>> {
    let mut sim = Simulation::new(flags.config());
    let nodes = cube.build(&mut sim)?;
    let Some(report) = command::run(&mut sim, &flags, 1000.0).await? else { return Ok(()) };
    let throughput = Departures::of(&sim, nodes).throughput(report.time);
    let Report { committed, digest, .. } = report;
    writeln!(stdout(), "throughput {throughput:.4}\nevents {committed}\ndigest {digest:016x}")?;
    Ok(())
}

fn main() -> ExitCode {
    exit_status(command::block_on(run(Arguments::parse())))
}
