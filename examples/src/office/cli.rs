//! The office's command line.

use std::error::Error;
use std::io::Write;
use std::path::PathBuf;

use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser};
use twactor::prelude::*;

use super::{DEFAULT_SCENARIO, Scenario};
use crate::command::{self, Lookahead, Replications};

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
    replications: Replications,
    #[command(flatten)]
    lookahead: Lookahead,
    #[command(flatten)]
    flags: twactor::Flags,
}

/// The arguments that [`run`] takes.
pub fn command() -> clap::Command {
    Arguments::command()
}

/// Does what the arguments say, and writes the results to `out`.
pub async fn run(matches: &ArgMatches, out: &mut impl Write) -> Result<(), Box<dyn Error>> {
    let Arguments { scenario, scale, warm_up, replications, lookahead, flags } =
        Arguments::from_arg_matches(matches)?;
    let scenario = Scenario::load(scenario)?.with_period(warm_up, flags.end())?;
    if replications.count().is_some() {
        return replications.run(&flags, out, |sim| {
            let office = scenario.build(sim, scale)?;
            lookahead.declare(sim);
            sim.run().until(scenario.end()).wait()?;
            Ok(office.results(sim).figures())
        });
    }
    let mut sim = Simulation::new(flags.config());
    let office = scenario.build(&mut sim, scale)?;
    lookahead.declare(&mut sim);
    if let Some(report) = command::run(&mut sim, &flags, scenario.end()).await? {
        let (results, events, digest) = (office.results(&sim), report.committed, report.digest);
        writeln!(out, "{results}\ncopies {scale}\nevents {events}\ndigest {digest:016x}")?;
    }
    Ok(())
}
