//! Experiments: many runs of one model, with different seeds and parameters, spread over the cores.
//!
//! An [`Experiment`] calls the program's closure once for each *case*, which is a choice of
//! parameters, and each seed. Every call gets a new simulation on the sequential engine, and gives
//! back named figures. Threads take the next run from a shared counter. The results are then
//! sorted, so the threads' timing does not affect them.
//!
//! [`Estimates`] keeps each figure's value in every run. From those it works out means, confidence
//! intervals and differences between cases.

mod estimates;

use std::error::Error as StdError;
use std::fmt::Display;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::{io, panic, thread};

pub use self::estimates::Estimates;
use crate::engine::cores::STACK_SIZE;
use crate::{Config, Engine, Error, ErrorKind, Result, Simulation};

const MAX_RUNS: usize = 1_000_000;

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
}

type Cause = Box<dyn StdError + Send + Sync>;

impl Experiment {
    /// An experiment with this many `replications` of each case, on as many threads as `config` has
    /// workers. An experiment has from one to a million runs in all.
    pub fn new(config: Config, replications: usize) -> Self {
        Self { config, replications, confidence: 0.95 }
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
    /// `Display`. A tuple has none, so to vary several parameters, put them in a struct:
    ///
    /// ```
    /// use std::fmt;
    ///
    /// use twactor::{Config, Experiment};
    ///
    /// struct Ward {
    ///     beds: u32,
    ///     nurses: u32,
    /// }
    ///
    /// impl fmt::Display for Ward {
    ///     fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    ///         write!(f, "{} beds, {} nurses", self.beds, self.nurses)
    ///     }
    /// }
    ///
    /// let wards = [(10, 2), (20, 3)].map(|(beds, nurses)| Ward { beds, nurses });
    /// let estimates = Experiment::new(Config::new(), 2)
    ///     .sweep(wards, |_sim, ward| Ok([("cost", f64::from(ward.beds + 5 * ward.nurses))]))?;
    /// assert_eq!(estimates.tally("10 beds, 2 nurses", "cost").unwrap().mean(), 20.0);
    /// # twactor::Result::Ok(())
    /// ```
    ///
    /// # Errors
    ///
    /// That of the first run to fail, with its case and its seed.
    // When a case lacks `Display`, the compiler quotes the line of that bound with its comment.
    pub fn sweep<
        Case: Display + Sync, // For several parameters, use a struct that implements `Display`.
        Name: Into<String>,
        Figures: IntoIterator<Item = (Name, f64)>,
    >(
        &self,
        cases: impl IntoIterator<Item = Case>,
        run: impl Fn(&mut Simulation, &Case) -> std::result::Result<Figures, Cause> + Sync,
    ) -> Result<Estimates> {
        let cases: Vec<_> = cases.into_iter().take(MAX_RUNS + 1).collect();
        let runs = self.check(cases.len())?;
        let results = self.share_out(runs, |index| {
            let case = &cases[index / self.replications];
            let seed = self.config.seed.wrapping_add((index % self.replications) as u64);
            let mut sim =
                Simulation::new(self.config.clone().engine(Engine::Sequential).seed(seed));
            sim.set_stdout(io::sink());
            let figures = run(&mut sim, case).map_err(|cause| {
                let error = cause.downcast::<Error>();
                let error = error.map_or_else(
                    |cause| Error::new(ErrorKind::Model, cause.to_string()),
                    |error| *error,
                );
                let case = Some(case.to_string()).filter(|case| !case.is_empty());
                error.noting(&format!(
                    "{}seed {seed}",
                    case.map_or(String::new(), |case| format!("case {case}, "))
                ))
            })?;
            Ok(figures.into_iter().map(|(name, value)| (name.into(), value)).collect())
        })?;
        let cases = cases.iter().map(ToString::to_string).zip(results.chunks(self.replications));
        Estimates::of(cases, self.confidence)
    }

    /// Checks the settings, and gives the number of runs in all.
    fn check(&self, cases: usize) -> Result<usize> {
        let (runs, confidence) = (cases.saturating_mul(self.replications), self.confidence);
        self.config.clone().engine(Engine::Sequential).check()?;
        Err(Error::setup(if !(1..=MAX_RUNS).contains(&runs) {
            format!("an experiment cannot have {runs} runs; ask for 1 to {MAX_RUNS} in all")
        } else if !(confidence > 0.0 && confidence < 1.0) {
            format!(
                "a confidence cannot be {confidence}; give a share between 0 and 1, such as 0.95"
            )
        } else if self.config.engine == Engine::Mpi {
            "an experiment runs in one process; start one for each range of seeds, without MPI"
                .into()
        } else {
            return Ok(runs);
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
