//! Prints ratios of committed events per second: `cargo bench`, or `cargo bench -- WORD…` for the
//! rows that contain every word.
//!
//! The two sides of a ratio run in turn, and the median of their ratios counts, because a shared
//! machine's speed drifts.

mod bare;
mod sleepers;
mod workloads;

use std::time::Instant;

use workloads::{DENSE, GRAIN, Job, LARGE, STANDARD, TIGHT, sequential, workers};

const TURNS: usize = 5;

struct Row {
    label: String,
    sides: [Job; 2],
}

fn rows() -> Vec<Row> {
    let mut rows = Vec::new();
    let mut row = |workload: &str, ratio: &str, above, below| {
        rows.push(Row { label: format!("{workload:<18} {ratio:<28}"), sides: [above, below] });
    };
    let pholds = [
        ("standard", STANDARD),
        ("dense", DENSE),
        ("large", LARGE),
        ("tight", TIGHT),
        ("grain", GRAIN),
    ];
    for (name, phold) in pholds {
        row(name, "2 workers / bare loop", phold.on(workers(2)), phold.bare());
        row(name, "sequential / bare loop", phold.on(sequential()), phold.bare());
    }
    row("standard", "1 worker / sequential", STANDARD.on(workers(1)), STANDARD.on(sequential()));
    row("grain", "2 workers / sequential", GRAIN.on(workers(2)), GRAIN.on(sequential()));
    row("tight", "2 workers / sequential", TIGHT.on(workers(2)), TIGHT.on(sequential()));
    row("sleepers", "2 workers / bare loop", sleepers::on(STANDARD, workers(2)), STANDARD.bare());
    rows
}

/// Millions of events a second.
fn rate(job: &Job) -> f64 {
    let started = Instant::now();
    job() as f64 / started.elapsed().as_secs_f64() / 1e6
}

fn main() {
    let words: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    println!("{:<18} {:<28} median   range        million events/s", "workload", "ratio");
    for row in rows().iter().filter(|row| words.iter().all(|word| row.label.contains(word))) {
        let mut turns = [(); TURNS].map(|()| row.sides.each_ref().map(rate));
        let ratio = |[above, below]: [f64; 2]| above / below;
        turns.sort_by(|a, b| ratio(*a).total_cmp(&ratio(*b)));
        let (least, median, most) = (ratio(turns[0]), turns[TURNS / 2], ratio(turns[TURNS - 1]));
        println!(
            "{} {:6.2}   {least:.2} - {most:.2}  {:.2} / {:.2}",
            row.label,
            ratio(median),
            median[0],
            median[1]
        );
    }
}
