//! Constant data that any handler reads through its context.

use serde::{Deserialize, Serialize};
use twactor::ErrorKind;
use twactor::prelude::*;
use twactor_tests::{Transcript, sequential};

use super::assert_history;
use crate::support::{assert_fails, assert_mentions, run_until};

#[derive(Clone, Serialize, Deserialize)]
struct Hills(Vec<f64>);

struct Toll(u32);

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Walker {
    paid: u32,
}

/// It reads a constant when it is dropped, which may be outside any event.
struct Ticket<'a>(&'a Context<Walker>, &'a mut u32);

impl Drop for Ticket<'_> {
    fn drop(&mut self) {
        *self.1 += self.0.constant::<Toll>().0;
    }
}

#[sim_object(persist)]
impl Walker {
    #[init]
    async fn walk(&mut self, cx: &Context<Self>) {
        for &hours in &cx.constant::<Hills>().0 {
            let ticket = Ticket(cx, &mut self.paid);
            cx.sleep(hours).await;
            drop(ticket);
            writeln!(cx, "{} paid {}", cx.now(), self.paid);
        }
    }

    #[handler]
    fn rest(&self) {}
}

fn walker(sim: &mut Simulation, hills: &[f64]) -> Addr<Walker> {
    sim.add_constant(Hills(hills.into()));
    let walker = sim.add("walker", Walker { paid: 0 });
    sim.add_constant(Toll(5));
    walker
}

#[test]
fn a_handler_may_hold_a_constant_across_its_waits() {
    assert_history("2 paid 5\n5 paid 10\n9 paid 15\n", 0, |sim| {
        vec![walker(sim, &[2.0, 3.0, 4.0]).rest()]
    });
}

#[test]
fn a_guard_reads_it_when_a_look_at_the_state_drops_the_future() {
    let (mut sim, _) = Transcript::of(sequential());
    let walker = walker(&mut sim, &[2.0, 3.0]);
    run_until(&mut sim, 3.0);
    assert_eq!((sim.get(walker).paid, sim.try_constant::<Toll>().unwrap().0), (10, 5));
}

#[test]
fn a_missing_constant_and_a_second_one_are_refused_with_the_remedy() {
    let (mut sim, _) = Transcript::of(sequential());
    sim.add("walker", Walker { paid: 0 });
    assert_fails(&mut sim, ErrorKind::Model, &["`walk` of walker", "Hills`", "sim.add_constant"]);

    let (mut sim, output) = Transcript::of(sequential());
    walker(&mut sim, &[1.0]);
    sim.add_constant(Toll(9));
    assert_fails(&mut sim, ErrorKind::Setup, &["constants.rs", "Toll` already"]);
    run_until(&mut sim, 2.0);
    assert_eq!(output.text(), "1 paid 5\n");
}

#[test]
fn a_checkpoint_refuses_a_changed_constant_whose_type_is_registered() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("saved");
    let model = |hills: &[f64]| {
        let (mut sim, _) = Transcript::of(sequential());
        sim.register_value::<Hills>("hills");
        walker(&mut sim, hills);
        sim
    };
    model(&[2.0, 3.0]).run().until(1.0).checkpoint(&file).wait().unwrap();
    model(&[2.0, 3.0]).resume(&file).unwrap();
    assert_mentions(model(&[2.0, 4.0]).resume(&file).unwrap_err(), &["its constants differ"]);
}
