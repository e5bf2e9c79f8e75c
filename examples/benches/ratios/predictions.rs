//! Sets the predicted speedup of two workers beside the measured one, and predicts that of more.

use std::time::Duration;

use twactor::Costs;
use twactor::prelude::*;
use twactor_examples::applications;

use crate::workloads::{
    GRAIN, STANDARD, Workload, phold, run_battle, run_ground, run_office, sequential, workers,
};

type Run = fn(Config) -> Report;

const BATTLE: (&str, Run) = ("battle", |config| run_battle(config, 320));
const FAT_TREE: (&str, Run) =
    ("packets, links", |config| applications::packets_with_links(config).report);
const MODELS: [(&str, Run); 12] = [
    ("cells", |config| applications::cells(config).report),
    ("epidemic", |config| applications::epidemic(config).report),
    BATTLE,
    ("ground", |config| run_ground(config, 256)),
    ("packets", |config| applications::packets(config).report),
    FAT_TREE,
    ("patrols", |config| applications::patrols(config).report),
    ("clinics", |config| applications::clinics(config).report),
    ("sleepers", |config| applications::sleepers(config).report),
    ("office", run_office),
    ("standard", |config| run_phold(STANDARD, config)),
    ("grain", |config| run_phold(GRAIN, config)),
];

fn run_phold(workload: Workload, config: Config) -> Report {
    let mut sim = Simulation::new(config);
    workload.phold.build(&mut sim);
    sim.run().until(workload.end).wait().expect("PHOLD cannot fail")
}

fn median(mut figures: Vec<f64>) -> f64 {
    figures.sort_by(f64::total_cmp);
    figures[figures.len() / 2]
}

fn predicting(count: usize) -> Config {
    workers(count).engine(Engine::Predict)
}

fn speedup(report: Report) -> f64 {
    report.predicted_speedup.expect("the run has events")
}

pub fn measure(wanted: impl Fn(&str) -> bool, turns: usize) {
    let rows = |group: &'static str, models: &[(&'static str, Run)]| {
        let rows = models.iter().map(|&(name, run)| (format!("{group}: {name}"), run));
        rows.filter(|(label, _)| wanted(label)).collect::<Vec<_>>()
    };
    for (label, run) in rows("predict", &MODELS) {
        let turn = |_| {
            let [alone, pinned, free] = [sequential(), workers(2).pinned(true), workers(2)]
                .map(|config| run(config).wall_seconds);
            [speedup(run(predicting(2))), alone / pinned, alone / free]
        };
        let turns: Vec<_> = (0..turns).map(turn).collect();
        let [predicted, pinned, free] =
            [0, 1, 2].map(|index| median(turns.iter().map(|turn| turn[index]).collect()));
        println!(
            "{label:<36} predicted {predicted:.2}, measured {pinned:.2} pinned and {free:.2} by default"
        );
    }
    for (model, counts) in [(BATTLE, &[4, 16, 64][..]), (FAT_TREE, &[4, 8])] {
        for (label, run) in rows("many workers", &[model]) {
            let alone = run(sequential());
            let each = Duration::from_secs_f64(alone.wall_seconds / alone.committed as f64);
            for &count in counts {
                let timed = median((0..turns).map(|_| speedup(run(predicting(count)))).collect());
                let given = speedup(run(predicting(count).costs(Costs::new().event(each))));
                println!(
                    "{label:<36} {count} workers: predicted {timed:.2}, and {given:.2} with event={each:?}"
                );
            }
        }
    }
    count_contention(wanted);
}

/// Counts what the workers write to shared memory. The time of an event is given, so the counts
/// repeat exactly.
fn count_contention(wanted: impl Fn(&str) -> bool) {
    type Scaled = fn(Config, usize) -> Report;
    let models: [(&str, u64, Scaled); 3] = [
        ("battle, 5 areas a worker", 280, |config, count| run_battle(config, 5 * count)),
        ("battle, 320 areas", 280, |config, _| run_battle(config, 320)),
        ("PHOLD, 1,024 a worker", 80, |config, count| {
            run_phold(phold(1024 * count as u32, 1, 0.25, 0.0, 100.0, 0), config)
        }),
    ];
    for (name, nanoseconds, run) in models {
        let label = format!("contention: {name}");
        for count in [2, 8, 64].into_iter().filter(|_| wanted(&label)) {
            let costs = Costs::new().event(Duration::from_nanos(nanoseconds));
            let counts =
                run(predicting(count).costs(costs), count).contention.expect("it has events");
            let [locks, writes, reports, mail_batches] =
                [counts.locks, counts.shared_writes, counts.gvt_reports, counts.mail_batches]
                    .map(|own| 1e3 * own as f64 / counts.events as f64);
            println!(
                "{label:<40} {count:2} workers, in 1,000 events: {locks:.1} locks, {writes:.1} shared writes, {reports:.1} reports for GVT, {mail_batches:.1} batches of mail"
            );
        }
    }
}
