//! The office's command line.

use std::error::Error;
use std::io::Write;
use std::path::{Path, PathBuf};

use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser};
use twactor::TimeUnit;
use twactor::prelude::*;

use super::{DEFAULT_SCENARIO, Scenario};
use crate::command::{self, FOR_ONE_RUN, Lookahead, Replications};

#[derive(Parser)]
#[command(name = "office", about = "Documents flowing through a firm; it runs until the scenario's end unless --end is given, in hours or with a unit", long_about = None)]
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
    /// Print the wait at each step, even for a basic scenario
    #[arg(long)]
    waits: bool,
    /// Run this scenario too, with the same seeds and documents, and print by how much it differs
    /// [default for --replications: 20]
    #[arg(long, value_name = "FILE", group = "repeated", conflicts_with_all = FOR_ONE_RUN)]
    compare: Option<PathBuf>,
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
    let Arguments {
        scenario: file,
        scale,
        warm_up,
        waits,
        compare,
        replications,
        lookahead,
        flags,
    } = Arguments::from_arg_matches(matches)?;
    let load = |file: &Path| -> Result<_, Box<dyn Error>> {
        let scenario = Scenario::load(file)?.with_period(warm_up, flags.end_in(TimeUnit::Hours))?;
        Ok(if waits { scenario.with_waits() } else { scenario })
    };
    let replicate = |sim: &mut Simulation, scenario: &Scenario| {
        let office = scenario.build(sim, scale)?;
        lookahead.declare(sim);
        sim.run().until(scenario.end()).wait()?;
        Ok(office.results(sim).figures())
    };
    let (scenario, replications) = (load(&file)?, replications.in_unit(TimeUnit::Hours));
    if let Some(other) = compare {
        let (names, pair) = (case_names([&file, &other])?, [scenario, load(&other)?]);
        check_periods(&names, &pair)?;
        let pair = pair.map(Scenario::for_comparison);
        return replications.compare(&flags, out, names, |sim, case| replicate(sim, &pair[case]));
    } else if replications.count().is_some() {
        return replications.run(&flags, out, |sim| replicate(sim, &scenario));
    }
    let mut sim = Simulation::new(flags.config().time_unit(TimeUnit::Hours));
    let office = scenario.build(&mut sim, scale)?;
    lookahead.declare(&mut sim);
    if let Some(report) = command::run(&mut sim, &flags, scenario.end()).await? {
        let (results, events, digest) = (office.results(&sim), report.committed, report.digest);
        writeln!(out, "{}", results.tables())?;
        writeln!(out, "copies {scale}\nevents {events}\ndigest {digest:016x}")?;
    }
    Ok(())
}

/// The shortest names that tell two files apart.
fn case_names(files: [&Path; 2]) -> Result<[String; 2], &'static str> {
    let stems = files.map(|file| file.file_stem().unwrap_or_default().display().to_string());
    let names = [stems, files.map(|file| file.display().to_string())];
    let distinct = names.into_iter().find(|[first, second]| first != second);
    distinct.ok_or("`--compare` names the scenario itself; give a copy with your changes")
}

/// Runs of different lengths would differ in their counts for that reason alone.
fn check_periods([first, second]: &[String; 2], pair: &[Scenario; 2]) -> Result<(), String> {
    let [[start, end], [from, to]] = pair.each_ref().map(|case| [case.warm_up(), case.end()]);
    if [start, end] == [from, to] {
        return Ok(());
    }
    Err(format!(
        "`{first}` counts hours {start} to {end}, and `{second}` hours {from} to {to}; give both the \
         same `warm_up` and `end`, or use `--warm-up` and `--end`"
    ))
}
