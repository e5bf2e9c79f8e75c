//! Random models give one history on every engine.
//!
//! For a longer soak: `TWACTOR_SEEDS=10000 cargo test --release --test random_models`.

use twactor_tests::random_model::Coverage;

#[test]
fn every_engine_commits_the_sequential_history() {
    let seeds = std::env::var("TWACTOR_SEEDS").map_or(150, |seeds| seeds.parse().expect("a count"));
    let mut coverage = Coverage::default();
    (0..seeds).for_each(|seed| coverage.compare(seed));
    println!("{coverage:?}");
    assert!(coverage.rolled_back_on_threads > 0 && coverage.rolled_back_in_chaos > 100 * seeds);
    assert!(coverage.null_messages > 0 && coverage.crossings > 0 && coverage.farthest_rollback > 2);
    assert!(
        coverage.cancelbacks > 0 && coverage.migrations > 0 && !coverage.phrases.contains(&0),
        "{:?}",
        Coverage::PHRASES
    );
}
