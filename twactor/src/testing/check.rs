//! Runs a model in several ways, and compares the runs event by event.

use std::io;

use super::built::require_ok;
use super::judge::{Judge, in_results};
use crate::observe::ModelResults;
use crate::simulation::Journal;
use crate::{Config, Engine, Error, ErrorKind, Report, Result, Simulation};

/// How many chaos schedules are tried: enough for each of that engine's default worker counts to
/// come up twice.
const SCHEDULES: u64 = 8;

/// Builds a model several times, runs it until `end` in several ways, and compares the results.
///
/// The first run undoes and repeats every event, which exposes state that undoing an event cannot
/// restore, such as a static, the clock or `rand::rng()`. Then a sequential run is compared with
/// eight under [`Engine::Chaos`], which schedules Time Warp's workers at random. That covers every
/// event with its arguments, all answers, output and records, the final states, the
/// published figures and the warnings. Output is not shown, and `on_commit` actions and real I/O
/// happen once in each run.
///
/// A value is compared by `PartialEq`, `Debug` or `Serialize`. What cannot be compared is listed in
/// a warning on standard error, with the remedy.
///
/// The error gives the first difference and the settings that repeat it. If the model itself fails,
/// that failure is the error. A model without objects is refused.
///
/// The check also fails if `build` returns the `Err` of a `Result`. From a `twactor::Result<()>` it
/// gives that very error, and it quotes that of a `Result<(), E>` where `E` is an `io::Error`, a
/// `Box<dyn Error>`, a `String` or a `&str`. Any other error cannot be read, so it says only that
/// there was one. All else that `build` returns is ignored, even `None` or a `Result` inside a tuple.
///
/// ```
/// use twactor::prelude::*;
///
/// #[sim_object]
/// struct Die(u64);
///
/// #[sim_object]
/// impl Die {
///     #[init]
///     fn roll(&mut self) {
///         self.0 = twactor::rand::rng().random(); // should be `cx.rng()`
///     }
/// }
///
/// let error = twactor::testing::check(1.0, |sim| sim.add("die", Die(0))).unwrap_err();
/// assert!(error.to_string().contains("`roll` of die"));
/// ```
pub fn check<R>(end: f64, build: impl FnMut(&mut Simulation) -> R) -> Result<()> {
    check_with(Config::new(), end, build)
}

/// The same as [`check`], under the seed and limits of `config`. The schedules start at its
/// schedule seed, and its engine is ignored.
pub fn check_with<R>(
    config: Config,
    end: f64,
    mut build: impl FnMut(&mut Simulation) -> R,
) -> Result<()> {
    let mut trial = |config: Config| {
        let mut sim = Simulation::new(config);
        sim.set_stdout(io::sink());
        sim.open_journal();
        require_ok(&build(&mut sim))?;
        let result = sim.run().until(end).wait();
        let has_objects = !sim.runner().world.objects().is_empty();
        Result::Ok(Trial {
            journal: sim.close_journal(),
            results: sim.results(),
            has_objects,
            result,
        })
    };
    let unrepeatable = |text| Err(Error::new(ErrorKind::Unrepeatable, text));
    let (seed, sequential) = (config.seed, config.clone().engine(Engine::Sequential));

    let mut audited = sequential.clone();
    audited.audit = true;
    let audited = trial(audited)?;
    if let Err(error) = &audited.result {
        return Err(error.noting(&format!("seed {seed}")));
    }
    if !audited.has_objects {
        let text =
            "the model to check has no objects; add them to the simulation that `build` is given";
        return Err(Error::new(ErrorKind::Setup, text.into()));
    }
    let (oracle, mut judge) = (trial(sequential)?, Judge::default());
    if let Some(difference) = oracle.difference(&audited, &mut judge) {
        return unrepeatable(format!(
            "two sequential runs with seed {seed} differ: {difference}. The model must be built the same \
             way each time, and its handlers must not use statics, the clock or `rand::rng()`"
        ));
    }
    for schedule in (0..SCHEDULES).map(|step| config.schedule_seed.wrapping_add(step)) {
        let chaos = trial(config.clone().engine(Engine::Chaos).schedule_seed(schedule))?;
        if let Some(difference) = oracle.difference(&chaos, &mut judge) {
            return unrepeatable(format!(
                "a sequential run and one under chaos differ: {difference}. Look for state that objects \
                 share or that `Clone` does not copy. Repeat it with \
                 `Config::new().seed({seed}).engine(Engine::Chaos).schedule_seed({schedule})`"
            ));
        }
    }
    judge.report("`twactor::testing::check`");
    Ok(())
}

/// One finished run of the model, with all that it committed.
struct Trial {
    journal: Journal,
    results: ModelResults,
    has_objects: bool,
    result: Result<Report>,
}

impl Trial {
    fn describe_result(&self) -> String {
        match &self.result {
            Ok(report) => format!("`{:?}`", report.outcome),
            Err(error) => format!("the error \"{error}\""),
        }
    }

    /// Describes the first difference between two runs, if there is one.
    fn difference(&self, other: &Self, judge: &mut Judge) -> Option<String> {
        let (ours, theirs) = (self.describe_result(), other.describe_result());
        let in_endings = (ours != theirs)
            .then(|| format!("the first ended with {ours}, and the second with {theirs}"));
        let in_events = judge.in_common_events(&self.journal, &other.journal);
        in_events
            .or(in_endings)
            .or_else(|| judge.in_the_rest(&self.journal, &other.journal))
            .or_else(|| in_results(&self.results, &other.results))
    }
}
