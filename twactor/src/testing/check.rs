//! Compares runs of a model, event by event.

use std::io;

use crate::model::{Names, Target};
use crate::simulation::Entry;
use crate::{Config, Engine, Error, ErrorKind, Report, Result, Simulation};

/// Enough for each of the chaos engine's default worker counts to come up twice.
const SCHEDULES: u64 = 8;

/// Builds a model several times, runs it until `end` in several ways, and compares the results.
///
/// The first run undoes and repeats every event, which exposes state that a rollback cannot reach,
/// such as a static, the clock or `rand::rng()`. Then a sequential run is compared with eight under
/// [`Engine::Chaos`]: every event, all output, and the final states. Fields and arguments are
/// compared if they have `PartialEq` or `Debug`. Output is not shown, and `on_commit` actions
/// and real I/O happen once in each run.
///
/// The error gives the first difference and the settings that repeat it. If the model itself fails,
/// that failure is the error. What `build` returns is ignored, and a model without objects is refused.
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
        sim.runner_mut().output.journal = Some(Vec::new());
        build(&mut sim);
        let result = sim.run().until(end).wait();
        Trial { sim, result }
    };
    let unrepeatable = |text| Err(Error::new(ErrorKind::Unrepeatable, text));
    let (seed, sequential) = (config.seed, config.clone().engine(Engine::Sequential));

    let mut audited = sequential.clone();
    audited.audit = true;
    let audited = trial(audited);
    if let Err(error) = &audited.result {
        return Err(error.noting(&format!("seed {seed}")));
    }
    if audited.sim.runner().world.objects().is_empty() {
        let text = "the model to check has no objects; add them to the simulation that `build` is \
                    given, and unwrap any `Result` of building, since `check` ignores what `build` returns";
        return Err(Error::new(ErrorKind::Setup, text.into()));
    }
    let oracle = trial(sequential);
    if let Some(difference) = oracle.difference(&audited) {
        return unrepeatable(format!(
            "two sequential runs with seed {seed} differ: {difference}. The model must be built the same \
             way each time, and its handlers must not use statics, the clock or `rand::rng()`"
        ));
    }
    for schedule in (0..SCHEDULES).map(|step| config.schedule_seed.wrapping_add(step)) {
        let chaos = trial(config.clone().engine(Engine::Chaos).schedule_seed(schedule));
        if let Some(difference) = oracle.difference(&chaos) {
            return unrepeatable(format!(
                "a sequential run and one under chaos differ: {difference}. Look for state that objects \
                 share or that `Clone` does not copy. Repeat it with \
                 `Config::new().seed({seed}).engine(Engine::Chaos).schedule_seed({schedule})`"
            ));
        }
    }
    Ok(())
}

struct Trial {
    sim: Simulation,
    result: Result<Report>,
}

impl Trial {
    fn journal(&self) -> &[Entry] {
        self.sim.runner().output.journal.as_deref().unwrap_or_default()
    }

    fn names(&self) -> &Names {
        &self.sim.runner().world.names
    }

    fn describe_event(&self, index: usize) -> String {
        let Some(Entry { at, trace, text }) = self.journal().get(index) else {
            return "no event".into();
        };
        let wrote =
            if text.is_empty() { String::new() } else { format!(" (which wrote {text:?})") };
        format!(
            "handler `{}` of {} at time {}{wrote}",
            trace.handler,
            self.names().of_who(&trace.object),
            at.time.get()
        )
    }

    fn describe_result(&self) -> String {
        match &self.result {
            Ok(report) => format!("`{:?}`", report.outcome),
            Err(error) => format!("the error \"{error}\""),
        }
    }

    fn difference(&self, other: &Self) -> Option<String> {
        let (ours, theirs) = (self.journal(), other.journal());
        let (result, other_result) = (self.describe_result(), other.describe_result());
        let index = ours.iter().zip(theirs).take_while(|(a, b)| a == b).count();
        if index == ours.len().min(theirs.len()) && result != other_result {
            return Some(format!(
                "the first ended with {result}, and the second with {other_result}"
            ));
        }
        if index < ours.len().max(theirs.len()) {
            let (ours, theirs) = (self.describe_event(index), other.describe_event(index));
            return Some(format!(
                "event {} is {ours} in the first, and {theirs} in the second",
                index + 1
            ));
        }
        let (ours, theirs) = (&self.sim.runner().world, &other.sim.runner().world);
        if ours.objects() != theirs.objects() {
            return Some(format!(
                "they have {} and {} objects",
                ours.objects().len(),
                theirs.objects().len()
            ));
        }
        ours.objects().find_map(|object| {
            let target = Target::added(object, 0);
            let field = ours.state(target)?.difference_from(theirs.state(target)?)?;
            Some(format!("{} ends with another value in `{field}`", ours.name(target)))
        })
    }
}
