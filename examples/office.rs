//! Runs the office model: `cargo run --release --example office -- --help`.

use std::error::Error;
use std::io::{Write, stdout};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use twactor::prelude::*;
use twactor_examples::exit_status;
use twactor_examples::office::{DEFAULT_SCENARIO, Scenario};

#[derive(Parser)]
#[command(name = "office", about = "Documents flowing through a firm; it runs until the scenario's end unless --end is given, in hours", long_about = None)]
struct Arguments {
    /// The scenario file [default: examples/scenarios/office.toml]
    #[arg(default_value = DEFAULT_SCENARIO, hide_default_value = true)]
    scenario: PathBuf,
    /// Repeat the scenario's sites this many times
    #[arg(long, value_name = "N", default_value_t = 1, allow_negative_numbers = true)]
    scale: usize,
    /// Leave this many hours out of the results [default: the scenario's warm_up]
    #[arg(long, value_name = "HOURS", allow_negative_numbers = true)]
    warm_up: Option<f64>,
    #[command(flatten)]
    flags: twactor::Flags,
}

async fn run(arguments: Arguments) -> Result<(), Box<dyn Error>> {
    let Arguments { scenario, scale, warm_up, flags } = arguments;
    let scenario = Scenario::load(scenario)?.with_period(warm_up, flags.end())?;
    let mut sim = Simulation::new(flags.config());
    let office = scenario.build(&mut sim, scale)?;
    let report = flags.run(&mut sim, scenario.end()).await?;
    let (results, events, digest) = (office.results(&sim), report.committed, report.digest);
    writeln!(stdout(), "{results}\ncopies {scale}\nevents {events}\ndigest {digest:016x}")?;
    eprintln!("{:.3} seconds, {} events rolled back", report.wall_seconds, report.rolled_back);
    Ok(())
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    exit_status(run(Arguments::parse()).await)
}
