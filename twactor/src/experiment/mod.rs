//! Experiments: many runs of one model, with different seeds and parameters, spread over the cores.
//!
//! An [`Experiment`] calls the program's closure once for each *case*, which is a choice of
//! parameters, and each seed. Every call gets a new simulation on the sequential engine, and gives
//! back named figures. Threads take the next run from a shared counter. The results are then
//! sorted, so the threads' timing does not affect them.
//!
//! [`Estimates`] keeps each figure's value in every run. From those it works out means, confidence
//! intervals and differences between cases, which a [`Comparison`] lays out. [`factors`] makes the
//! cases from named parameters, and [`precision`] decides whether more runs are needed.

mod comparison;
mod estimates;
mod factors;
mod precision;
mod table;

use std::error::Error as StdError;
use std::fmt::Display;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::{io, panic, thread};

pub use self::comparison::Comparison;
pub use self::estimates::Estimates;
pub use self::factors::Factors;
use self::factors::{Design, Label};
use self::precision::Target;
use crate::engine::cores::STACK_SIZE;
use crate::{Config, Engine, Error, ErrorKind, Result, Simulation, stderr};

const MAX_RUNS: usize = 1_000_000;
const DEFAULT_MAX_REPLICATIONS: usize = 1000;

/// What one run yields: figures by name.
type Measures = Vec<(String, f64)>;

/// Runs a model several times with different seeds, and estimates the means of its results.
///
/// Each run, or *replication*, gets a new simulation on the sequential engine, whose output is
/// dropped. The runs share the cores, which scales better than any engine.
///
/// A *sweep* does this for each of several cases, such as the values of a parameter. The seeds
/// count up from that of the settings, in every case alike. So the cases are compared on *common
/// random numbers*, and less of the difference between them is chance.
///
/// To estimate how many bulbs a lamp uses up, for two kinds of bulb:
///
/// ```
/// use twactor::Experiment;
/// use twactor::prelude::*;
///
/// #[sim_object]
/// struct Bulb {
///     mean_life: f64,
///     changes: u32,
/// }
///
/// #[sim_object]
/// impl Bulb {
///     #[init]
///     async fn burn(&mut self, cx: &Context<Self>) {
///         loop {
///             cx.sleep(cx.rng().exponential(self.mean_life)).await;
///             self.changes += 1;
///         }
///     }
/// }
///
/// let estimates = Experiment::new(Config::new(), 20).sweep([10.0, 20.0], |sim, &mean_life| {
///     let bulb = sim.add("bulb", Bulb { mean_life, changes: 0 });
///     sim.run().until(1000.0).wait()?;
///     Ok([("changes", f64::from(sim.get(bulb).changes))])
/// })?;
/// println!("{estimates}");
///
/// let changes = estimates.tally("20", "changes").unwrap();
/// assert!((changes.mean() - 50.0).abs() < changes.margin(0.99));
/// # twactor::Result::Ok(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Experiment {
    config: Config,
    replications: usize,
    confidence: f64,
    targets: Vec<Target>,
    max_replications: Option<usize>,
}

type Cause = Box<dyn StdError + Send + Sync>;

/// The program's closure, which takes a case by its index.
type Model<'a> = dyn Fn(&mut Simulation, usize) -> std::result::Result<Measures, Cause> + Sync + 'a;

impl Experiment {
    /// An experiment with this many `replications` of each case, on as many threads as `config` has
    /// workers. An experiment has from one to a million runs in all.
    pub fn new(config: Config, replications: usize) -> Self {
        Self { config, replications, confidence: 0.95, targets: Vec::new(), max_replications: None }
    }

    /// The confidence of the intervals, which is 0.95 by default.
    pub fn confidence(self, confidence: f64) -> Self {
        Self { confidence, ..self }
    }

    /// Calls `run` to build the model, run it, and give its figures by name. The one case has an
    /// empty name.
    ///
    /// # Errors
    ///
    /// That of the first run to fail, with its seed.
    pub fn run<Name: Into<String>, Figures: IntoIterator<Item = (Name, f64)>>(
        &self,
        run: impl Fn(&mut Simulation) -> std::result::Result<Figures, Cause> + Sync,
    ) -> Result<Estimates> {
        self.sweep([""], |sim, _| run(sim))
    }

    /// As [`run`](Self::run), for each of several `cases`. A case's name is its text from
    /// `Display`. A tuple has none: to vary several parameters, use [`factorial`](Self::factorial).
    ///
    /// # Errors
    ///
    /// That of the first run to fail, with its case and its seed.
    // When a case lacks `Display`, the compiler quotes the line of that bound with its comment.
    pub fn sweep<
        Case: Display + Sync, // For several parameters, use `factorial`.
        Name: Into<String>,
        Figures: IntoIterator<Item = (Name, f64)>,
    >(
        &self,
        cases: impl IntoIterator<Item = Case>,
        run: impl Fn(&mut Simulation, &Case) -> std::result::Result<Figures, Cause> + Sync,
    ) -> Result<Estimates> {
        let design = Design::of_cases(cases.into_iter().take(MAX_RUNS + 1).collect());
        self.carry_out(&design.factors, &design.labels, &|sim, case| {
            run(sim, &design.cases[case]).map(measures)
        })
    }

