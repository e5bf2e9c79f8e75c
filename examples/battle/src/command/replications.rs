//! The flags that repeat a model over several seeds.

use std::error::Error;
use std::fmt::Display;
use std::io::{self, Write};
use std::path::PathBuf;

use twactor::prelude::*;
use twactor::{Experiment, Flags, TimeUnit};

use super::OutputFile;

/// The standard flags that are about one run or its engine. Those that require another are listed
/// too, since clap waives a requirement that conflicts.
pub const FOR_ONE_RUN: [&str; 20] = [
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
    "twactor-log",
    "twactor-inspect",
];

/// How often each of two cases is run, unless `--replications` says.
const PAIRS: usize = 20;

/// A run's main results, by name.
pub type Figures = Vec<(String, f64)>;

/// Flags to flatten beside [`Flags`]. A program's own flag that repeats its runs joins the group
/// `repeated`, which `--csv` needs.
#[derive(Clone, Debug, clap::Args)]
#[command(group = clap::ArgGroup::new("repeated").multiple(true))]
pub struct Replications {
    /// Run N times, with seeds from --seed on, and print means with 95% confidence intervals
    #[arg(long, value_name = "N", conflicts_with_all = FOR_ONE_RUN, allow_negative_numbers = true)]
    #[arg(group = "repeated", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    replications: Option<u32>,
    /// Also write those to this file, as CSV
    #[arg(long, value_name = "FILE", requires = "repeated", conflicts_with_all = FOR_ONE_RUN)]
    csv: Option<PathBuf>,
    #[arg(skip)]
    unit: Option<TimeUnit>,
}

impl Replications {
    /// For a model that declares its unit of time.
    #[must_use]
    pub fn in_unit(self, unit: TimeUnit) -> Self {
        Self { unit: Some(unit), ..self }
    }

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
        let file = self.csv_file()?;
        let estimates = self.experiment(flags, 1).run(run)?;
        write(out, &estimates, file, |csv| estimates.write_csv(csv))
    }

    /// Calls `run` for each seed with the index of each of two cases, and writes a table of how the
    /// second differs from the first.
    pub fn compare(
        &self,
        flags: &Flags,
        out: &mut impl Write,
        names: [String; 2],
        run: impl Fn(&mut Simulation, usize) -> Result<Figures, Box<dyn Error + Send + Sync>> + Sync,
    ) -> Result<(), Box<dyn Error>> {
        let file = self.csv_file()?;
        let comparison = self
            .experiment(flags, PAIRS)
            .sweep(&names, |sim, &name| run(sim, usize::from(*name == names[1])))?
            .compare(&names[0])?;
        write(out, &comparison, file, |csv| comparison.write_csv(csv))
    }

    fn experiment(&self, flags: &Flags, default_count: usize) -> Experiment {
        let config = self.unit.into_iter().fold(flags.config(), Config::time_unit);
        Experiment::new(config, self.count().unwrap_or(default_count))
    }

    fn csv_file(&self) -> io::Result<Option<OutputFile>> {
        self.csv.as_ref().map(|path| OutputFile::check("--csv", path)).transpose()
    }
}

fn write(
    out: &mut impl Write,
    table: &impl Display,
    file: Option<OutputFile>,
    write_csv: impl FnOnce(&mut Vec<u8>) -> io::Result<()>,
) -> Result<(), Box<dyn Error>> {
    // Either copy of a long run's results should outlive a failure to write the other.
    let printed = writeln!(out, "{table}");
    if let Some(file) = file {
        let mut csv = Vec::new();
        write_csv(&mut csv)?;
        file.write(csv)?;
    }
    Ok(printed?)
}
