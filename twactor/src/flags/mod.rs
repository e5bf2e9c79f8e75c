//! The command-line flags that every model's binary can share.

mod standard;
mod yielding;

use std::fs::{self, OpenOptions};
use std::path::Path;

use clap::{ArgMatches, Command};
use serde::Serialize;

use self::standard::Standard;
use self::yielding::Yielding;
use crate::config::GivenTime;
use crate::{Config, Error, Report, Result, Run, Simulation};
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
#[derive(Clone, Debug, Default)]
pub struct Flags {
    standard: Standard,
    yielding: Yielding,
}

// Derived code would leave the group of all flags empty, as it does for any struct with parts.
impl clap::Args for Flags {
    fn group_id() -> Option<clap::Id> {
        Standard::group_id()
    }

    fn augment_args(command: Command) -> Command {
        Yielding::offer(Standard::augment_args(command))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Yielding::offer(Standard::augment_args_for_update(command))
    }
}

impl clap::FromArgMatches for Flags {
    fn from_arg_matches(matches: &ArgMatches) -> std::result::Result<Self, clap::Error> {
        Self::from_arg_matches_mut(&mut matches.clone())
    }

    fn from_arg_matches_mut(matches: &mut ArgMatches) -> std::result::Result<Self, clap::Error> {
        let mut flags = Self::default();
        flags.update_from_arg_matches_mut(matches).map(|()| flags)
    }

    fn update_from_arg_matches_mut(
        &mut self,
        matches: &mut ArgMatches,
    ) -> std::result::Result<(), clap::Error> {
        self.yielding.update(matches);
        self.standard.update_from_arg_matches_mut(matches)
    }

    fn update_from_arg_matches(
        &mut self,
        matches: &ArgMatches,
    ) -> std::result::Result<(), clap::Error> {
        self.update_from_arg_matches_mut(&mut matches.clone())
    }
}

impl Flags {
    /// The default settings, changed by the flags that were given.
    pub fn config(&self) -> Config {
        self.apply(Config::new())
    }

    /// The model's own settings, changed by the flags that were given.
    pub fn apply(&self, mut config: Config) -> Config {
        config.resume = self.standard.resume.clone().or(config.resume);
        let with_unit =
            |(flag, time): (_, Option<GivenTime>)| Some((flag, time.filter(GivenTime::has_unit)?));
        config.flag_with_unit =
            self.times().into_iter().find_map(with_unit).or(config.flag_with_unit);
        let config = self.standard.engine.into_iter().fold(config, Config::engine);
        let config = self.standard.workers.into_iter().fold(config, Config::workers);
        let config = if self.standard.pinned { config.pinned(true) } else { config };
        let config = self.standard.seed.into_iter().fold(config, Config::seed);
        let config = self.standard.item_limit.into_iter().fold(config, Config::item_limit);
        let config = self.standard.memory_limit.into_iter().fold(config, Config::memory_limit);
        let config =
            self.standard.rollback_interval.into_iter().fold(config, Config::given_interval);
        let config = self
            .standard
            .rollback_checkpoints
            .into_iter()
            .fold(config, Config::rollback_checkpoints);
        let config =
            if self.standard.blocking_table { config.blocking_table(true) } else { config };
        let config = self.standard.queue_limit.into_iter().fold(config, Config::queue_limit);
        let config = self.standard.predict.into_iter().fold(config, Config::predict);
        let config = self.standard.costs.into_iter().fold(config, Config::costs);
        self.standard.schedule_seed.into_iter().fold(config, Config::schedule_seed)
    }

    /// The value of `--end`, if it was given.
    ///
    /// A model that declares a [unit of time](Config::time_unit) calls [`end_in`](Self::end_in)
    /// instead. The flags do not know that unit, so here a time such as `4us` is NaN. A run refuses that
    /// as its end, and names the remedy if its settings come from these flags.
    pub fn end(&self) -> Option<f64> {
        self.standard.end.map(|end| end.in_unit(None).unwrap_or(f64::NAN))
    }

    /// The value of `--end`, if it was given, for a model whose time is in `unit`.
    pub fn end_in(&self, unit: TimeUnit) -> Option<f64> {
        self.standard.end?.in_unit(Some(unit))
    }

    /// The flags that take a simulated time.
    fn times(&self) -> [(&'static str, Option<GivenTime>); 4] {
        [
            ("--end", self.standard.end),
            ("--trace-from", self.standard.trace_from),
            ("--trace-until", self.standard.trace_until),
            ("--rollback-interval", self.standard.rollback_interval),
        ]
    }

    /// Prepares a run until `--end`, or else until `default_end`, with the checkpoints and files
    /// that the flags ask for. It shows its progress, and Ctrl-C interrupts it.
    ///
    /// If `--resume` was given, the first call loads that checkpoint, which replaces any warm-up
    /// that has run before. A later call goes on from where the simulation is.
    pub fn run<'sim>(&self, sim: &'sim mut Simulation, default_end: f64) -> Run<'sim> {
        if let Some(path) = &self.standard.resume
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
        let run = self.standard.checkpoint.iter().fold(run, Run::checkpoint);
        let run = self.standard.checkpoint_every.into_iter().fold(run, Run::checkpoint_every);
        let run = self.standard.report.iter().fold(run, Run::html_report);
        let times = trace_from.unwrap_or(0.0)..trace_until.unwrap_or(f64::INFINITY);
        let trace = |path| {
            self.standard
                .trace_object
                .iter()
                .fold(Trace::to(path).times(times.clone()), Trace::object)
        };
        let run = self.standard.trace.iter().map(trace).fold(run, Run::trace);
        let run = self.yielding.log.iter().map(trace).fold(run, Run::log);
        let run = if self.yielding.inspect { run.inspect(announce) } else { run };
        let Some(path) = self.standard.stats.clone().filter(|_| is_first_rank) else { return run };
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
