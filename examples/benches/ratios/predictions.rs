//! Sets the predicted speedup of two workers beside the measured one.

use twactor::prelude::*;

use crate::workloads::{GRAIN, STANDARD, Workload, run_battle, sequential, workers};

fn run_phold(workload: Workload, config: Config) -> Report {
    let mut sim = Simulation::new(config);
    workload.phold.build(&mut sim);
    sim.run().until(workload.end).wait().expect("PHOLD cannot fail")
}

fn median(mut figures: Vec<f64>) -> f64 {
    figures.sort_by(f64::total_cmp);
    figures[figures.len() / 2]
}

pub fn measure(wanted: impl Fn(&str) -> bool, turns: usize) {
    type Run = fn(Config) -> Report;
    let runs: [(&str, Run); 3] = [
        ("predict: grain", |config| run_phold(GRAIN, config)),
        ("predict: standard", |config| run_phold(STANDARD, config)),
        ("predict: battle, 320 areas", |config| run_battle(config, 320)),
    ];
    for (label, run) in runs.into_iter().filter(|(label, _)| wanted(label)) {
        let turn = |_| {
            let [alone, pinned, free] = [sequential(), workers(2).pinned(true), workers(2)]
                .map(|config| run(config).wall_seconds);
            let predicted = run(workers(2).engine(Engine::Predict)).predicted_speedup;
            [predicted.expect("the run has events"), alone / pinned, alone / free]
        };
        let turns: Vec<_> = (0..turns).map(turn).collect();
        let [predicted, pinned, free] =
            [0, 1, 2].map(|index| median(turns.iter().map(|turn| turn[index]).collect()));
        println!(
            "{label:<36} predicted {predicted:.2}, measured {pinned:.2} pinned and {free:.2} by default"
        );
    }
}
