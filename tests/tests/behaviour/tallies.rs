//! A tally's accuracy where the spread is tiny beside the mean, and its stored forms.

use serde::{Deserialize, Serialize};
use twactor::Experiment;
use twactor::prelude::*;
use twactor::stats::{Histogram, Tally};
use twactor_tests::{chaos, sequential};

use crate::support::*;

/// 0, 1, … 6 steps of 2⁻²⁰ above a base, in a mixed order. Every value is exact.
fn values(base: f64, count: u32) -> impl Iterator<Item = f64> {
    (0..count).map(move |index| base + f64::from((3 * index + 4) % 7) * STEP)
}

const STEP: f64 = 1.0 / 1_048_576.0;

/// Whole rounds of 0 to 6 have the mean 3, and the mean square 4 around that.
#[track_caller]
fn assert_accurate(tally: Tally, base: f64) {
    let count = tally.count() as f64;
    let deviation = 2.0 * STEP * (count / (count - 1.0)).sqrt();
    assert!((tally.std_dev() / deviation - 1.0).abs() < 1e-9, "{tally:?}");
    assert!(((tally.mean() - base) / STEP - 3.0).abs() < 1e-4, "{tally:?}");
}

#[test]
fn a_tiny_spread_is_measured_accurately_however_it_is_gathered() {
    for base in [0.0, 1.0, 1e9, -1e9] {
        let values = Vec::from_iter(values(base, 70_000));
        assert_accurate(values.iter().copied().collect(), base);
        for len in [2, 1000, 69_999] {
            assert_accurate(
                values.chunks(len).map(|part| Tally::from_iter(part.to_vec())).sum(),
                base,
            );
        }
        let mut histogram = Histogram::new();
        values.iter().for_each(|&value| histogram.record(0.0, value));
        assert_accurate(
            [histogram.clone(), histogram].into_iter().sum::<Histogram>().tally(),
            base,
        );
    }
}

#[test]
fn equal_observations_have_no_spread() {
    for value in [0.1, 1e9 + 0.1] {
        assert_eq!(Tally::from_iter(vec![value; 10_000]).std_dev(), 0.0);
    }
}

#[test]
fn an_outlier_or_nan_after_a_tiny_spread_counts() {
    let with = |value| Tally::from_iter(values(1e9, 99).chain([value]));
    assert!((with(0.0).std_dev() / 1e8 - 1.0).abs() < 1e-12);
    assert!(with(f64::NAN).std_dev().is_nan() && with(f64::NAN).mean().is_nan());
    assert!(Tally::from_iter([f64::NAN, 5.0]).std_dev().is_nan());
}

#[test]
fn estimates_measure_a_tiny_spread_accurately() {
    let values = Vec::from_iter(values(1e9, 70));
    let estimates = Experiment::new(Config::new(), 70)
        .run(|sim| Ok([("figure", values[sim.seed() as usize % 70])]))
        .unwrap();
    assert_accurate(estimates.tally("", "figure").unwrap(), 1e9);
}

#[test]
fn as_text_a_tally_has_its_six_fields() {
    let tally = Tally::from_iter(values(1e9, 70));
    let json = serde_json::to_value(tally).unwrap();
    let names = Vec::from_iter(json.as_object().unwrap().keys());
    assert_eq!(names, ["count", "max", "min", "scatter", "sum", "warm_up"]);
    assert_eq!(serde_json::from_value::<Tally>(json).unwrap().std_dev(), tally.std_dev());
    let ordinary = Tally::from_iter([0.1, 0.7]);
    let json = serde_json::to_value(ordinary).unwrap();
    assert_eq!(serde_json::from_value::<Tally>(json).unwrap(), ordinary);
    assert_eq!(
        format!("{:?}", Tally::from_iter([1.0, 3.0])),
        "Tally { warm_up: 0.0, count: 2, sum: 4.0, scatter: 2.0, min: 1.0, max: 3.0 }"
    );
}

#[sim_object]
#[derive(Default, Serialize, Deserialize)]
struct Gauge(Tally, Histogram);

#[sim_object(persist)]
impl Gauge {
    #[handler]
    fn read(&mut self, value: f64) {
        self.0.record(0.0, value);
        self.1.record(0.0, value);
    }
}

#[test]
fn a_checkpoint_keeps_the_accuracy() {
    let file = tempfile::tempdir().unwrap();
    let file = file.path().join("gauge");
    let [(mut unbroken, gauge), (mut resumed, again)] = [sequential(), chaos(0)].map(|config| {
        let mut sim = Simulation::new(config);
        let gauge = sim.add("gauge", Gauge::default());
        (0..)
            .zip(values(1e9, 700))
            .for_each(|(time, x)| _ = sim.send_at(time.into(), gauge.read(x)));
        (sim, gauge)
    });
    unbroken.run().until(500.0).checkpoint(&file).wait().unwrap();
    resumed.resume(&file).unwrap();
    run(&mut unbroken);
    run(&mut resumed);
    let (Gauge(tally, histogram), Gauge(expected, _)) =
        (&*resumed.get(again), &*unbroken.get(gauge));
    assert_eq!([*tally, histogram.tally()], [*expected; 2]);
    assert_accurate(*tally, 1e9);
}

/// The first release gave these.
#[test]
fn ordinary_observations_give_their_pinned_figures_to_the_last_bit() {
    let tally: Tally = (1..=30).map(|index| 100.0 / f64::from(index)).collect();
    let figures = [tally.mean(), tally.std_dev(), tally.margin(0.95), tally.margin(0.9)];
    assert_eq!(
        figures,
        [13.316623769734633, 19.299389946831646, 7.2065106418345115, 5.986993707842899]
    );
}
