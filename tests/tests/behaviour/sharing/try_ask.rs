//! `try_ask` gives `None` at the moment when it is clear that no answer will come.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;
use twactor_tests::{Transcript, chaos, sequential};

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

#[sim_object]
struct Gambler {
    tokens: Vec<Reply<u32>>,
    is_saved: bool,
}

#[sim_object(mortal)]
impl Gambler {
    #[handler(deferred)]
    fn borrow(&mut self, reply: Reply<u32>) {
        self.tokens.push(reply);
    }

    #[handler]
    fn save(&mut self) {
        self.is_saved = true;
    }

    #[handler]
    fn settle(&mut self, cx: &Context<Self>) {
        self.tokens.iter().filter(|_| self.is_saved).for_each(|&token| cx.reply(token, 1));
        cx.retire();
    }
}

#[twactor::process]
async fn lend(cx: &Context<Process>, gambler: Addr<Gambler>) {
    let loans = futures::future::join_all((0..600).map(|_| cx.try_ask(gambler.borrow()))).await;
    writeln!(cx, "{} repaid", loans.into_iter().flatten().count());
}

#[twactor::process]
async fn rescue(cx: &Context<Process>, gambler: Addr<Gambler>) {
    for _ in 0..3000 {
        cx.sleep(0.001).await;
    }
    cx.send(gambler.save());
}

/// The wrong `None`s are so many that their receiver prunes its notes of what may still be cancelled.
#[test]
fn a_none_that_is_sent_long_after_its_ask_is_taken_back_with_its_cause() {
    let rolled_back = (0..24).map(|seed| {
        let (mut sim, output) = Transcript::of(chaos(seed).workers(3));
        let gambler = sim.add("gambler", Gambler { tokens: Vec::new(), is_saved: false });
        let others = [sim.start(lend(gambler)), sim.start(rescue(gambler))];
        sim.place(gambler, 2);
        (0..).zip(others).for_each(|(worker, own)| sim.place(own, worker));
        sim.send_at(5.0, gambler.settle());
        let report = run(&mut sim);
        assert_eq!(output.text(), "600 repaid\n", "schedule {seed}");
        report.rolled_back
    });
    assert!(rolled_back.sum::<u64>() > 600);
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
