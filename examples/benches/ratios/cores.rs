//! What the second core brings to each model. Four sides run in each turn:
//!
//! | Side | What it is |
//! |---|---|
//! | sequential | The sequential engine |
//! | history | One pinned worker, which saves everything and never rolls back |
//! | 2 workers | The default engine |
//! | pair | Two independent sequential runs at once, their rates added: what two cores allow just then |
//!
//! If `BASELINE` in the environment names another build of this benchmark, the sequential engines
//! of both builds are compared too, each in a process of its own.

use std::path::Path;
use std::process::Command;
use std::{env, thread};

use twactor::prelude::*;
use twactor_examples::applications::{self, Done};

use crate::print_row;
use crate::workloads::{
    DENSE, GRAIN, LARGE, STANDARD, TIGHT, office, rate, run_battle, sequential, workers,
};

/// Runs a whole job, and gives the count of its events.
type Model = fn(Config) -> u64;

const MODELS: [(&str, Model); 14] = [
    ("cells", |config| events(applications::cells(config))),
    ("epidemic", |config| events(applications::epidemic(config))),
    ("battle", |config| run_battle(config, 320).committed),
    ("packets", |config| events(applications::packets(config))),
    ("patrols", |config| events(applications::patrols(config))),
    ("clinics", |config| events(applications::clinics(config))),
    ("queue", |config| events(applications::queue(config))),
    ("sleepers", |config| events(applications::sleepers(config))),
    ("office", |config| office(config)()),
    ("standard", |config| STANDARD.on(config)()),
    ("dense", |config| DENSE.on(config)()),
    ("large", |config| LARGE.on(config)()),
    ("tight", |config| TIGHT.on(config)()),
    ("grain", |config| GRAIN.on(config)()),
];

/// Names the model that a child process runs.
const CHILD: &str = "TWACTOR_BENCH_SEQUENTIAL";

fn events(done: Done) -> u64 {
    std::hint::black_box(done.work);
    done.report.committed
}

pub fn measure(wanted: impl Fn(&str) -> bool, turns: usize) {
    for (name, model) in MODELS {
        let label = |ratio| format!("{:<32} {ratio}", format!("cores: {name}"));
        if wanted(&label("")) {
            let turns: Vec<_> = (0..turns).map(|_| turn(model)).collect();
            for (ratio, sides) in [
                ("history / sequential", [1, 0]),
                ("2 workers / sequential", [2, 0]),
                ("2 workers / pair", [2, 3]),
            ] {
                print_row(
                    &label(ratio),
                    turns.iter().map(|turn| sides.map(|side| turn[side])).collect(),
                    "",
                );
            }
        }
        let label = format!("{:<32} sequential / the baseline's", format!("baseline: {name}"));
        if let Some(baseline) = env::var_os("BASELINE").filter(|_| wanted(&label)) {
            let builds = [env::current_exe().expect("the benchmark has a path"), baseline.into()];
            print_row(
                &label,
                (0..turns).map(|_| builds.each_ref().map(|build| in_child(build, name))).collect(),
                "",
            );
        }
    }
}

/// The rates of the four sides.
fn turn(model: Model) -> [f64; 4] {
    let on = |config: Config| rate(&|| model(config.clone()));
    let pair = || {
        thread::scope(|scope| {
            let other = scope.spawn(|| on(sequential()));
            on(sequential()) + other.join().expect("the model cannot fail")
        })
    };
    // Only a pinned worker keeps its history when alone. Any other runs the sequential loop.
    [on(sequential()), on(workers(1).pinned(true)), on(workers(2)), pair()]
}

fn in_child(build: &Path, name: &str) -> f64 {
    let output = Command::new(build).env(CHILD, name).output();
    let output = output.unwrap_or_else(|error| panic!("cannot run {}: {error}", build.display()));
    let rate = String::from_utf8_lossy(&output.stdout).trim().parse();
    rate.unwrap_or_else(|_| panic!("{} is not a build of this benchmark", build.display()))
}

/// Runs one model and prints its rate, if this process was started for that.
pub fn serve_as_child() -> bool {
    let Ok(wanted) = env::var(CHILD) else { return false };
    let (_, model) = MODELS.into_iter().find(|(name, _)| *name == wanted).expect("a model's name");
    println!("{}", rate(&|| model(sequential())));
    true
}
