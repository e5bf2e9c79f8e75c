//! A series over time, against the values that went into it.

use twactor::prelude::*;
use twactor::rand::SeedableRng;
use twactor::rand::rngs::Xoshiro256PlusPlus;
use twactor::stats::{Level, Series, Tally};

use crate::support::*;

#[test]
fn thinning_keeps_the_mean_and_range_of_each_interval_at_any_scale() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for (first, gap) in [(0.0, 1.0), (0.0, 1e-12), (1.7e9, 1e-3), (3.0, 1e200)] {
        let (mut observed, mut steps) = (Series::of_observations(), Series::of_level());
        let (mut values, mut now) = (Vec::new(), first);
        for _ in 0..3_000 {
            let value = rng.random_range(-5.0..5.0);
            observed.record(now, value);
            steps.record(now, value);
            values.push((now, value));
            now += gap * f64::from(rng.random_range(0..4));
        }
        let end = now + gap;
        let between = |start, end| {
            let [from, to] = [start, end].map(|time| values.partition_point(|own| own.0 < time));
            (from, &values[from..to])
        };
        let mut count = 0;
        for interval in observed.intervals(end) {
            let tally: Tally =
                between(interval.start, interval.end).1.iter().map(|own| own.1).collect();
            assert_eq!((interval.min, interval.max), (tally.min(), tally.max()));
            assert!((interval.mean - tally.mean()).abs() < 1e-9);
            count += tally.count();
        }
        assert_eq!(count, 3_000);

        let intervals = steps.intervals(end);
        assert!((256..=512).contains(&intervals.len()), "{}", intervals.len());
        assert_eq!((intervals[0].start, intervals.last().unwrap().end), (first, end));
        assert!(intervals.windows(2).all(|pair| pair[0].end == pair[1].start));
        for interval in intervals {
            let (from, changes) = between(interval.start, interval.end);
            let mut level = Level::new(values[from.saturating_sub(1)].1).after(interval.start);
            changes.iter().for_each(|&(time, value)| level.set(time, value));
            assert!((interval.mean - level.mean(interval.end)).abs() < 1e-9);
        }
    }
}

#[test]
fn equal_parts_have_a_mean_where_observations_are_sparse() {
    let mut series = Series::of_observations();
    assert!(series.means(10.0, 2).iter().all(|mean| mean.is_nan()));
    for (now, value) in [(2.5, 1.0), (3.0, 2.0), (7.0, 8.0), (10.0, 4.0)] {
        series.record(now, value);
    }
    assert_eq!(series.means(10.0, 5), [1.5, 1.5, 1.5, 8.0, 4.0]);
    let json = serde_json::to_string(&series).unwrap();
    assert_eq!(serde_json::from_str::<Series>(&json).unwrap(), series);
}

#[sim_object]
struct Gauge {
    series: Series,
}

#[sim_object]
impl Gauge {
    #[handler]
    fn read(&mut self, cx: &Context<Self>, value: f64) {
        self.series.record(cx.now(), value);
    }
}

#[test]
fn a_series_in_a_field_rolls_back() {
    let mut expected = Series::of_observations();
    (0..40).for_each(|step| expected.record(f64::from(step * step), step.into()));
    with_rollbacks(|config| {
        let mut sim = Simulation::new(config);
        let (gauge, [actor]) =
            (sim.add("gauge", Gauge { series: Series::of_observations() }), actors(&mut sim));
        sim.place(gauge, 1);
        for step in 0..40 {
            let (time, read) = (f64::from(step * step), gauge.read(step.into()));
            sim.send_at(time, if step % 2 == 0 { read } else { relay(actor, 0.0, read) });
        }
        let report = run(&mut sim);
        assert!(sim.get(gauge).series == expected);
        report
    });
}
