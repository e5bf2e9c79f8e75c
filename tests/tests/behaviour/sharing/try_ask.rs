//! `try_ask` gives `None` at the moment when it is clear that no answer will come.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;
use twactor_tests::{Transcript, sequential};

use super::assert_history;
use crate::support::{assert_mentions, run};

/// It is not mortal.
#[sim_object]
#[derive(Default, Serialize, Deserialize)]
struct Oracle(Vec<Reply<u32>>);

#[sim_object(persist)]
impl Oracle {
    #[handler]
    fn glance(&self) -> u32 {
        1
    }

    #[handler]
    async fn ponder(&mut self, cx: &Context<Self>, hours: f64, retires: bool) -> u32 {
        cx.sleep(hours).await;
        if retires {
            cx.retire();
            cx.sleep(1.0).await;
        }
        2
    }

    #[handler(deferred)]
    async fn dither(&mut self, cx: &Context<Self>, reply: Reply<u32>, hours: f64) {
        cx.sleep(hours).await;
        cx.reply(reply, 3);
        cx.sleep(50.0).await;
    }

    #[handler(interrupt)]
    fn disturb(&self, cx: &Context<Self>, retires: bool) {
        retires.then(|| cx.retire());
    }

    #[handler]
    fn idle(&self) {}
}

/// It has no async handler.
#[sim_object]
#[derive(Default, Serialize, Deserialize)]
struct Debtor(Vec<Reply<u32>>);

#[sim_object(persist, mortal)]
impl Debtor {
    #[handler(deferred)]
    fn borrow(&mut self, reply: Reply<u32>) {
        self.0.push(reply);
    }

    #[handler]
    fn repay(&mut self, cx: &Context<Self>, retires: bool) {
        cx.reply(self.0.remove(0), 4);
        retires.then(|| cx.retire());
    }

    #[handler]
    fn idle(&self) {}
}

#[twactor::process(persist)]
async fn consult(cx: &Context<Process>, time: f64, call: Call<u32>) {
    cx.sleep(time).await;
    let answer = cx.try_ask(call).await;
    writeln!(cx, "{time} to {}: {answer:?}", cx.now());
}

fn oracle(sim: &mut Simulation) -> Addr<Oracle> {
    let oracle = sim.add("oracle", Oracle::default());
    sim.place(oracle, 1);
    oracle
}

#[test]
fn it_gives_the_answer_or_none_from_the_retired() {
    assert_history("1 to 1: Some(1)\n2 to 4: Some(2)\n6 to 6: None\n", 1, |sim| {
        let oracle = oracle(sim);
        sim.start(consult(1.0, oracle.glance()));
        sim.start(consult(2.0, oracle.ponder(2.0, false)));
        sim.send_at(5.0, oracle.disturb(true));
        sim.start(consult(6.0, oracle.glance()));
        vec![oracle.idle()]
    });
}

#[test]
fn an_interrupt_ends_only_the_running_call() {
    assert_history("1 to 3: None\n2 to 4: Some(2)\n", 0, |sim| {
        let oracle = oracle(sim);
        sim.start(consult(1.0, oracle.ponder(9.0, false)));
        sim.start(consult(2.0, oracle.ponder(1.0, false)));
        sim.send_at(3.0, oracle.disturb(false));
        vec![oracle.idle()]
    });
}

#[test]
fn retiring_ends_the_running_call_and_those_that_wait() {
    assert_history("1 to 4: None\n2 to 4: None\n", 1, |sim| {
        let oracle = oracle(sim);
        sim.start(consult(1.0, oracle.ponder(3.0, true)));
        sim.start(consult(2.0, oracle.glance()));
        vec![oracle.idle()]
    });
}

#[test]
fn a_deferred_handler_that_is_interrupted_gives_none_unless_it_has_answered() {
    assert_history("1 to 2: Some(3)\n4 to 6: None\n", 0, |sim| {
        let oracle = oracle(sim);
        sim.start(consult(1.0, oracle.dither(1.0)));
        sim.start(consult(4.0, oracle.dither(5.0)));
        [3.0, 6.0].into_iter().for_each(|time| _ = sim.send_at(time, oracle.disturb(false)));
        vec![oracle.idle()]
    });
}

#[test]
fn tokens_that_an_object_takes_to_its_grave_give_none() {
    assert_history("1 to 4: Some(4)\n3 to 7: None\n2 to 7: Some(4)\n", 0, |sim| {
        let debtor = sim.add("debtor", Debtor::default());
        sim.place(debtor, 1);
        (1..4).for_each(|time| _ = sim.start(consult(time.into(), debtor.borrow())));
        sim.send_at(4.0, debtor.repay(false));
        sim.send_at(7.0, debtor.repay(true));
        vec![debtor.idle()]
    });
}

#[twactor::process(persist)]
async fn hurry(cx: &Context<Process>, oracle: Addr<Oracle>) {
    let both =
        (cx.try_ask(oracle.ponder(4.0, false)), cx.timeout(1.0, cx.try_ask(oracle.glance())));
    let answers = futures::join!(both.0, both.1);
    writeln!(cx, "{} {answers:?}", cx.now());
}

#[test]
fn a_try_ask_that_is_dropped_is_withdrawn() {
    assert_history("2 (None, None)\n", 0, |sim| {
        let oracle = oracle(sim);
        sim.start(hurry(oracle));
        sim.send_at(2.0, oracle.disturb(true));
        vec![oracle.idle()]
    });
}

#[twactor::process]
async fn insist(cx: &Context<Process>, debtor: Addr<Debtor>) {
    cx.send(debtor.borrow());
    cx.send(debtor.repay(true));
    cx.ask(debtor.borrow()).await;
}

#[test]
fn a_plain_ask_of_the_dead_gets_a_warning_that_offers_try_ask() {
    let (mut sim, _) = Transcript::of(sequential());
    let debtor = sim.add("debtor", Debtor::default());
    sim.start(insist(debtor));
    let report = run(&mut sim);
    assert_eq!(report.dropped_calls, 1);
    assert_mentions(
        &report.warnings[0],
        &["insist can never be answered", "`debtor`", "cx.try_ask"],
    );
}
