//! Random models give one history on every engine, and in every release.
//!
//! For a longer soak: `TWACTOR_SEEDS=10000 cargo test --workspace --release --test random_models`.
//! `TWACTOR_SEEDS=512..513` repeats one model.

use std::ops::Range;
use std::thread;

use twactor_tests::random_model::{Coverage, History, PINNED, compare_relay, travel};
use twactor_tests::sequential;

const USUAL_COUNT: u64 = 64;

fn seeds() -> Range<u64> {
    let seeds = std::env::var("TWACTOR_SEEDS").unwrap_or(USUAL_COUNT.to_string());
    let number = |text: &str| text.parse::<u64>().expect("a count, or a range such as 5..9");
    match seeds.split_once("..") {
        Some((first, end)) => number(first)..number(end),
        None => PINNED..PINNED + number(&seeds),
    }
}

#[test]
fn every_engine_commits_the_sequential_history() {
    // Most engines here use one thread, so two models run at a time.
    let half = |parity| {
        let mut coverage = Coverage::default();
        seeds().filter(|seed| seed % 2 == parity).for_each(|seed| coverage.compare(seed));
        coverage
    };
    let coverage = thread::scope(|scope| {
        let odd = scope.spawn(|| half(1));
        half(0).with(odd.join().unwrap())
    });
    println!("{coverage:?}");
    let models = seeds().count() as u64;
    // A few models, repeated after a failure, do not reach everything.
    if models < USUAL_COUNT {
        return;
    }
    assert!(coverage.rolled_back_on_threads > 0 && coverage.rolled_back_in_chaos > 100 * models);
    assert!(coverage.null_data > 0 && coverage.crossings > 0 && coverage.farthest_rollback > 2);
    assert!(
        coverage.null_messages > 0
            && coverage.deadlocks > 0
            && coverage.rolled_back_in_prediction > 0
    );
    assert!(coverage.cancelbacks > 0 && coverage.migrations > 0);
    assert!(!coverage.phrases.contains(&0), "{:?}", Coverage::PHRASES);
}

#[test]
fn a_run_that_is_resumed_on_other_engines_equals_an_unbroken_one() {
    let folder = tempfile::tempdir().unwrap();
    seeds().for_each(|seed| compare_relay(seed, &folder.path().join("model")));
}

#[test]
fn steps_and_forks_add_up_to_an_unbroken_run() {
    let mut coverage = travel::Coverage::default();
    seeds().for_each(|seed| coverage.compare_steps_and_forks(seed));
    println!("{coverage:?}");
    let travel::Coverage { rolled_back_on_threads, rolled_back_in_chaos, .. } = coverage;
    let counts = [
        rolled_back_on_threads,
        rolled_back_in_chaos,
        coverage.forks_with_waiters,
        coverage.forks_with_spawned,
    ];
    assert!(!counts.contains(&0) || (seeds().count() as u64) < USUAL_COUNT);
}

#[test]
fn going_back_finds_the_model_as_it_was() {
    let mut coverage = travel::Coverage::default();
    seeds().step_by(3).for_each(|seed| coverage.compare_going_back(seed));
    let moves_back: u64 = seeds().step_by(5).map(travel::compare_inspection).sum();
    println!("{coverage:?}, {moves_back} moves back in the inspector");
    let is_thorough = coverage.steps_back > 30 && coverage.longest_chain > 10 && moves_back > 10;
    assert!(is_thorough || (seeds().count() as u64) < USUAL_COUNT);
}

/// All engines share the code that runs handlers, so comparing them misses a change to that. The
/// file was written by release 0.1.0.
#[test]
fn the_sequential_histories_are_those_of_the_first_release() {
    let stored: Vec<_> = include_str!("../stored/random-models.txt").lines().collect();
    assert_eq!(stored.len() as u64, PINNED);
    for (seed, stored) in (0..).zip(stored) {
        assert_eq!(pin(seed), stored, "seed, events, digest, and a hash of output and states");
    }
}

fn pin(seed: u64) -> String {
    let History { text, report } = History::of(seed, sequential(), None);
    let mut hash = crc32fast::Hasher::new();
    // Statistics have tests of their own, and the place of a panic moves with any edit.
    for line in text.lines().filter(|line| !line.starts_with("statistics")) {
        let line = as_released(line);
        let parts = line.split_inclusive(' ').filter(|word| !word.contains(".rs:"));
        parts.chain(["\n"]).for_each(|word| hash.update(word.as_bytes()));
    }
    let (events, digest) = report.map_or((0, 0), |report| (report.committed, report.digest));
    format!("{seed} {events} {digest:016x} {:08x}", hash.finalize())
}

/// The error for a call to a retired object names a spawned sender and offers `mortal`. The stored
/// hashes are of a text without those.
fn as_released(line: &str) -> String {
    match line.split_once("still got this call from ") {
        Some((start, _)) => {
            format!(
                "{start}still got this call from a spawned object; cancel the call, or retire later"
            )
        }
        None => line.into(),
    }
}
