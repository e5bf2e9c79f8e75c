//! Prints ratios of committed events per second: `cargo bench`, or `cargo bench -- WORD…` for the
//! rows that contain every word.
//!
//! The two sides of a ratio run in turn, and the median of their ratios counts, because a shared
//! machine's speed drifts. `TURNS` in the environment sets their number.

mod bare;
mod memory;
mod probed;
mod rows;
mod sleepers;
mod variants;
mod workloads;

use std::time::Instant;

use workloads::Job;

/// Millions of events a second.
fn rate(job: &Job) -> f64 {
    let started = Instant::now();
    job() as f64 / started.elapsed().as_secs_f64() / 1e6
}

fn main() {
    if memory::serve_as_child() {
        return;
    }
    let words: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let wanted = |label: &str| words.iter().all(|word| label.contains(word));
    let turns = std::env::var("TURNS").map_or(7, |turns| turns.parse().expect("TURNS is a count"));
    println!("{:<63} median  range      million events/s", "");
    for (label, sides) in rows::all().iter().filter(|(label, _)| wanted(label)) {
        let mut turns: Vec<_> = (0..turns).map(|_| sides.each_ref().map(rate)).collect();
        let ratio = |[above, below]: [f64; 2]| above / below;
        turns.sort_by(|a, b| ratio(*a).total_cmp(&ratio(*b)));
        let (least, median, most) =
            (ratio(turns[0]), turns[turns.len() / 2], ratio(turns[turns.len() - 1]));
        println!(
            "{label:<63} {:6.2}  {least:.2}-{most:.2}  {:.2} / {:.2}",
            ratio(median),
            median[0],
            median[1]
        );
    }
    memory::measure(wanted);
}
