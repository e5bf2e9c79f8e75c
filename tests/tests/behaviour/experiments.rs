//! Statistics, distributions, replications and the test attribute.

use twactor::prelude::*;
use twactor::stats::{Histogram, Level, Tally};
use twactor::{ErrorKind, Experiment, ObjectRng};
use twactor_tests::processes::{child, is_child};
use twactor_tests::sequential;

use crate::support::*;

#[test]
fn a_tally_merges_and_its_margin_follows_students_table() {
    let parts: [Tally; 3] =
        [vec![2.0, 4.0, 4.0], vec![], vec![4.0, 5.0, 5.0, 7.0, 9.0]].map(Tally::from_iter);
    let all: Tally = parts.into_iter().sum();
    assert_eq!((all.count(), all.mean(), all.min(), all.max()), (8, 5.0, 2.0, 9.0));
    assert!((all.variance() - 32.0 / 7.0).abs() < 1e-12);
    assert!(
        [parts[1].mean(), parts[1].max(), Tally::from_iter([1.0]).margin(0.9)]
            .iter()
            .all(|figure| figure.is_nan())
    );
    for (degrees, confidence, t) in [
        (1, 0.95, 12.706),
        (2, 0.99, 9.925),
        (9, 0.95, 2.262),
        (30, 0.9, 1.697),
        (99_999, 0.95, 1.960),
    ] {
        let tally: Tally = (0..=degrees).map(f64::from).collect();
        let error = tally.std_dev() / (tally.count() as f64).sqrt();
        assert!((tally.margin(confidence) / error - t).abs() < 1e-3, "{degrees}");
    }
}

#[test]
fn levels_add_up_over_time_and_leave_out_their_warm_up() {
    let (mut a, mut b) = (Level::new(9.0).after(2.0), Level::new(1.0).after(2.0));
    a.set(1.0, 4.0);
    a.set(3.0, 0.0);
    b.add(5.0, 2.0);
    assert_eq!((a.mean(1.5), a.mean(6.0), b.mean(6.0)), (0.0, 1.0, 1.5));
    for sum in [[a, b], [b, a]].map(|pair| pair.into_iter().sum::<Level>()) {
        assert_eq!((sum.value(), sum.mean(6.0), sum.area(10.0)), (3.0, 2.5, 22.0));
    }
}

#[test]
fn a_histograms_quantiles_are_within_its_stated_error() {
    let mut halves = [Histogram::new().after(1.0), Histogram::new()];
    halves[0].record(0.5, 1e9);
    let value = |rank: i32| f64::from(rank - 500).powi(3) / 7.0;
    (1..=1000).for_each(|rank| halves[rank as usize % 2].record(1.0, value(rank)));
    let all: Histogram = halves.into_iter().sum();
    for rank in [1, 100, 499, 500, 501, 950, 1000] {
        assert!(
            (all.quantile(f64::from(rank) / 1000.0) - value(rank)).abs()
                <= 0.008 * value(rank).abs(),
            "{rank}"
        );
    }
    assert!(all.tally().count() == 1000 && Histogram::new().quantile(0.5).is_nan());
}

#[sim_object]
struct Sampler {
    draw: fn(&mut ObjectRng) -> f64,
    seen: Tally,
}

#[sim_object]
impl Sampler {
    #[init]
    fn sample(&mut self, cx: &Context<Self>) {
        (0..40_000).for_each(|_| self.seen.record(0.0, (self.draw)(&mut cx.rng())));
    }
}

#[test]
fn each_distribution_has_its_mean_and_its_deviation() {
    type Draw = fn(&mut ObjectRng) -> f64;
    let laws: [(Draw, f64, f64); 7] = [
        (|rng| rng.exponential(3.0), 3.0, 3.0),
        (|rng| rng.normal(-1.0, 2.0), -1.0, 2.0),
        (|rng| rng.log_normal(4.0, 2.0), 4.0, 2.0),
        (|rng| rng.gamma(4.0, 1.5), 6.0, 3.0),
        (|rng| rng.triangular(0.0, 3.0, 9.0), 4.0, 3.5_f64.sqrt()),
        (|rng| rng.weibull(2.0, 2.0), 1.7725, 0.9265),
        (|rng| rng.poisson(9.0) as f64, 9.0, 3.0),
    ];
    let mut sim = Simulation::new(sequential());
    let samplers =
        sim.add_group("sampler", 7, |index, _| Sampler { draw: laws[index].0, seen: Tally::new() });
    run(&mut sim);
    for (sampler, (_, mean, deviation)) in samplers.iter().zip(laws) {
        let seen = sim.get(sampler).seen;
        assert!(
            (seen.mean() - mean).abs() < seen.margin(0.9999)
                && (seen.std_dev() / deviation - 1.0).abs() < 0.03,
            "{seen:?}"
        );
    }
    sim.add("faulty", Sampler { draw: |rng| rng.triangular(0.0, 5.0, 1.0), seen: Tally::new() });
    assert_fails(&mut sim, ErrorKind::Model, &["triangular", "experiments.rs"]);
}

/// An M/M/1 queue with an arrival for each unit of time.
#[sim_object]
struct Queue {
    service: f64,
    free_at: f64,
    waits: Histogram,
}

