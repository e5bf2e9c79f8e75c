//! Runs the air battle: `cargo run --release --example battle -- --help`.

use std::error::Error;
use std::io::{Write, stdout};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use twactor::prelude::*;
use twactor_examples::battle::{DEFAULT_SCENARIO, Scenario};
use twactor_examples::exit_status;

#[derive(Parser)]
#[command(name = "battle", about = "A fictional air battle; it runs until the scenario's end unless --end is given", long_about = None)]
struct Arguments {
    /// The scenario file [default: examples/scenarios/battle.toml]
    #[arg(default_value = DEFAULT_SCENARIO, hide_default_value = true)]
    scenario: PathBuf,
    /// Repeat the scenario over this many adjoining areas
    #[arg(long, value_name = "N", default_value_t = 1, allow_negative_numbers = true)]
    scale: usize,
    #[command(flatten)]
    flags: twactor::Flags,
}

async fn run(Arguments { scenario, scale, flags }: Arguments) -> Result<(), Box<dyn Error>> {
    let scenario = Scenario::load(scenario)?;
    let mut sim = Simulation::new(flags.config());
    let battle = scenario.build(&mut sim, scale)?;
    let report = flags.run(&mut sim, scenario.end()).await?;
    let (results, events, digest) = (battle.results(&sim), report.committed, report.digest);
    writeln!(stdout(), "{results}\nareas {scale}\nevents {events}\ndigest {digest:016x}")?;
    eprintln!("{:.3} seconds, {} events rolled back", report.wall_seconds, report.rolled_back);
    Ok(())
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    exit_status(run(Arguments::parse()).await)
}
