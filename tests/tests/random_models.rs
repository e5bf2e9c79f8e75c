//! Random models give one history on every engine.
//!
//! For a longer soak: `TWACTOR_SEEDS=10000 cargo test --release --test random_models`.

use twactor::rand::SeedableRng;
use twactor::rand::rngs::StdRng;
use twactor_tests::random_model::{Coverage, History, any_engine};
use twactor_tests::sequential;

fn seeds() -> u64 {
    std::env::var("TWACTOR_SEEDS").map_or(150, |seeds| seeds.parse().expect("a count"))
}

#[test]
fn every_engine_commits_the_sequential_history() {
    let mut coverage = Coverage::default();
    (0..seeds()).for_each(|seed| coverage.compare(seed));
    println!("{coverage:?}");
    assert!(coverage.rolled_back_on_threads > 0 && coverage.rolled_back_in_chaos > 100 * seeds());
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
    for seed in 0..seeds() {
        let mut rng = StdRng::seed_from_u64(seed);
        let relayed = History::relayed(seed, || any_engine(&mut rng), &folder.path().join("model"));
        let oracle = History::of(seed, sequential(), None).without_actions();
        relayed.without_actions().assert_equals(&oracle, &format!("model {seed}"));
    }
}
