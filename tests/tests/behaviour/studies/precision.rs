//! Running until an interval is narrow enough.

use twactor::prelude::*;
use twactor::rand::SeedableRng;
use twactor::rand::rngs::Xoshiro256PlusPlus;
use twactor::{Estimates, Experiment};

use crate::support::*;

/// Uniform draws from 0 up to the case, whose deviation is the case over √12.
fn uniform(experiment: Experiment) -> twactor::Result<Estimates> {
    experiment.sweep([11.0, 12.0], |sim, &top| {
        let draw: f64 = Xoshiro256PlusPlus::seed_from_u64(sim.seed()).random();
        Ok([("x", top * draw), ("never", f64::NAN)])
    })
}

fn experiment(workers: usize) -> Experiment {
    Experiment::new(Config::new().workers(workers), 10)
}

#[test]
fn an_experiment_stops_near_the_runs_that_theory_asks_for_whatever_the_workers() {
    type Aim = fn(Experiment) -> Experiment;
    // (1.96 · deviation / margin)² runs are needed.
    let aims: [(Aim, f64); 3] = [
        (|e| e.until_margin("x", 0.5), 184.4),
        (|e| e.until_margin("x", 5.0).until_relative_margin("x", 0.1), 128.1),
        (|e| e.until_difference_margin("11", "x", 0.06), 88.9),
    ];
    for (aim, needed) in aims {
        let [alone, shared] = [1, 3].map(|workers| uniform(aim(experiment(workers))).unwrap());
        let values = alone.values("12", "x").unwrap();
        assert_eq!(values, shared.values("12", "x").unwrap());
        assert!(alone.is_precise() && !alone.to_string().contains("limit"));
        assert!((0.8..1.3).contains(&(values.len() as f64 / needed)), "{}", values.len());
        let at_once = uniform(Experiment::new(Config::new(), values.len())).unwrap();
        assert_eq!(at_once.to_string(), alone.to_string());
    }
}

#[test]
fn an_experiment_that_reaches_its_limit_says_so() {
    let capped = uniform(experiment(2).until_margin("x", 0.5).max_replications(25)).unwrap();
    assert!(!capped.is_precise());
    assert_eq!(capped.tally("11", "x").unwrap().count(), 25);
    for text in [capped.to_string(), capped.compare("11").unwrap().to_string()] {
        assert_mentions(text, &["limit of 25", "`x` in the case `12`", "not 0.5", "worst of 2"]);
    }
    let empty = uniform(experiment(2).until_margin("never", 1.0).max_replications(12)).unwrap();
    assert_mentions(empty, &["`never`", "has no interval"]);
    let one_sided = experiment(1).until_margin("x", 1.0).max_replications(12);
    let one_sided = one_sided.sweep(["x", "y"], |_, &name| Ok([(name, 1.0)])).unwrap();
    assert_mentions(one_sided, &["`x` in the case `y`", "has no interval"]);
}

#[test]
fn unusable_targets_are_refused() {
    for (experiment, why) in [
        (experiment(1).until_margin("y", 1.0), "`x`, `never`"),
        (experiment(1).until_margin("x", 0.0), "cannot be 0"),
        (experiment(1).until_margin("x", f64::NAN), "cannot be NaN"),
        (experiment(1).until_relative_margin("x", 5.0), "0.05 for 5%"),
        (experiment(1).until_difference_margin("13", "x", 1.0), "`11`, `12`"),
        (experiment(1).max_replications(9), "starts with 10"),
        (experiment(1).max_replications(usize::MAX), "1 to 1000000"),
    ] {
        assert_mentions(uniform(experiment).unwrap_err(), &[why]);
    }
}
