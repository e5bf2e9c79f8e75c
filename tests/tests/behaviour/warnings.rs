//! Warnings on standard error.

use std::fs::File;
use std::time::Duration;

use twactor::prelude::*;
use twactor_tests::processes::{child, is_child};
use twactor_tests::{sequential, threads};

use crate::support::*;

#[test]
fn a_run_outlives_a_warning_that_cannot_be_written() {
    if !is_child() {
        let command = || child(std::thread::current().name().unwrap(), "", None);
        let (_, warnings) = streams(command().output().unwrap());
        assert_mentions(warnings, &["has waited", "has run for over"]);
        let full = File::options().write(true).open("/dev/full").unwrap();
        let (text, _) = streams(command().stderr(full).output().unwrap());
        return assert_mentions(text, &["1 passed"]);
    }
    let mut sim = Simulation::new(sequential());
    let [hero] = heroes(&mut sim);
    sim.send_at(
        0.0,
        story!(hero, |_, cx| for _ in 0..10_001 {
            cx.sleep(1.0).await;
        }),
    );
    assert_eq!(run(&mut sim).time, 10_001.0);

    let mut sim = Simulation::new(threads(2).watchdog(Duration::from_millis(4)));
    let [actor, _] = actors(&mut sim);
    sim.send_at(1.0, act(actor, |_, _| std::thread::sleep(Duration::from_millis(500))));
    assert_eq!(run(&mut sim).outcome, Outcome::Drained);
}
