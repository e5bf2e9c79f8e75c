//! Signals that pass, and signals that stay fired.

use twactor::prelude::*;
use twactor::resources::Signal;
use twactor_tests::{Transcript, chaos, sequential};

use crate::support::*;

#[twactor::process(persist = "listener")]
async fn listener(cx: &Context<Process>, bell: Addr<Signal<u8>>, from: f64, patience: f64) {
    cx.sleep(from).await;
    let heard = cx.timeout(patience, bell.wait(cx)).await;
    writeln!(cx, "{from} to {}: {heard:?}", cx.now());
}

#[twactor::process(persist = "ringer")]
async fn ringer(cx: &Context<Process>, bell: Addr<Signal<u8>>) {
    for value in 1..=3 {
        cx.sleep(10.0).await;
        bell.fire(cx, value);
    }
}

/// The bell is fired at 10, 20 and 30, and cleared at 25.
fn build(config: Config, bell: Signal<u8>) -> (Simulation, Transcript, Addr<Signal<u8>>) {
    let (mut sim, output) = Transcript::of(config);
    sim.register::<Signal<u8>>("bell");
    let bell = sim.add("bell", bell);
    sim.start(ringer(bell));
    sim.send_at(25.0, bell.clear());
    // The fourth gives up at the very time of the first firing.
    for (from, patience) in [(2, 99), (1, 99), (3, 4), (4, 6), (12, 99), (22, 99), (26, 99)] {
        sim.start(listener(bell, from.into(), patience.into()));
    }
    (sim, output, bell)
}

const FIRST: &str = "3 to 7: None\n4 to 10: None\n1 to 10: Some(1)\n2 to 10: Some(1)\n";
const LATCHED: &str = "12 to 12: Some(1)\n22 to 22: Some(2)\n26 to 30: Some(3)\n";

#[test]
fn a_signal_wakes_those_who_wait_in_the_order_in_which_they_came() {
    with_rollbacks(|config| {
        let (mut sim, output, bell) = build(config, Signal::new());
        let report = run(&mut sim);
        let later = "12 to 20: Some(2)\n22 to 30: Some(3)\n26 to 30: Some(3)\n";
        assert_eq!(output.text(), [FIRST, later].concat());
        let (queue, fired) = (sim.get(bell).queue(), sim.get(bell).fired().copied());
        assert_eq!((queue.served(), queue.gave_up(), queue.waits().total()), (5, 2, 37.0));
        assert_eq!(fired, None);
        report
    });
}

#[test]
fn a_latched_signal_stays_fired_until_it_is_cleared() {
    with_rollbacks(|config| {
        let (mut sim, output, bell) = build(config, Signal::new().latched().after(11.0));
        let report = run(&mut sim);
        assert_eq!(output.text(), [FIRST, LATCHED].concat());
        let (queue, fired) = (sim.get(bell).queue(), sim.get(bell).fired().copied());
        assert_eq!((queue.served(), queue.gave_up(), fired), (3, 0, Some(3)));
        report
    });
}

#[test]
fn a_signal_resumes_with_its_waiters_and_its_value() {
    let folder = tempfile::tempdir().unwrap();
    for pause in [5.0, 11.0, 27.0] {
        let file = folder.path().join("bell");
        let (mut sim, before, _) = build(sequential(), Signal::new().latched());
        sim.run().until(pause).checkpoint(&file).wait().unwrap();
        let (mut sim, after, _) = build(chaos(0), Signal::new().latched());
        sim.resume(&file).unwrap();
        run(&mut sim);
        assert_eq!(before.text() + &after.text(), [FIRST, LATCHED].concat());
    }
}

#[test]
fn a_dropped_wait_leaves_nothing_in_the_signal() {
    let mut sim = Simulation::new(sequential());
    let (bell, [hero]) = (sim.add("bell", Signal::<u8>::new()), heroes(&mut sim));
    let impatient = story!(hero, |_, cx| {
        drop(bell.wait(cx));
        cx.timeout(0.0, bell.wait(cx)).await;
        cx.timeout(1.0, bell.wait(cx)).await;
    });
    sim.send_at(0.0, impatient);
    let before = run(&mut sim).committed;
    assert_eq!(sim.get(bell).queue().length().value(), 0.0);
    sim.send_at(5.0, bell.trigger(1));
    assert_eq!((run(&mut sim).committed - before, sim.get(bell).queue().served()), (1, 0));
}