#[sim_object]
impl Queue {
    #[init]
    async fn run(&mut self, cx: &Context<Self>) {
        loop {
            cx.sleep(cx.rng().exponential(1.0)).await;
            self.waits.record(cx.now(), (self.free_at - cx.now()).max(0.0));
            self.free_at = self.free_at.max(cx.now()) + cx.rng().exponential(self.service);
        }
    }
}

fn mean_wait(sim: &mut Simulation, service: f64) -> twactor::Result<[(&'static str, f64); 1]> {
    let queue =
        sim.add("queue", Queue { service, free_at: 0.0, waits: Histogram::new().after(50.0) });
    sim.run().until(800.0).wait()?;
    Ok([("wait", sim.get(queue).waits.tally().mean())])
}

#[test]
fn intervals_cover_the_true_wait_as_often_as_they_claim() {
    let (trials, truth) = (200, 0.5 * 0.5 / (1.0 - 0.5));
    let waits = (0..trials).map(|trial| {
        let experiment = Experiment::new(Config::new().seed(8 * trial), 8);
        experiment.run(|sim| Ok(mean_wait(sim, 0.5)?)).unwrap().tally("", "wait").unwrap()
    });
    let waits: Vec<_> = waits.collect();
    // Each range is three standard deviations of a binomial count.
    for (confidence, range) in [(0.95, 181..=199), (0.5, 79..=121)] {
        let covered = waits
            .iter()
            .filter(|wait| (wait.mean() - truth).abs() <= wait.margin(confidence))
            .count();
        assert!(range.contains(&covered), "{covered} at {confidence}");
    }
}

#[test]
fn a_sweep_compares_its_cases_on_common_random_numbers_whatever_the_threads() {
    let sweep = |workers| {
        Experiment::new(Config::new().workers(workers), 10)
            .sweep([0.5, 0.52], |sim, &service| Ok(mean_wait(sim, service)?))
    };
    let (estimates, alone) = (sweep(3).unwrap(), sweep(1).unwrap());
    assert_eq!(estimates.to_string(), alone.to_string());
    let [(_, third)] = mean_wait(&mut Simulation::new(Config::new().seed(2)), 0.52).unwrap();
    assert_eq!(estimates.values("0.52", "wait").unwrap()[2], third);
    let (gain, one) = (
        estimates.difference("0.52", "0.5", "wait").unwrap(),
        estimates.tally("0.5", "wait").unwrap(),
    );
    assert!(gain.mean() > gain.margin(0.99) && 4.0 * gain.margin(0.95) < one.margin(0.95));
}

#[test]
fn estimates_print_as_a_table_and_as_csv_and_failures_name_their_run() {
    let experiment = Experiment::new(Config::new().workers(1), 3);
    let count = Counter::default();
    let estimates = experiment
        .sweep(["=a"], |_, _| Ok([("size", 4.0 + count.add() as f64), ("none", f64::NAN)]))
        .unwrap();
    let expected = "case  measure  mean  ± (95%)  runs\n=a    size      5.0      2.5     3\n=a    none        -        -     0";
    assert_eq!(estimates.to_string(), expected);
    let mut csv = Vec::new();
    estimates.write_csv(&mut csv).unwrap();
    assert_mentions(
        String::from_utf8(csv).unwrap(),
        &["\"std_dev\"\n\"'=a\",\"size\",3,5.0,2.5158", "\"none\",0,"],
    );

    let error =
        experiment.sweep([1.0, -1.0], |sim, &service| Ok(mean_wait(sim, service)?)).unwrap_err();
    assert_mentions(error, &["`run` of queue", "(case -1, seed 0)"]);
    assert_mentions(
        experiment.sweep([1, 1], |_, _| Ok([("x", 0.0)])).unwrap_err(),
        &["given twice"],
    );
    for replications in [0, usize::MAX] {
        assert_mentions(
            Experiment::new(Config::new(), replications).run(|_| Ok([("x", 0.0)])).unwrap_err(),
            &["1 to 1000000"],
        );
    }
}

#[twactor::test(seeds = 2, engines = ["chaos", "hierarchical", "null-message"])]
async fn a_test_may_be_async_and_choose_its_engines(sim: &mut Simulation) -> twactor::Result<()> {
    players(sim, 4);
    assert!(sim.run().until(10.0).await?.committed > 8);
    Ok(())
}

/// It fails only in a child process, which the next test starts.
#[twactor::test(engines = ["chaos"])]
fn speculation_is_asserted_against(sim: &mut Simulation) {
    players(sim, 6);
    assert!(run_until(sim, 30.0).rolled_back == 0 || !is_child());
}

#[test]
fn a_failing_test_prints_the_command_that_repeats_it() {
    let name = "experiments::speculation_is_asserted_against";
    let fail = |case: Option<&str>| {
        let output = child(name, "child", None)
            .envs(case.map(|case| ("TWACTOR_CASE", case)))
            .output()
            .unwrap();
        (!output.status.success()).then(|| String::from_utf8(output.stderr).unwrap())
    };
    assert_mentions(
        fail(None).unwrap(),
        &[&format!("TWACTOR_CASE=chaos,0,0 cargo test -p twactor-tests -- --exact {name}")],
    );
    assert_mentions(fail(Some("chaos,7,3")).unwrap(), &["TWACTOR_CASE=chaos,7,3 "]);
    assert_eq!(fail(Some("sequential,0,0")), None);
}
