//! Random streams by name, distributions, schedules and units of time.

mod dists;
mod files;
mod model;
mod schedules;
mod streams;
mod units;

use twactor::prelude::*;
use twactor::{RandomStream, stats::Tally};
use twactor_tests::sequential;

fn stream(seed: u64, name: &str) -> RandomStream {
    Simulation::new(sequential().seed(seed)).random_stream(name)
}

/// Requires the mean of `values` to lie within four standard errors of `mean`.
#[track_caller]
fn assert_mean(what: &str, values: impl IntoIterator<Item = f64>, mean: f64) {
    let mut tally = Tally::new();
    values.into_iter().for_each(|value| tally.record(0.0, value));
    let error = tally.std_dev() / (tally.count() as f64).sqrt();
    assert!((tally.mean() - mean).abs() <= 4.0 * error, "{what}: {} for {mean}", tally.mean());
}

/// The message with which `action` panics.
#[track_caller]
fn panic_of<T>(action: impl FnOnce() -> T + std::panic::UnwindSafe) -> String {
    *std::panic::catch_unwind(action).err().expect("it should panic").downcast().unwrap()
}
