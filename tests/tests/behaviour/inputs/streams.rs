//! Random streams by name.

use std::collections::BTreeSet;

use twactor::RandomStream;
use twactor::prelude::*;
use twactor_tests::{Transcript, sequential};

use super::{assert_mean, stream};
use crate::support::*;

#[test]
fn a_stream_follows_from_the_seed_the_name_and_the_keys_alone() {
    let (mut sim, _output) = Transcript::of(sequential().seed(7));
    players(&mut sim, 3);
    run_until(&mut sim, 5.0);
    let (fresh, mut used) = (stream(7, "door"), sim.random_stream("door"));
    assert_eq!(used, fresh);
    used.exponential(1.0);
    assert_ne!(used, fresh);
    assert_eq!(used.split(3_u8), fresh.split(3_usize));
    assert_eq!(used.split(String::from("age")), fresh.split("age"));

    let mut all = vec![stream(8, "door"), stream(7, "doors"), stream(7, ""), fresh.split("")];
    all.extend([fresh.split(1).split(2), fresh.split(2).split(1), fresh.split(1).split(1)]);
    all.extend((-500..500).map(|key| fresh.split(key)).chain([fresh.split("1"), fresh.clone()]));
    let firsts: BTreeSet<_> = all.iter_mut().map(RandomStream::next_u64).collect();
    assert_eq!(firsts.len(), all.len());
}

#[test]
fn streams_of_neighbouring_keys_are_uniform_and_uncorrelated() {
    let root = stream(1, "patients");
    let firsts: Vec<f64> = (0..20_000).map(|key| root.split(key).random::<f64>() - 0.5).collect();
    assert_mean("mean", firsts.iter().copied(), 0.0);
    assert_mean("variance", firsts.iter().map(|first| first * first), 1.0 / 12.0);
    assert_mean("covariance", firsts.windows(2).map(|pair| pair[0] * pair[1]), 0.0);
}

/// Models record results that follow from these: never update them.
#[test]
fn streams_are_the_same_in_every_release() {
    let root = stream(7, "door");
    let firsts = [root.clone(), root.split(1), root.split("age")].map(|mut one| one.next_u64());
    assert_eq!(format!("{firsts:x?}"), "[6fb0b80769767acb, 9215d4d39629d5fe, 133f561d03aa7b12]");
}

#[twactor::process]
async fn door(cx: &Context<Process>, mut arrivals: RandomStream, admits_one_in: u32) {
    for number in 0..20_u32 {
        cx.sleep(arrivals.exponential(6.0)).await;
        if number % admits_one_in == 0 {
            let (need, _): (f64, u64) = (arrivals.split(number).random(), cx.rng().random());
            writeln!(cx, "{number} at {} needs {need}", cx.now());
        }
    }
}

#[test]
fn turning_customers_away_leaves_the_others_as_they_were() {
    let [all, some] = [1, 2].map(|admits_one_in| {
        let (mut sim, output) = Transcript::of(sequential());
        sim.start(door(sim.random_stream("arrivals"), admits_one_in));
        run(&mut sim);
        output.text()
    });
    assert_eq!(all.lines().count(), 20);
    assert!(all.lines().step_by(2).eq(some.lines()));
}
