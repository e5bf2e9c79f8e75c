//! The flags that repeat a model over several seeds.

use std::error::Error;
use std::io::Write;
use std::path::PathBuf;

use twactor::prelude::*;
use twactor::{Experiment, Flags};

use super::OutputFile;

/// The standard flags that are about one run or its engine. Those that require another are listed
/// too, since clap waives a requirement that conflicts.
const FOR_ONE_RUN: [&str; 18] = [
    "engine",
    "pinned",
    "schedule_seed",
    "rollback_interval",
    "rollback_checkpoints",
    "blocking_table",
    "queue_limit",
    "predict",
    "costs",
    "checkpoint",
    "checkpoint_every",
    "resume",
    "report",
    "trace",
    "trace_object",
    "trace_from",
    "trace_until",
    "stats",
];

/// A run's main results, by name.
pub type Figures = Vec<(String, f64)>;

/// Flags to flatten beside [`Flags`].
#[derive(Clone, Debug, clap::Args)]
pub struct Replications {
    /// Run N times, with seeds from --seed on, and print means with 95% confidence intervals
    #[arg(long, value_name = "N", conflicts_with_all = FOR_ONE_RUN, allow_negative_numbers = true)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    replications: Option<u32>,
    /// Also write those to this file, as CSV
    #[arg(long, value_name = "FILE", requires = "replications", conflicts_with_all = FOR_ONE_RUN)]
    csv: Option<PathBuf>,
}

impl Replications {
    /// The number of runs, if `--replications` was given.
    pub fn count(&self) -> Option<usize> {
        self.replications.map(|count| count as usize)
    }

    /// Calls `run` for each seed, and writes the table to `out`.
    pub fn run(
        &self,
        flags: &Flags,
        out: &mut impl Write,
        run: impl Fn(&mut Simulation) -> Result<Figures, Box<dyn Error + Send + Sync>> + Sync,
    ) -> Result<(), Box<dyn Error>> {
        let file = self.csv.as_ref().map(|path| OutputFile::check("--csv", path)).transpose()?;
        let estimates = Experiment::new(flags.config(), self.count().unwrap_or(1)).run(run)?;
        // Either copy of a long run's results should outlive a failure to write the other.
        let printed = writeln!(out, "{estimates}");
        if let Some(file) = file {
            let mut csv = Vec::new();
            estimates.write_csv(&mut csv)?;
            file.write(csv)?;
        }
        Ok(printed?)
    }
}
