//! Experiments: many runs of one model, with different seeds and parameters, spread over the cores.
//!
//! An [`Experiment`] calls the program's closure once for each *case*, which is a choice of
//! parameters, and each seed. Every call gets a new simulation on the sequential engine, and gives
//! back named figures. Threads take the next run from a shared counter. The results are then
//! sorted, so the threads' timing does not affect them.
//!
//! [`Estimates`] keeps each figure's value in every run. From those it works out means, confidence
//! intervals and differences between cases, which a [`Comparison`] lays out. [`factors`] makes the
//! cases from named parameters, and [`precision`] decides whether more runs are needed. [`runs`]
//! has the threads, and [`warnings`] gathers what the runs warn of. [`warm_up`] averages a series
//! over the runs, to tell how long the model takes to settle.

mod comparison;
mod estimates;
mod factors;
mod precision;
mod runs;
mod table;
mod warm_up;
mod warnings;

use std::error::Error as StdError;
use std::fmt::Display;
use std::sync::{Arc, Mutex};

pub use self::comparison::Comparison;
pub use self::estimates::Estimates;
use self::factors::Design;
pub use self::factors::Factors;
use self::precision::Target;
pub use self::warm_up::WarmUp;
use crate::{Config, Engine, Result, Simulation};

const MAX_RUNS: usize = 1_000_000;

/// What one run yields: figures by name.
type Measures = Vec<(String, f64)>;

/// Runs a model several times with different seeds, and estimates the means of its results.
///
/// Each run, or *replication*, gets a new simulation on the sequential engine, whose output is
/// dropped, and whose [warnings](Estimates::warnings) are gathered. The runs share the cores, which scales better than any engine.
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
    /// What each run starts as a fork of, if it does not start empty.
    trunk: Option<Arc<Mutex<Simulation>>>,
}

type Cause = Box<dyn StdError + Send + Sync>;

impl Experiment {
    /// An experiment with this many `replications` of each case, on as many threads as `config` has
    /// workers. An experiment has from one to a million runs in all.
    pub fn new(config: Config, replications: usize) -> Self {
        Self {
            config,
            replications,
            confidence: 0.95,
            targets: Vec::new(),
            max_replications: None,
            trunk: None,
        }
    }

    /// The confidence of the intervals, which is 0.95 by default.
    pub fn confidence(self, confidence: f64) -> Self {
        Self { confidence, ..self }
    }

    /// Starts each run as a [fork](Simulation::fork) of `sim` as it is now, [reseeded](Simulation::reseed)
    /// with the seed of its replication. So the model is built and warmed up only once, and the closure
    /// need only apply its case, as by [`edit`](Simulation::edit), and run on. Its limits and its unit of
    /// time are those of `sim`.
    ///
    /// All replications share that one warm-up. Their intervals therefore leave out how much another
    /// would have changed the result, which matters if the runs are short.
    ///
    /// # Errors
    ///
    /// As for `fork`.
    pub fn branching_from(self, sim: &mut Simulation) -> Result<Self> {
        let trunk = Arc::new(Mutex::new(sim.fork_on(Engine::Sequential)?));
        Ok(Self { trunk: Some(trunk), ..self })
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
}

fn measures<Name: Into<String>>(figures: impl IntoIterator<Item = (Name, f64)>) -> Measures {
    figures.into_iter().map(|(name, value)| (name.into(), value)).collect()
}
