//! The command-line flags that every model's binary can share.

use std::fs::{self, OpenOptions};
use std::path::{Path, PathBuf};

use crate::{Config, Engine, Error, Report, Result, Run, Simulation};

/// The standard flags, to flatten into a model's own [`clap`] arguments.
///
/// ```
/// use twactor::clap::{self, Parser};
/// use twactor::prelude::*;
///
/// #[derive(Parser)]
/// struct Arguments {
///     #[command(flatten)]
///     flags: twactor::Flags,
/// }
///
/// let Arguments { flags } = Arguments::parse_from(["model", "--engine", "chaos", "--end", "5"]);
/// let mut sim = Simulation::new(flags.config());
/// flags.run(&mut sim, 100.0).wait()?;
/// assert_eq!(sim.now(), 5.0);
/// # twactor::Result::Ok(())
/// ```
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Simulation", about = None, long_about = None)]
#[group(id = "twactor")]
pub struct Flags {
    /// The engine: timewarp, sequential, chaos, hierarchical or hierarchical-chaos [default: timewarp]
    #[arg(long, value_name = "NAME")]
    engine: Option<Engine>,

    /// The most worker threads to use [default: one for each core]
    #[arg(long, value_name = "N")]
    workers: Option<usize>,

    /// Keep each object on the worker where it starts, and use all workers
    #[arg(long)]
    pinned: bool,

    /// The seed of the model's random numbers
    #[arg(long, value_name = "N")]
    seed: Option<u64>,

    /// The seed of the chaos engine's schedule
    #[arg(long, value_name = "N")]
    schedule_seed: Option<u64>,

    /// The simulated time at which the run ends
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    end: Option<f64>,

    /// The most messages and states to hold at once
    #[arg(long, value_name = "N")]
    item_limit: Option<u64>,

    /// The most memory for messages and states, such as 512MiB or 2GB
    #[arg(long, value_name = "SIZE", value_parser = size)]
    memory_limit: Option<u64>,

    /// The simulated time between checkpoints of the hierarchical engine [default: measured]
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    rollback_interval: Option<f64>,

    /// The most checkpoints that each of its processors keeps [default: 8]
    #[arg(long, value_name = "N")]
    rollback_checkpoints: Option<u32>,

    /// Write the run's report to this file, as JSON
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,
}

fn size(text: &str) -> std::result::Result<u64, &'static str> {
    let size = text.trim().parse::<bytesize::ByteSize>();
    size.map(|size| size.0)
        .map_err(|_| "give bytes, or a number with a unit, such as 512MiB or 2GB")
}

impl Flags {
    /// The default settings, changed by the flags that were given.
    pub fn config(&self) -> Config {
        self.apply(Config::new())
    }

    /// The model's own settings, changed by the flags that were given.
    pub fn apply(&self, config: Config) -> Config {
        let config = self.engine.into_iter().fold(config, Config::engine);
        let config = self.workers.into_iter().fold(config, Config::workers);
        let config = if self.pinned { config.pinned(true) } else { config };
        let config = self.seed.into_iter().fold(config, Config::seed);
        let config = self.item_limit.into_iter().fold(config, Config::item_limit);
        let config = self.memory_limit.into_iter().fold(config, Config::memory_limit);
        let config = self.rollback_interval.into_iter().fold(config, Config::rollback_interval);
        let config =
            self.rollback_checkpoints.into_iter().fold(config, Config::rollback_checkpoints);
        self.schedule_seed.into_iter().fold(config, Config::schedule_seed)
    }

    /// The value of `--end`, if it was given.
    pub fn end(&self) -> Option<f64> {
        self.end
    }

    /// Prepares a run until `--end`, or else until `default_end`, that Ctrl-C interrupts, and that
    /// writes `--stats` afterwards.
    pub fn run<'sim>(&self, sim: &'sim mut Simulation, default_end: f64) -> Run<'sim> {
        let run = sim.run().until(self.end.unwrap_or(default_end)).heed_ctrl_c();
        let Some(path) = self.stats.clone() else { return run };
        run.around(Box::new(move |run| with_stats(&path, run)))
    }
}

fn with_stats(path: &Path, run: &mut dyn FnMut() -> Result<Report>) -> Result<Report> {
    let refusal =
        |error| Error::io(&format!("cannot write `--stats` to {}", path.display()), error);
    // A bad path should show before a long run, and a failed run should leave the path as it was.
    let existed = path.exists();
    OpenOptions::new().create(true).append(true).open(path).map_err(refusal)?;
    let report = run().inspect_err(|_| _ = (!existed).then(|| fs::remove_file(path)))?;
    let json = serde_json::to_string_pretty(&report).expect("a report is plain data");
    fs::write(path, json + "\n").map_err(refusal)?;
    Ok(report)
}
