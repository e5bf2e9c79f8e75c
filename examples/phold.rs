//! Runs PHOLD: `cargo run --release --example phold -- --help`.

use std::error::Error;
use std::io::{Write, stdout};
use std::process::ExitCode;

use clap::Parser;
use twactor::prelude::*;
use twactor_examples::exit_status;
use twactor_examples::phold::Phold;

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
    let report = flags.run(&mut sim, 600.0).await?;
    let events: u64 = nodes.iter().map(|node| sim.get(node).count).sum();
    writeln!(stdout(), "events {events}\ndigest {:016x}", report.digest)?;
    let rate = report.committed as f64 / report.wall_seconds / 1e6;
    eprintln!("{rate:.2} million events a second, {} rolled back", report.rolled_back);
    Ok(())
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    exit_status(run(Arguments::parse()).await)
}
