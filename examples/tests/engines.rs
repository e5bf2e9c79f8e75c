//! Every example gives the sequential history on every engine.

mod support;

use support::engines::{chaotic, conservative, optimistic, sequential};
use support::models::{self, History, run_until};
use twactor_examples::teaching::{Model, bank, fuel_station, machine_shop};

/// The conservative engines run only until `early_end`. Gives the history until `end`.
fn assert_repeats(model: Model, early_end: f64, end: f64) -> History {
    let (early, _) = run_until(early_end, model, sequential());
    assert!(early.committed > 50, "{early:?}");
    for config in conservative() {
        assert_eq!(run_until(early_end, model, config.clone()).0, early, "{config:?}");
    }
    let (expected, _) = run_until(end, model, sequential());
    for config in optimistic() {
        assert_eq!(run_until(end, model, config.clone()).0, expected, "{config:?}");
    }
    let mut rolled_back = 0;
    for config in chaotic() {
        let (history, report) = run_until(end, model, config.clone());
        assert_eq!(history, expected, "{config:?}");
        rolled_back += report.rolled_back;
    }
    assert!(rolled_back > 0);
    expected
}

#[test]
fn battle() {
    assert!(assert_repeats(models::battle, 40.0, 120.0).output.contains("is shot down"));
}

#[test]
fn office() {
    assert!(assert_repeats(models::office, 8.2, 9.0).committed > 10_000);
}

#[test]
fn emergency() {
    let logged: Model = |sim| {
        let steps = sim.collect_records::<support::emergency::Step>();
        let figures = models::emergency(sim);
        Box::new(move |sim| format!("{} {}", figures(sim), serde_json::json!(steps.take())))
    };
    assert!(assert_repeats(logged, 300.0, 3200.0).results.contains("leaves"));
}

#[test]
fn ground() {
    let history = assert_repeats(models::ground, 50.0, 120.0);
    assert!(history.output.contains("is destroyed") && history.dropped_calls > 50);
}

#[test]
fn phold() {
    assert!(assert_repeats(models::phold, 20.0, 50.0).committed > 3000);
}

#[test]
fn adder() {
    assert_repeats(models::adder, 200.0, 1000.0);
}

#[test]
fn bank() {
    assert_repeats(bank::build, bank::END, bank::END);
}

#[test]
fn machine_shop() {
    assert_repeats(machine_shop::build, machine_shop::END, machine_shop::END);
}

#[test]
fn fuel_station() {
    assert_repeats(fuel_station::build, fuel_station::END, fuel_station::END);
}
