//! Observations, levels and numbers, from handlers to tables.

use std::fs;

use twactor::prelude::*;
use twactor::{ErrorKind, Experiment, Figure, testing};
use twactor_tests::{chaos, sequential, threads};

use super::shop::{build, shop, shop_with_mill, tables};
use crate::support::*;

fn outline(figure: &Figure) -> (u64, [f64; 4]) {
    (figure.count(), [figure.mean(), figure.min(), figure.quantile(0.5), figure.max()])
}

/// Observes each value, and sets a level to it.
fn publishing(values: &[(f64, f64)]) -> Simulation {
    let mut sim = Simulation::new(sequential());
    let [actor] = actors(&mut sim);
    for &(time, value) in values {
        let publish = act(actor, move |_, cx| {
            cx.observe("=wait", value);
            cx.set_level("queue", value);
        });
        sim.send_at(time, publish);
    }
    sim
}

#[test]
fn figures_match_a_case_on_paper() {
    let mut sim = publishing(&[(2.0, 50.0), (8.0, 4.0), (12.0, 9.0), (12.0, 1.0), (18.0, 2.0)]);
    run_until(&mut sim, 10.0);
    // The level was 0 for 2, 50 for 6 and 4 for 2.
    assert_eq!(outline(&sim.figures()["queue"]), (2, [30.8, 0.0, 50.0, 50.0]));

    sim.set_warm_up(10.0).unwrap();
    assert!(sim.figures()["=wait"].mean().is_nan());
    run_until(&mut sim, 20.0);
    sim.set_figure("cost", 12.5).unwrap();
    let figures = sim.figures();
    assert_eq!(outline(&figures["=wait"]), (3, [4.0, 1.0, 2.0, 9.0]));
    // It was 4 for 2, 9 for no time, 1 for 6 and 2 for 2.
    assert_eq!(outline(&figures["queue"]), (3, [1.8, 1.0, 1.0, 4.0]));
    assert_eq!(figures["queue"].series().unwrap().means(20.0, 2), [30.8, 1.8]);
    assert_eq!(
        figures.to_string(),
        "figure  kind          count  mean  min  median  p90  max\n\
         =wait   observations      3     4    1       2    9    9\n\
         cost    number               12.5\n\
         queue   level             3   1.8    1       1    4    4"
    );
    assert_mentions(
        tables(&sim),
        &[
            "\"'=wait\",\"observations\",3,4.0,1.0,2.0,9.0,9.0\n",
            "\"'=wait\",12.0,12.0625,5.0,1.0,9.0\n",
            "\"queue\",19.9375,20.0,2.0,2.0,2.0\n",
        ],
    );
}

#[test]
fn a_level_has_no_mean_until_time_has_passed_since_the_warm_up() {
    let mut sim = publishing(&[(2.0, 50.0), (11.0, 4.0), (99.0, 0.0)]);
    sim.set_warm_up(10.0).unwrap();
    for end in [5.0, 10.0] {
        assert_eq!(run_until(&mut sim, end).warnings, []);
        assert!(outline(&sim.figures()["queue"]).1.iter().all(|number| number.is_nan()));
        assert_mentions(
            sim.figures(),
            &["queue   level             0     -    -       -    -    -"],
        );
    }
    run_until(&mut sim, 12.0);
    assert_eq!(outline(&sim.figures()["queue"]), (1, [27.0, 4.0, 4.0, 50.0]));
}

#[test]
fn figures_take_booleans_and_small_integers() {
    let mut sim = Simulation::new(sequential());
    let [actor] = actors(&mut sim);
    let publish = act(actor, |_, cx| {
        [true, false, false, false].into_iter().for_each(|is_lost| cx.observe("lost", is_lost));
        cx.observe("tenth", 0.1);
        cx.set_level("stock", 6_u32);
    });
    sim.send_at(1.0, publish);
    sim.send_at(2.0, act(actor, |_, cx| cx.set_level("stock", 0)));
    run(&mut sim);
    assert_eq!(Vec::from_iter(sim.figures().into_iter().map(|own| own.1)), [0.25, 3.0, 0.1]);
}

#[test]
fn an_experiment_takes_figures_that_match_queueing_theory() {
    let estimates = Experiment::new(Config::new(), 8).run(|sim| {
        build(sim);
        sim.run().until(3_000.0).wait()?;
        sim.set_figure("p90", sim.figures()["stay"].quantile(0.9)).unwrap();
        Ok(sim.figures())
    });
    // At half load, 1 job is present on average, and a stay is exponential with a mean of 2.
    let estimates = estimates.unwrap();
    for (name, theory) in [("till[2] present", 1.0), ("stay", 2.0), ("p90", 2.0 * 10_f64.ln())] {
        let mean = estimates.tally("", name).unwrap().mean();
        assert!((mean / theory - 1.0).abs() < 0.08, "{name} is {mean}");
    }
}

#[test]
fn figures_are_the_same_on_every_engine() {
    let outcome = |config| {
        let mut sim = shop(config);
        let report = run_until(&mut sim, 40.0);
        (format!("{:?}", sim.figures()), report)
    };
    let (expected, _) = outcome(sequential());
    assert_mentions(&expected, &["gap", "stay", "till[2] present"]);
    with_rollbacks(|config| {
        let (figures, report) = outcome(config);
        assert!(figures == expected);
        report
    });
}

