//! The flags whose names no program may use beside them.

use std::path::PathBuf;
use std::time::Duration;

use clap::ArgGroup;

use crate::config::GivenTime;
use crate::{Costs, Engine};

/// The group of all flags. It tells clap whether an `Option<Flags>` was given.
pub(super) const ALL_FLAGS: &str = "twactor";
/// The group of the flags that write events, which the filters need.
pub(super) const EVENT_FILES: &str = "twactor-events";

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Simulation", about = None, long_about = None)]
#[command(group = ArgGroup::new(EVENT_FILES).multiple(true))]
#[group(id = ALL_FLAGS)]
pub(super) struct Standard {
    /// The engine: timewarp, sequential, chaos, hierarchical, hierarchical-chaos, null-message,
    /// deadlock-recovery, predict or mpi [default: timewarp]
    #[arg(long, value_name = "NAME")]
    pub engine: Option<Engine>,

    /// The most worker threads to use [default: one for each core, or under MPI one for each rank]
    #[arg(long, value_name = "N")]
    pub workers: Option<usize>,

    /// Keep each object on the worker where it starts, and use all workers
    #[arg(long)]
    pub pinned: bool,

    /// The seed of the model's random numbers
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,

    /// The seed of the chaos engine's schedule
    #[arg(long, value_name = "N")]
    pub schedule_seed: Option<u64>,

    /// The simulated time at which the run ends, such as 480, or 8h if the model has a unit of time
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    pub end: Option<GivenTime>,

    /// The most messages and states to hold at once
    #[arg(long, value_name = "N")]
    pub item_limit: Option<u64>,

    /// The most memory for messages and states, such as 512MiB or 2GB
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub memory_limit: Option<u64>,

    /// The simulated time between checkpoints of the hierarchical engine [default: measured]
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    pub rollback_interval: Option<GivenTime>,

    /// The most checkpoints that each of its processors keeps [default: 8]
    #[arg(long, value_name = "N")]
    pub rollback_checkpoints: Option<u32>,

    /// Let the null-message engine take its bounds from all paths of links
    #[arg(long)]
    pub blocking_table: bool,

    /// The most messages of one worker that may wait at another, on the deadlock-recovery engine
    #[arg(long, value_name = "N")]
    pub queue_limit: Option<usize>,

    /// The engine whose speedup `--engine predict` predicts [default: timewarp]
    #[arg(long, value_name = "NAME")]
    pub predict: Option<Engine>,

    /// Its cost model, such as event=300us,latency=20us; also snapshot, rollback, message, gvt and line
    #[arg(long, value_name = "LIST")]
    pub costs: Option<Costs>,

    /// Write a checkpoint to this file when the run ends or is interrupted
    #[arg(long, value_name = "FILE")]
    pub checkpoint: Option<PathBuf>,

    /// Also write it this often
    #[arg(long, value_name = "SECONDS", value_parser = seconds, requires = "checkpoint", allow_negative_numbers = true)]
    pub checkpoint_every: Option<Duration>,

    /// Go on from this checkpoint
    #[arg(long, value_name = "FILE")]
    pub resume: Option<PathBuf>,

    /// Write a web page about the run to this file
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,

    /// Write the committed events to this file, for Perfetto
    #[arg(long, value_name = "FILE", group = EVENT_FILES)]
    pub trace: Option<PathBuf>,

    /// Trace and log only this object, process, group or subtree; it can be given several times
    #[arg(long, value_name = "NAME", requires = EVENT_FILES)]
    pub trace_object: Vec<String>,

    /// Trace and log only from this time on
    #[arg(long, value_name = "TIME", requires = EVENT_FILES, allow_negative_numbers = true)]
    pub trace_from: Option<GivenTime>,

    /// Trace and log only until this time
    #[arg(long, value_name = "TIME", requires = EVENT_FILES, allow_negative_numbers = true)]
    pub trace_until: Option<GivenTime>,

    /// Write the run's report to this file, as JSON
    #[arg(long, value_name = "FILE")]
    pub stats: Option<PathBuf>,
}

/// Parses a number of bytes, with or without a unit.
fn size(text: &str) -> std::result::Result<u64, &'static str> {
    let size = text.trim().parse::<bytesize::ByteSize>();
    size.map(|size| size.0)
        .map_err(|_| "give bytes, or a number with a unit, such as 512MiB or 2GB")
}

/// Parses a positive number of seconds.
fn seconds(text: &str) -> std::result::Result<Duration, &'static str> {
    let period =
        text.trim().parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    period
        .filter(|period| !period.is_zero())
        .ok_or("give a positive number of seconds, such as 600")
}