    /// As [`sweep`](Self::sweep), for every combination of the values of some named [`Factors`].
    /// `run` gets a tuple with one value of each. The last factor varies fastest.
    ///
    /// ```
    /// use twactor::{Config, Experiment};
    ///
    /// let factors = (("doctors", [2, 3]), ("beds", 10..=12));
    /// let estimates = Experiment::new(Config::new(), 2).factorial(factors, |_sim, &(doctors, beds)| {
    ///     Ok([("cost", f64::from(5 * doctors + beds))])
    /// })?;
    /// assert_eq!(estimates.tally("doctors=3, beds=12", "cost").unwrap().mean(), 27.0);
    /// # twactor::Result::Ok(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for `sweep`. A factor without values is refused, as is a name or a value that repeats.
    pub fn factorial<F: Factors, Name: Into<String>, Figures: IntoIterator<Item = (Name, f64)>>(
        &self,
        factors: F,
        run: impl Fn(&mut Simulation, &F::Case) -> std::result::Result<Figures, Cause> + Sync,
    ) -> Result<Estimates> {
        let design = factors.design()?;
        self.carry_out(&design.factors, &design.labels, &|sim, case| {
            run(sim, &design.cases[case]).map(measures)
        })
    }

    /// Runs all cases in rounds, until the targets are met or the limit is reached.
    fn carry_out(&self, factors: &[String], cases: &[Label], model: &Model) -> Result<Estimates> {
        let limit = self.check(cases)?;
        let mut runs = vec![Vec::new(); cases.len()];
        let mut round = 0..self.replications;
        loop {
            let results = self.share_out(cases.len() * round.len(), |index| {
                let (case, replication) = (index / round.len(), round.start + index % round.len());
                self.replicate(&cases[case].name, replication, |sim| model(sim, case))
            })?;
            for (index, measures) in results.into_iter().enumerate() {
                runs[index / round.len()].push(measures);
            }
            let mut estimates = Estimates::of(factors, cases, &runs, self.confidence)?;
            let mut shortfalls = Vec::new();
            for target in &self.targets {
                shortfalls.extend(target.shortfalls(&estimates)?);
            }
            match shortfalls.iter().max_by(|a, b| a.growth().total_cmp(&b.growth())) {
                Some(worst) if round.end < limit => {
                    round = round.end..worst.next_round(round.end).min(limit);
                }
                worst => {
                    estimates.shortfall =
                        worst.map(|worst| worst.describe(limit, shortfalls.len() - 1));
                    estimates.shortfall.iter().for_each(stderr::warn);
                    return Ok(estimates);
                }
            }
        }
    }

    /// Carries out one run of the case with this name.
    fn replicate(
        &self,
        case: &str,
        replication: usize,
        run: impl FnOnce(&mut Simulation) -> std::result::Result<Measures, Cause>,
    ) -> Result<Measures> {
        let seed = self.config.seed.wrapping_add(replication as u64);
        let mut sim = Simulation::new(self.config.clone().engine(Engine::Sequential).seed(seed));
        sim.set_stdout(io::sink());
        run(&mut sim).map_err(|cause| {
            let error = cause.downcast::<Error>().map_or_else(
                |cause| Error::new(ErrorKind::Model, cause.to_string()),
                |error| *error,
            );
            error.noting(&name_run(case, seed))
        })
    }

    /// Checks the settings, and gives the most replications that a case may have.
    fn check(&self, cases: &[Label]) -> Result<usize> {
        let Self { replications, confidence, .. } = *self;
        let by_default = DEFAULT_MAX_REPLICATIONS.min(MAX_RUNS / cases.len().max(1));
        let limit = self.max_replications.unwrap_or(by_default.max(replications));
        let runs = cases.len().saturating_mul(if replications == 0 { 0 } else { limit });
        self.config.clone().engine(Engine::Sequential).check()?;
        Err(Error::setup(if limit < replications {
            format!(
                "`max_replications` cannot be {limit} in an experiment that starts with \
                 {replications}; raise it, or start with fewer"
            )
        } else if !(1..=MAX_RUNS).contains(&runs) {
            format!("an experiment cannot have {runs} runs; ask for 1 to {MAX_RUNS} in all")
        } else if !(confidence > 0.0 && confidence < 1.0) {
            format!(
                "a confidence cannot be {confidence}; give a share between 0 and 1, such as 0.95"
            )
        } else if self.config.engine == Engine::Mpi {
            "an experiment runs in one process; start one for each range of seeds, without MPI"
                .into()
        } else {
            self.targets.iter().try_for_each(|target| target.check(cases))?;
            return Ok(limit);
        }))
    }

    /// Calls `run` with each index below `runs`, on several threads. Gives the results in order, or
    /// the error of the earliest run that has one. After an error no further run starts.
    fn share_out(
        &self,
        runs: usize,
        run: impl Fn(usize) -> Result<Measures> + Sync,
    ) -> Result<Vec<Measures>> {
        let next = AtomicUsize::new(0);
        let work = || {
            let indices = std::iter::repeat_with(|| next.fetch_add(1, Relaxed))
                .take_while(|&index| index < runs);
            let results =
                indices.map(|index| (index, run(index).inspect_err(|_| next.store(runs, Relaxed))));
            results.collect::<Vec<_>>()
        };
        let mut results = thread::scope(|scope| {
            let start =
                |_| thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, work).ok();
            let helpers: Vec<_> = (1..self.config.threads().min(runs)).filter_map(start).collect();
            let mut results = work();
            for helper in helpers {
                results.extend(helper.join().unwrap_or_else(|panic| panic::resume_unwind(panic)));
            }
            results
        });
        results.sort_unstable_by_key(|(index, _)| *index);
        results.into_iter().map(|(_, result)| result).collect()
    }
}

fn measures<Name: Into<String>>(figures: impl IntoIterator<Item = (Name, f64)>) -> Measures {
    figures.into_iter().map(|(name, value)| (name.into(), value)).collect()
}

/// Tells a run from the others, in a message.
fn name_run(case: &str, seed: u64) -> String {
    if case.is_empty() { format!("seed {seed}") } else { format!("case {case}, seed {seed}") }
}