#[test]
fn figures_go_on_from_a_checkpoint_as_in_an_unbroken_run() {
    let folder = tempfile::tempdir().unwrap();
    let (file, mut unbroken) = (folder.path().join("shop"), shop(sequential()));
    run_until(&mut unbroken, 300.0);
    // The first checkpoint falls within the warm-up.
    shop(chaos(1)).run().until(7.0).checkpoint(&file).wait().unwrap();
    for (config, end) in [(threads(2), 33.3), (chaos(2), 300.0)] {
        let mut sim = shop(config);
        sim.resume(&file).unwrap();
        sim.run().until(end).checkpoint(&file).wait().unwrap();
        assert_eq!(tables(&sim) == tables(&unbroken), end == 300.0);
    }

    let mut sim = shop(sequential());
    sim.set_warm_up(20.0).unwrap();
    let error = sim.resume(&file).unwrap_err();
    assert_eq!((error.kind(), sim.now()), (ErrorKind::Checkpoint, 0.0));
    assert_mentions(error, &["cannot end at time 20", "from 10 until 300"]);
}

#[test]
fn a_checkpoint_grows_only_if_there_are_figures() {
    let folder = tempfile::tempdir().unwrap();
    let content = |prepare: fn(&mut Simulation)| {
        let (mut sim, file) = (Simulation::new(sequential()), folder.path().join("empty"));
        prepare(&mut sim);
        sim.run().checkpoint(&file).wait().unwrap();
        fs::read(file).unwrap().split_off(24)
    };
    let (plain, longer) = (content(|_| {}), content(|sim| sim.set_figure("cost", 1.0).unwrap()));
    assert_eq!(content(|sim| sim.set_warm_up(5.0).unwrap()), plain);
    assert!(longer.len() > plain.len() && longer.starts_with(&plain));
}

#[test]
fn stored_figures_and_warnings_still_open() {
    let file = concat!(env!("CARGO_MANIFEST_DIR"), "/stored/figures-v1.checkpoint");
    let [mut resumed, mut unbroken] = [sequential(), sequential()].map(shop_with_mill);
    resumed.resume(file).unwrap();
    assert_eq!((resumed.now(), resumed.figures()["cost"].mean()), (12.0, 7.5));
    unbroken.set_figure("cost", 7.5).unwrap();
    let warned_at = |sim| Vec::from_iter(run_until(sim, 50.0).warnings.iter().map(|own| own.time));
    assert_eq!([&mut resumed, &mut unbroken].map(warned_at), [[1.5]; 2]);
    assert_eq!(tables(&resumed), tables(&unbroken));
}

#[test]
fn what_cannot_be_a_figure_is_refused() {
    let fails = |script: fn(&Context<Actor>), parts: &[&str]| {
        let mut sim = Simulation::new(sequential());
        let [actor] = actors(&mut sim);
        sim.send_at(3.0, act(actor, move |_, cx| script(cx)));
        assert_fails(&mut sim, ErrorKind::Model, parts);
        sim.figures().all().len()
    };
    fails(|cx| cx.observe("wait", f64::NAN), &["actor[0]", "time 3", "`wait`", "NaN"]);
    fails(|cx| cx.set_level("x".repeat(257), 1.0), &["actor[0]", "257 bytes"]);
    let both = |cx: &Context<Actor>| {
        cx.observe("wait", 1.0);
        cx.set_level("wait", 1.0);
    };
    fails(both, &["time 3", "`wait`", "cx.observe", "cx.set_level"]);
    let flood = |cx: &Context<Actor>| (0..10_005).for_each(|id| cx.observe(id.to_string(), 1.0));
    assert_eq!(fails(flood, &["`10000`", "at most 10000", "cx.emit"]), 10_000);

    let mut sim = publishing(&[(1.0, 4.0)]);
    run_until(&mut sim, 5.0);
    assert_mentions(sim.set_warm_up(2.0).unwrap_err(), &["time 2", "5 or later"]);
    assert_mentions(sim.set_figure("queue", 1.0).unwrap_err(), &["`queue`", "sim.set_figure"]);
    assert_eq!(sim.figures()["queue"].mean(), 3.2);
}

#[test]
fn the_testing_tools_compare_figures() {
    let runs = Counter::default();
    let error = testing::check(5.0, |sim| {
        let ([actor], value) = (actors(sim), runs.add() as f64);
        sim.send_at(1.0, act(actor, move |_, cx| cx.observe("wait", value)));
    });
    assert_mentions(error.unwrap_err(), &["actor[0] at time 1", "1 as `wait`, then 0 as `wait`"]);
}

#[twactor::test]
#[should_panic(expected = "another figure `undone`")]
fn a_test_compares_the_numbers_that_its_body_publishes(sim: &mut Simulation) {
    players(sim, 6);
    let undone = run_until(sim, 20.0).rolled_back;
    sim.set_figure("undone", undone as f64).unwrap();
}
