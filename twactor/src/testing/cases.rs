//! Runs the body of a `#[twactor::test]` on each engine and seed, and compares the runs.

use std::fmt::{self, Debug};
use std::panic::{self, AssertUnwindSafe};

use super::judge::{Judge, in_results};
use crate::observe::ModelResults;
use crate::simulation::Journal;
use crate::{Config, Engine, Simulation};

/// The environment variable that selects one case, to repeat a failure.
const VARIABLE: &str = "TWACTOR_CASE";

/// A test's name and options, as the macro writes them.
pub struct Test {
    pub package: &'static str,
    /// The test function's path, with the name of its crate in front.
    pub path: &'static str,
    /// How many seeds to try, counting from 0.
    pub seeds: u64,
    pub engines: &'static [&'static str],
}

/// What a test may return.
#[diagnostic::on_unimplemented(message = "a test returns nothing or a `Result`, and not `{Self}`")]
pub trait Passes {
    /// The text of the error, if the test has failed.
    fn failure(self) -> Option<String>;
}

impl Passes for () {
    fn failure(self) -> Option<String> {
        None
    }
}

impl<T, E: Debug> Passes for Result<T, E> {
    fn failure(self) -> Option<String> {
        self.err().map(|error| format!("{error:?}"))
    }
}

/// One run of a test's body. It displays as the value of [`VARIABLE`] that selects it.
#[derive(Clone, Copy)]
struct Case {
    engine: Engine,
    seed: u64,
    schedule: u64,
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{},{},{}", self.engine, self.seed, self.schedule)
    }
}

impl Case {
    fn parse(text: &str) -> Option<Self> {
        let [engine, seed, schedule] = text.split(',').collect::<Vec<_>>()[..] else { return None };
        Some(Self {
            engine: engine.parse().ok()?,
            seed: seed.parse().ok()?,
            schedule: schedule.parse().ok()?,
        })
    }

    /// Whether the engine follows a seeded schedule on one thread.
    fn is_scheduled(engine: Engine) -> bool {
        matches!(engine, Engine::Chaos | Engine::HierarchicalChaos)
    }

    fn config(self) -> Config {
        let config = Config::new().engine(self.engine).seed(self.seed).schedule_seed(self.schedule);
        if Self::is_scheduled(self.engine) { config } else { config.workers(2).pinned(true) }
    }
}

impl Test {
    /// The runs to make. Each seed's first is sequential, for the others to be compared with.
    fn cases(&self) -> Vec<Case> {
        let oracle = |seed| Case { engine: Engine::Sequential, seed, schedule: 0 };
        if let Ok(text) = std::env::var(VARIABLE) {
            let case = Case::parse(&text);
            let case = case.unwrap_or_else(|| {
                panic!(
                    "{VARIABLE} is `{text}`; write it as ENGINE,SEED,SCHEDULE, such as chaos,0,1"
                )
            });
            return [oracle(case.seed)]
                .into_iter()
                .chain(Some(case).filter(|case| case.engine != Engine::Sequential))
                .collect();
        }
        let engines =
            self.engines.iter().map(|name| name.parse().unwrap_or_else(|error| panic!("{error}")));
        let engines: Vec<Engine> = engines.filter(|&engine| engine != Engine::Sequential).collect();
        let mut cases = Vec::new();
        for seed in 0..self.seeds {
            cases.push(oracle(seed));
            for &engine in &engines {
                let schedules =
                    if Case::is_scheduled(engine) { 2 * seed..2 * seed + 2 } else { 0..1 };
                cases.extend(schedules.map(|schedule| Case { engine, seed, schedule }));
            }
        }
        cases
    }

    /// The hint that tells how to repeat one case.
    fn command(&self, case: Case) -> String {
        let name = self.path.split_once("::").map_or(self.path, |(_, name)| name);
        format!("to repeat it: {VARIABLE}={case} cargo test -p {} -- --exact {name}", self.package)
    }

    #[track_caller]
    pub fn run<R: Passes>(&self, body: impl Fn(&mut Simulation) -> R) {
        let (mut oracle, mut judge) = (Journal::default(), Judge::default());
        let mut expected = ModelResults::default();
        for case in self.cases() {
            let mut sim = Simulation::new(case.config());
            sim.set_stdout(std::io::sink());
            sim.open_journal();
            let failure = panic::catch_unwind(AssertUnwindSafe(|| body(&mut sim).failure()))
                .unwrap_or_else(|panic| {
                    eprintln!("{}", self.command(case));
                    panic::resume_unwind(panic)
                });
            if let Some(failure) = failure {
                panic!("{failure}\n{}", self.command(case));
            }
            let (journal, results) = (sim.close_journal(), sim.results());
            if case.engine == Engine::Sequential {
                (oracle, expected) = (journal, results);
                continue;
            }
            let difference = judge
                .in_common_events(&oracle, &journal)
                .or_else(|| judge.in_the_rest(&oracle, &journal))
                .or_else(|| in_results(&expected, &results));
            if let Some(difference) = difference {
                panic!(
                    "a sequential run and one on the {} engine differ: {difference}. \
                     `twactor::testing::check` finds the handler that hidden state comes from\n{}",
                    case.engine,
                    self.command(case)
                );
            }
        }
        judge.report(&format!("the test `{}`", self.path));
    }
}

/// Runs the body of an async test on a tokio runtime of its own.
pub fn block_on<R>(body: impl Future<Output = R>) -> R {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    runtime.expect("cannot start a tokio runtime").block_on(body)
}
