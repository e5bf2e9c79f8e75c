//! The predictions that can be set beside the numbers in the paper's text.

use twactor::Engine;

use super::experiments::{
    DENSITIES, DIMENSIONS, ENGINES, FCFS, PREEMPT, Prediction, Predictions, SCALED, Trial,
    WORKLOADS, Workload,
};
use super::machine::BASE_STATE_BYTES;

/// One line for each. `predictions` must hold the trials of all the figures.
pub fn lines(predictions: &Predictions) -> Vec<String> {
    let sweep = |engine, workloads: &[Workload], dimensions: &[u32]| {
        let mut runs = Vec::new();
        for &workload in workloads {
            for &dimension in dimensions {
                let trial = |density| Trial::on_eight(engine, workload, dimension, density);
                runs.extend(DENSITIES.map(trial).map(|trial| predictions.of(trial)));
            }
        }
        runs
    };
    let mut lines = Vec::new();
    for dimension in DIMENSIONS {
        let runs = sweep(Engine::TimeWarp, &WORKLOADS, &[dimension]);
        lines.push(format!(
            "Time Warp, {} nodes: speedup {}, efficiency {}%, rollbacks of {} events ({})",
            1 << dimension,
            range(&runs, |run| run.speedup),
            range(&runs, |run| run.efficiency),
            range(&runs, |run| run.rollback_length),
            share(&runs, "at most 2", |run| run.rollback_length <= 2.0),
        ));
    }
    for &engine in ENGINES.iter().filter(|&&engine| engine != Engine::TimeWarp) {
        let fcfs = range(&sweep(engine, &[FCFS], &DIMENSIONS), |run| run.speedup);
        lines.push(format!("{engine} under FCFS: speedup {fcfs}"));
        let runs = sweep(engine, &PREEMPT, &DIMENSIONS);
        lines.push(format!(
            "{engine} under pre-emption: speedup {} ({}); per event, {} null messages and {} deadlocks",
            range(&runs, |run| run.speedup),
            share(&runs, "below 1", |run| run.speedup < 1.0),
            range(&runs, |run| run.null_messages_per_event),
            range(&runs, |run| run.deadlocks_per_event),
        ));
    }
    let speedup = |workload, bytes| predictions.of(Trial::with_state(workload, bytes)).speedup;
    let kept = range(&WORKLOADS, |&load| speedup(load, 2048) / speedup(load, BASE_STATE_BYTES));
    lines.push(format!("2048 bytes of state: {kept} of the speed with {BASE_STATE_BYTES}"));
    for (workload, density) in SCALED {
        let Prediction { speedup, efficiency, .. } =
            predictions.of(Trial::at_scale(workload, density, 64));
        lines.push(format!(
            "256 nodes on 64 processors, {workload}, density {density}: speedup {speedup:.1}, efficiency {efficiency:.1}%"
        ));
    }
    lines
}

fn range<T>(items: &[T], value: impl Fn(&T) -> f64) -> String {
    let least = items.iter().map(&value).fold(f64::INFINITY, f64::min);
    let most = items.iter().map(&value).fold(f64::NEG_INFINITY, f64::max);
    format!("{least:.2} to {most:.2}")
}

fn share(runs: &[Prediction], property: &str, holds: impl Fn(&Prediction) -> bool) -> String {
    format!("{property} in {} of {} runs", runs.iter().filter(|run| holds(run)).count(), runs.len())
}
