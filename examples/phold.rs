//! Runs PHOLD: `cargo run --release --example phold -- --help`.

use std::error::Error;
use std::io::{Write, stdout};
use std::process::ExitCode;

use clap::Parser;
use twactor::prelude::*;
use twactor_examples::phold::Phold;
use twactor_examples::{command, exit_status};

#[derive(Parser)]
#[command(name = "phold", about = "The PHOLD benchmark; it runs until time 600 unless --end is given", long_about = None)]
struct Arguments {
    #[command(flatten)]
    phold: Phold,
    #[command(flatten)]
    flags: twactor::Flags,
}

async fn run(Arguments { phold, flags }: Arguments) -> Result<(), Box<dyn Error>> {
    let mut sim = Simulation::new(flags.config());
    let nodes = phold.build(&mut sim);
    if phold.lookahead > 0.0 {
        sim.set_lookahead(phold.lookahead);
    }
    let Some(report) = command::run(&mut sim, &flags, 600.0).await? else { return Ok(()) };
    let events: u64 = nodes.iter().map(|node| sim.get(node).count).sum();
    writeln!(stdout(), "events {events}\ndigest {:016x}", report.digest)?;
    Ok(())
}

fn main() -> ExitCode {
    exit_status(command::block_on(run(Arguments::parse())))
}
