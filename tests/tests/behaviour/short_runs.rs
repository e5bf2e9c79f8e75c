//! A short run does little besides its events, and still finds what a long one does.

use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use twactor::ErrorKind;
use twactor::prelude::*;
use twactor_tests::every_engine;

use crate::support::*;

#[test]
fn threads_start_only_once_a_run_has_proved_long() {
    let (mut sim, threads) =
        (Simulation::new(Config::new().workers(2)), Arc::new(Mutex::new(Vec::new())));
    let [actor, _] = actors(&mut sim);
    for time in 0..3 {
        let threads = threads.clone();
        let slow = act(actor, move |_, _| {
            threads.lock().unwrap().push(thread::current().id());
            thread::sleep(Duration::from_millis(3));
        });
        sim.send_at(time.into(), slow);
    }
    run_until(&mut sim, 1.5);
    run(&mut sim);
    let is_here: Vec<_> =
        threads.lock().unwrap().iter().map(|&id| id == thread::current().id()).collect();
    // The second run follows a long one, and so does not wait.
    assert_eq!(is_here, [true, false, false]);
}

#[test]
fn a_deadlock_is_found_in_the_run_that_closes_it_and_in_each_one_after() {
    for config in every_engine() {
        let mut sim = Simulation::new(config);
        let [a, b, c] = heroes(&mut sim);
        // The first two wait for objects that are idle, and have promised an answer.
        sim.send_at(0.0, story!(a, |_, cx| _ = cx.ask(b.promise()).await));
        assert_eq!(run(&mut sim).outcome, Outcome::Drained);
        sim.send_at(1.0, story!(b, |_, cx| _ = cx.ask(c.promise()).await));
        assert_eq!(run(&mut sim).outcome, Outcome::Drained);
        assert_eq!(run(&mut sim).outcome, Outcome::Drained);

        sim.send_at(2.0, story!(c, |_, cx| cx.ask(a.say("hello")).await));
        let cycle = "hero[0] in `live` asks hero[1] in `live` asks hero[2] in `live` asks hero[0]";
        assert_fails(&mut sim, ErrorKind::Deadlock, &[cycle]);
        assert_fails(&mut sim, ErrorKind::Deadlock, &[cycle]);
    }
}
