//! Carries out the runs of an experiment on several threads.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::{io, panic, thread};

use super::factors::Label;
use super::warnings::RunWarnings;
use super::{Cause, Estimates, Experiment, MAX_RUNS, Measures};
use crate::engine::cores::STACK_SIZE;
use crate::sync::lock;
use crate::{Engine, Error, ErrorKind, Result, Simulation, Warning, stderr};

const DEFAULT_MAX_REPLICATIONS: usize = 1000;

/// The program's closure, which takes a case by its index.
type Model<'a> = dyn Fn(&mut Simulation, usize) -> std::result::Result<Measures, Cause> + Sync + 'a;

impl Experiment {
    /// Runs all cases, and shows what they have warned of.
    pub(super) fn carry_out(
        &self,
        factors: &[String],
        cases: &[Label],
        model: &Model,
    ) -> Result<Estimates> {
        let warnings = RunWarnings::default();
        let estimates = self.run_rounds(factors, cases, model, &warnings);
        let (warnings, mut estimates) = (warnings.show(), estimates?);
        estimates.shortfall.iter().for_each(stderr::warn);
        estimates.warnings = warnings;
        Ok(estimates)
    }

    /// Runs all cases in rounds, until the targets are met or the limit is reached.
    fn run_rounds(
        &self,
        factors: &[String],
        cases: &[Label],
        model: &Model,
        warnings: &RunWarnings,
    ) -> Result<Estimates> {
        let limit = self.check(cases)?;
        let mut runs = vec![Vec::new(); cases.len()];
        let mut round = 0..self.replications;
        loop {
            let results = self.share_out(cases.len() * round.len(), |index| {
                let (case, replication) = (index / round.len(), round.start + index % round.len());
                self.replicate(
                    (case, &cases[case].name),
                    replication,
                    warnings,
                    ended_in_warm_up,
                    |sim| model(sim, case),
                )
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
                    return Ok(estimates);
                }
            }
        }
    }

    /// Carries out one run of the case with this index and name. If it succeeds, `review` may add a
    /// warning to its own.
    pub(super) fn replicate<T>(
        &self,
        (index, case): (usize, &str),
        replication: usize,
        warnings: &RunWarnings,
        review: fn(&Simulation) -> Option<Warning>,
        run: impl FnOnce(&mut Simulation) -> std::result::Result<T, Cause>,
    ) -> Result<T> {
        let seed = self.config.seed.wrapping_add(replication as u64);
        let mut sim = match &self.trunk {
            None => Simulation::new(self.config.clone().engine(Engine::Sequential).seed(seed)),
            Some(trunk) => {
                let mut branch = lock(trunk).fork()?;
                branch.reseed(seed);
                branch
            }
        };
        sim.set_stdout(io::sink());
        sim.mute_warnings();
        let result = run(&mut sim);
        let mut own = sim.warnings();
        own.extend(result.as_ref().ok().and_then(|_| review(&sim)));
        warnings.add((index, replication), || name_run(case, seed), own);
        result.map_err(|cause| {
            let error = cause.downcast::<Error>().map_or_else(
                |cause| Error::new(ErrorKind::Model, cause.to_string()),
                |error| *error,
            );
            error.noting(&name_run(case, seed))
        })
    }

    /// Checks the settings, and gives the most replications that a case may have.
    pub(super) fn check(&self, cases: &[Label]) -> Result<usize> {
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
    pub(super) fn share_out<T: Send>(
        &self,
        runs: usize,
        run: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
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

/// Only an experiment can warn of this, since elsewhere another run may follow.
fn ended_in_warm_up(sim: &Simulation) -> Option<Warning> {
    let end = sim.unpassed_warm_up()?;
    let text = format_args!(
        "the run ended without getting past its warm-up, which lasts until {end}, so its figures \
         cover no time. Run for longer, or give `set_warm_up` an earlier time."
    );
    Some(Warning::new(sim.now(), "ended in the warm-up", text))
}

/// Tells a run from the others, in a message.
fn name_run(case: &str, seed: u64) -> String {
    if case.is_empty() { format!("seed {seed}") } else { format!("case {case}, seed {seed}") }
}
