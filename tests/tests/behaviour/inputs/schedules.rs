//! Step functions, and Poisson arrivals whose rate follows one.

use twactor::Schedule;

use super::{assert_mean, panic_of, stream};
use crate::support::*;

#[test]
fn a_schedule_has_the_values_changes_and_areas_worked_out_on_paper() {
    let once = Schedule::new([(8, 4), (12, 4), (20, 2)]);
    assert_eq!([0.0, 8.0, 19.9, 20.0, 99.0].map(|at| once.value_at(at)), [0.0, 4.0, 4.0, 2.0, 2.0]);
    assert_eq!([0.0, 8.0, 20.0].map(|at| once.next_change(at)), [Some(8.0), Some(20.0), None]);
    assert_eq!(once.integral(6.0, 30.0), 68.0);

    let daily = once.clone().repeat(24.0);
    assert!(daily.steps().eq(once.steps()) && daily.period() == Some(24.0));
    assert_eq!([0.0, 24.0, 32.0].map(|at| daily.value_at(at)), [2.0, 2.0, 4.0]);
    assert_eq!([20.0, 24.0].map(|at| daily.next_change(at)), [Some(32.0); 2]);
    assert_eq!(daily.integral(19.0, 57.0), 4.0 + 24.0 + 72.0 + 4.0);
    assert_eq!(daily.integral(0.0, f64::INFINITY), f64::INFINITY);

    let flat = Schedule::new([(1.0, 3_usize), (2.0, 3)]).repeat(5.0);
    assert_eq!((flat.value_at(0.0), flat.next_change(0.0)), (3.0, None));
    assert_eq!(flat.integral(1.0, 101.0), 300.0);
    assert_eq!(Schedule::new([(0, 2), (3, 0)]).integral(0.0, f64::INFINITY), 6.0);

    let stored = serde_json::from_str(r#"{"steps": [[8, 4], [12, 4], [20, 2]], "repeat": 24}"#);
    assert_eq!(daily, stored.unwrap());
}

#[test]
fn no_change_is_missed_or_seen_twice_where_times_are_rounded() {
    let schedule = Schedule::new([(0.0, 0), (0.1, 1), (0.3, 2)]).repeat(0.7);
    for start in [0.0, 1e9] {
        let mut time: f64 = schedule.next_change(start).unwrap();
        for _ in 0..3_000 {
            let next = schedule.next_change(time).unwrap();
            assert_eq!(schedule.value_at(next.next_down()), schedule.value_at(time));
            assert_eq!(schedule.value_at(next), (schedule.value_at(time) + 1.0) % 3.0);
            time = next;
        }
        assert!((time - start - 700.0).abs() < 0.7, "{time}");
    }
    assert_eq!(schedule.next_change(f64::INFINITY), None);
}

#[test]
fn bad_steps_are_refused() {
    assert_mentions(panic_of(|| Schedule::new([(0, 0); 0])), &["no steps"]);
    assert_mentions(panic_of(|| Schedule::new([(5, 1), (5, 2)])), &["time 5", "each time once"]);
    assert_mentions(panic_of(|| Schedule::new([(-1, 1)])), &["time -1"]);
    assert_mentions(panic_of(|| Schedule::new([(0, f64::NAN)])), &["NaN"]);
    assert_mentions(panic_of(|| Schedule::new([(24, 1)]).repeat(24.0)), &["repeat every 24"]);
    assert_mentions(
        serde_json::from_str::<Schedule>(r#"{"steps": []}"#).unwrap_err(),
        &["no steps"],
    );
    let negative = || Schedule::new([(0, 1), (9, -2)]).time_to_arrival(0.0, &mut stream(0, ""));
    assert_mentions(panic_of(negative), &["rate -2 from time 9"]);
}

#[test]
fn the_arrivals_in_each_step_are_a_poisson_count() {
    const DAYS: usize = 4_000;
    let rates = Schedule::new([(0.0, 0.0), (1.0, 3.0), (2.0, 0.0), (3.0, 0.5)]).repeat(4.0);
    let (mut rng, mut counts, mut now) = (stream(1, "arrivals"), vec![0.0; 4 * DAYS], 0.0);
    loop {
        now += rates.time_to_arrival(now, &mut rng);
        let Some(count) = counts.get_mut(now as usize) else { break };
        *count += 1.0;
    }
    for (step, (_, mean)) in rates.steps().enumerate() {
        let counts = || counts.iter().copied().skip(step).step_by(4);
        assert_mean("mean", counts(), mean);
        assert_mean("variance", counts().map(|count| (count - mean).powi(2)), mean);
        assert_mean("none", counts().map(|count| f64::from(count == 0.0)), (-mean).exp());
    }
}

#[test]
fn an_arrival_comes_when_the_area_equals_one_exponential_draw() {
    let steps = || Schedule::new([(1.0, 2.0), (1.5, 0.0), (4.0, 0.25), (6.0, 0.0)]);
    let rare = Schedule::new([(0.0, 1e-6), (1.0, 0.0)]).repeat(2.0);
    let (mut rng, mut twin) = (stream(1, "arrivals"), stream(1, "arrivals"));
    for rates in [steps(), steps().repeat(7.0), rare, Schedule::new([(0, 0)]).repeat(1.0)] {
        for now in (0..200).map(|tenths| f64::from(tenths) / 10.0) {
            let (gap, draw) = (rates.time_to_arrival(now, &mut rng), twin.exponential(1.0));
            let area = rates.integral(now, now + gap);
            let is_met = (area - draw).abs() < 1e-9 && rates.value_at(now + gap) > 0.0;
            assert!(if gap.is_finite() { is_met } else { area < draw }, "{rates:?} at {now}");
        }
    }
}
