//! What the second core brings to each model. Four sides run in each turn:
//!
//! | Side | What it is |
//! |---|---|
//! | sequential | The sequential engine |
//! | history | One pinned worker, which saves everything and never rolls back |
//! | 2 workers | The default engine |
//! | pair | Two independent sequential runs at once, their rates added: what two cores allow just then |

use std::thread;

use twactor::prelude::*;
use twactor_examples::applications::{self, Done};

use crate::print_row;
use crate::workloads::{
    DENSE, GRAIN, LARGE, STANDARD, TIGHT, office, rate, run_battle, run_ground, sequential, workers,
};

/// Runs a whole job, and gives the count of its events.
type Model = fn(Config) -> u64;

pub const MODELS: [(&str, Model); 17] = [
    ("cells", |config| events(applications::cells(config))),
    ("epidemic", |config| events(applications::epidemic(config))),
    ("battle", |config| run_battle(config, 320).committed),
    ("ground", |config| run_ground(config, 256).committed),
    ("packets", |config| events(applications::packets(config))),
    ("patrols", |config| events(applications::patrols(config))),
    ("clinics", |config| events(applications::clinics(config))),
    ("queue", |config| events(applications::queue(config))),
    ("queue, processes", |config| events(applications::queue_of_processes(config))),
    ("network", |config| events(applications::network(config))),
    ("sleepers", |config| events(applications::sleepers(config))),
    ("office", |config| office(config)()),
    ("standard", |config| STANDARD.on(config)()),
    ("dense", |config| DENSE.on(config)()),
    ("large", |config| LARGE.on(config)()),
    ("tight", |config| TIGHT.on(config)()),
    ("grain", |config| GRAIN.on(config)()),
];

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
