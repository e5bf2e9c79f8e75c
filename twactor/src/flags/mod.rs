//! The command-line flags that every model's binary can share.

mod yielding;

use std::fs::{self, OpenOptions};
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::ArgGroup;
use serde::Serialize;

use self::yielding::{EVENT_FILES, Yielding};
use crate::config::GivenTime;
use crate::{Config, Costs, Engine, Error, Report, Result, Run, Simulation};
use crate::{TimeUnit, Trace, stderr};

/// The standard command-line flags, which choose the engine, the seed, the end time, checkpoints
/// and reports.
///
/// To give a model's binary these flags, flatten them into its own [`clap`] arguments. Then build
/// the simulation with [`config`](Self::config), and run it with [`run`](Self::run):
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
#[command(group = ArgGroup::new(EVENT_FILES).multiple(true))]
#[group(id = "twactor")]
pub struct Flags {
    /// The engine: timewarp, sequential, chaos, hierarchical, hierarchical-chaos, null-message,
    /// deadlock-recovery, predict or mpi [default: timewarp]
    #[arg(long, value_name = "NAME")]
    engine: Option<Engine>,

    /// The most worker threads to use [default: one for each core, or under MPI one for each rank]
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

    /// The simulated time at which the run ends, such as 480, or 8h if the model has a unit of time
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    end: Option<GivenTime>,

    /// The most messages and states to hold at once
    #[arg(long, value_name = "N")]
    item_limit: Option<u64>,

    /// The most memory for messages and states, such as 512MiB or 2GB
    #[arg(long, value_name = "SIZE", value_parser = size)]
    memory_limit: Option<u64>,

    /// The simulated time between checkpoints of the hierarchical engine [default: measured]
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    rollback_interval: Option<GivenTime>,

    /// The most checkpoints that each of its processors keeps [default: 8]
    #[arg(long, value_name = "N")]
    rollback_checkpoints: Option<u32>,

    /// Let the null-message engine take its bounds from all paths of links
    #[arg(long)]
    blocking_table: bool,

    /// The most messages of one worker that may wait at another, on the deadlock-recovery engine
    #[arg(long, value_name = "N")]
    queue_limit: Option<usize>,

    /// The engine whose speedup `--engine predict` predicts [default: timewarp]
    #[arg(long, value_name = "NAME")]
    predict: Option<Engine>,

    /// Its cost model, such as event=300us,latency=20us; also snapshot, rollback, message and gvt
    #[arg(long, value_name = "LIST")]
    costs: Option<Costs>,

    /// Write a checkpoint to this file when the run ends or is interrupted
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,

    /// Also write it this often
    #[arg(long, value_name = "SECONDS", value_parser = seconds, requires = "checkpoint", allow_negative_numbers = true)]
    checkpoint_every: Option<Duration>,

    /// Go on from this checkpoint
    #[arg(long, value_name = "FILE")]
    resume: Option<PathBuf>,

    /// Write a web page about the run to this file
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,

    /// Write the committed events to this file, for Perfetto
    #[arg(long, value_name = "FILE", group = EVENT_FILES)]
    trace: Option<PathBuf>,

    /// Trace and log only this object, process, group or subtree; it can be given several times
    #[arg(long, value_name = "NAME", requires = EVENT_FILES)]
    trace_object: Vec<String>,

    /// Trace and log only from this time on
    #[arg(long, value_name = "TIME", requires = EVENT_FILES, allow_negative_numbers = true)]
    trace_from: Option<GivenTime>,

    /// Trace and log only until this time
    #[arg(long, value_name = "TIME", requires = EVENT_FILES, allow_negative_numbers = true)]
    trace_until: Option<GivenTime>,

    /// Write the run's report to this file, as JSON
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,

    #[command(flatten)]
    yielding: Yielding,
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

impl Flags {
    /// The default settings, changed by the flags that were given.
    pub fn config(&self) -> Config {
        self.apply(Config::new())
    }

    /// The model's own settings, changed by the flags that were given.
    pub fn apply(&self, mut config: Config) -> Config {
        config.resume = self.resume.clone().or(config.resume);
        let with_unit =
            |(flag, time): (_, Option<GivenTime>)| Some((flag, time.filter(GivenTime::has_unit)?));
        config.flag_with_unit =
            self.times().into_iter().find_map(with_unit).or(config.flag_with_unit);
        let config = self.engine.into_iter().fold(config, Config::engine);
        let config = self.workers.into_iter().fold(config, Config::workers);
        let config = if self.pinned { config.pinned(true) } else { config };
        let config = self.seed.into_iter().fold(config, Config::seed);
        let config = self.item_limit.into_iter().fold(config, Config::item_limit);
        let config = self.memory_limit.into_iter().fold(config, Config::memory_limit);
        let config = self.rollback_interval.into_iter().fold(config, Config::given_interval);
        let config =
            self.rollback_checkpoints.into_iter().fold(config, Config::rollback_checkpoints);
        let config = if self.blocking_table { config.blocking_table(true) } else { config };
        let config = self.queue_limit.into_iter().fold(config, Config::queue_limit);
        let config = self.predict.into_iter().fold(config, Config::predict);
        let config = self.costs.into_iter().fold(config, Config::costs);
        self.schedule_seed.into_iter().fold(config, Config::schedule_seed)
    }

