//! Calls to mortal objects that have retired are dropped and counted.

use serde::{Deserialize, Serialize};
use twactor::ErrorKind;
use twactor::prelude::*;
use twactor_tests::{Transcript, sequential};

use super::assert_history;
use crate::support::{assert_fails, assert_mentions, run};

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Moth;

#[sim_object(persist, mortal)]
impl Moth {
    #[init]
    fn hatch(&self, cx: &Context<Self>) {
        cx.send_every(2.0, cx.me().flap());
    }

    #[handler]
    fn flap(&self, cx: &Context<Self>) {
        writeln!(cx, "{} {} flaps", cx.now(), cx.name());
    }

    #[handler(simultaneous)]
    fn dazzle(&self, _lamps: Vec<u32>) {}

    #[handler]
    fn die(&self, cx: &Context<Self>) {
        cx.retire();
    }
}

#[test]
fn each_call_to_the_dead_is_dropped_and_a_timer_ends_with_one() {
    // The tick at 6, the second death, and a set of three.
    assert_history("2 moth flaps\n4 moth flaps\n", 5, |sim| {
        let moth = sim.add("moth", Moth);
        sim.send_at(5.0, moth.die());
        sim.send_at(7.0, moth.die());
        (0..3).for_each(|lamp| _ = sim.send_at(8.0, moth.dazzle(lamp)));
        let spared = sim.send_at(9.0, moth.flap());
        sim.cancel(spared);
        vec![moth.flap()]
    });
}

#[twactor::process(persist)]
async fn breed(cx: &Context<Process>, count: u32, moths: Option<Addr<Moth>>) {
    for _ in 0..count {
        let moth = cx.spawn("larva", Moth);
        cx.send_in(1.0, moth.die());
        cx.send_in(9.0, moth.flap());
    }
    moths.map(|moth| cx.send_in(3.0, moth.die()));
}

#[test]
fn so_are_those_to_spawned_objects_that_have_been_freed() {
    assert_history("2 moth flaps\n", 2 * 300 + 1, |sim| {
        let moth = sim.add("moth", Moth);
        sim.start(breed(300, Some(moth)));
        vec![moth.flap()]
    });
}

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Clerk;

#[sim_object(persist, mortal)]
impl Clerk {
    #[handler]
    async fn work(&mut self, cx: &Context<Self>, hours: f64) {
        cx.sleep(hours).await;
        writeln!(cx, "{} done", cx.now());
    }

    #[handler(simultaneous)]
    fn file(&self, _papers: Vec<u32>) {}

    #[handler(interrupt)]
    fn quit(&self, cx: &Context<Self>) {
        cx.retire();
    }
}

#[test]
fn calls_that_wait_for_a_busy_object_are_dropped_when_it_retires() {
    assert_history("2 done\n", 3, |sim| {
        let clerk = sim.add("clerk", Clerk);
        (0..3).for_each(|time| _ = sim.send_at(f64::from(time) / 2.0, clerk.work(2.0)));
        (0..2).for_each(|paper| _ = sim.send_at(1.5, clerk.file(paper)));
        sim.send_at(3.0, clerk.quit());
        vec![clerk.work(1.0)]
    });
}

#[test]
fn the_report_shows_the_count_only_if_there_is_one() {
    let (mut sim, _) = Transcript::of(sequential());
    let moth = sim.add("moth", Moth);
    sim.send_at(1.0, moth.die());
    let early = sim.run().until(1.5).wait().unwrap();
    assert!(!format!("{early} {}", serde_json::json!(early)).contains("dropped"));
    let report = run(&mut sim);
    assert_mentions(
        format!("{report} {}", serde_json::json!(report)),
        &["1 call dropped", "\"dropped_calls\":1"],
    );
    assert_eq!(report.outcome, Outcome::Drained);
}

#[sim_object]
struct Mayfly;

#[sim_object]
impl Mayfly {
    #[handler]
    fn die(&self, cx: &Context<Self>) {
        cx.retire();
    }
}

#[test]
fn any_other_type_still_fails_the_run_and_the_error_offers_mortal() {
    let mut sim = Simulation::new(sequential());
    let mayfly = sim.add("mayfly", Mayfly);
    (1..3).for_each(|time| _ = sim.send_at(time.into(), mayfly.die()));
    assert_fails(&mut sim, ErrorKind::Model, &["time 2", "has retired", "#[sim_object(mortal)]"]);
}