    /// The value of `--end`, if it was given.
    ///
    /// A model that declares a [unit of time](Config::time_unit) calls [`end_in`](Self::end_in)
    /// instead. Here a time with a unit, such as `4us`, is NaN, which no run takes as its end.
    pub fn end(&self) -> Option<f64> {
        self.end.map(|end| end.in_unit(None).unwrap_or(f64::NAN))
    }

    /// The value of `--end`, if it was given, for a model whose time is in `unit`.
    pub fn end_in(&self, unit: TimeUnit) -> Option<f64> {
        self.end?.in_unit(Some(unit))
    }

    /// The flags that take a simulated time.
    fn times(&self) -> [(&'static str, Option<GivenTime>); 4] {
        [
            ("--end", self.end),
            ("--trace-from", self.trace_from),
            ("--trace-until", self.trace_until),
            ("--rollback-interval", self.rollback_interval),
        ]
    }

    /// Prepares a run until `--end`, or else until `default_end`, with the checkpoints and files
    /// that the flags ask for. It shows its progress, and Ctrl-C interrupts it.
    ///
    /// If `--resume` was given, the first call loads that checkpoint, which replaces any warm-up
    /// that has run before. A later call goes on from where the simulation is.
    pub fn run<'sim>(&self, sim: &'sim mut Simulation, default_end: f64) -> Run<'sim> {
        if let Some(path) = &self.resume
            && let Err(error) = sim.runner_mut().resume_once(path, self.yielding.lenient)
        {
            sim.defer(error);
        }
        let (is_first_rank, now) = (sim.rank() == 0, sim.now());
        let unit = sim.runner().config.time_unit;
        let [end, trace_from, trace_until, _] = self
            .times()
            .map(|(flag, time)| time?.of_flag(flag, unit).map_err(|error| sim.defer(error)).ok());
        if is_first_rank && trace_from.or(trace_until).is_some_and(|time| time < now) {
            let now = unit.map_or_else(|| now.to_string(), |unit| unit.format(now));
            stderr::warn(format_args!(
                "this run starts at time {now}, so the trace lacks the earlier events that were asked for"
            ));
        }
        let run = sim
            .run()
            .until(end.unwrap_or(default_end))
            .heed_ctrl_c()
            .comparing_arguments()
            .keeping_stop();
        let run = if is_first_rank { run.progress() } else { run };
        let run = self.checkpoint.iter().fold(run, Run::checkpoint);
        let run = self.checkpoint_every.into_iter().fold(run, Run::checkpoint_every);
        let run = self.report.iter().fold(run, Run::html_report);
        let times = trace_from.unwrap_or(0.0)..trace_until.unwrap_or(f64::INFINITY);
        let trace = |path| {
            self.trace_object.iter().fold(Trace::to(path).times(times.clone()), Trace::object)
        };
        let run = self.trace.iter().map(trace).fold(run, Run::trace);
        let run = self.yielding.log.iter().map(trace).fold(run, Run::log);
        let run = if self.yielding.inspect { run.inspect(announce) } else { run };
        let Some(path) = self.stats.clone().filter(|_| is_first_rank) else { return run };
        run.around(Box::new(move |run| with_stats(&path, run)))
    }
}

fn announce(url: &str) {
    stderr::line(format_args!(
        "The inspector is at {url}\nFinish the run there, or end it with Ctrl-C."
    ));
}

/// What `--stats` writes.
#[derive(Serialize)]
struct Stats<'a> {
    #[serde(flatten)]
    report: &'a Report,
    /// The digest again, as text, because many readers of JSON round a number of 64 bits.
    digest_hex: String,
}

/// Calls `run`, and writes its report to `path` as JSON.
fn with_stats(path: &Path, run: &mut dyn FnMut() -> Result<Report>) -> Result<Report> {
    let refusal =
        |error| Error::io(&format!("cannot write `--stats` to {}", path.display()), error);
    // A bad path should show before a long run, and a failed run should leave the path as it was.
    let existed = path.exists();
    OpenOptions::new().create(true).append(true).open(path).map_err(refusal)?;
    let remove = || fs::canonicalize(path).and_then(fs::remove_file);
    let report = run().inspect_err(|_| _ = (!existed).then(remove))?;
    let stats = Stats { report: &report, digest_hex: format!("{:016x}", report.digest) };
    let json = serde_json::to_string_pretty(&stats).expect("a report is plain data");
    fs::write(path, json + "\n").map_err(refusal)?;
    Ok(report)
}
