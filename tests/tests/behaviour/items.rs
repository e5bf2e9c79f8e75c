//! Items are held messages and states. A run holds few of them, however long it is.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use twactor::prelude::*;
use twactor_tests::{chaos, sequential, threads};

use crate::support::*;

#[sim_object]
struct Cell;

#[sim_object]
impl Cell {
    #[handler]
    fn divide(&mut self, cx: &Context<Self>, generations: u32) {
        writeln!(cx, "held output is no item");
        if generations > 0 {
            cx.send_in(1.0, cx.me().divide(generations - 1));
            cx.send_in(1.0, cx.me().divide(generations - 1));
        }
    }
}

#[test]
fn a_sequential_peak_is_the_most_pending_messages_plus_objects() {
    let mut sim = Simulation::new(sequential());
    sim.set_stdout(std::io::sink());
    let cells = sim.add_group("cell", 3, |_, _| Cell);
    sim.send_at(0.0, cells.at(0).divide(4));
    // After the events of time t, 2^(t + 1) calls are pending, until the last 16 send none.
    assert_eq!(run_until(&mut sim, 0.0).peak_items, 3 + 1);
    assert_eq!(run_until(&mut sim, 2.0).peak_items, 3 + 4);
    let report = run(&mut sim);
    assert_eq!((report.peak_items, report.committed), (3 + 16, 31));
    // The peak counts since time zero.
    sim.send_at(9.0, cells.at(1).divide(1));
    assert_eq!(run(&mut sim).peak_items, 3 + 16);
}

#[test]
fn a_timer_is_one_item_and_a_cancelled_event_is_none() {
    let mut sim = Simulation::new(sequential());
    let [a] = actors(&mut sim);
    let postpone = move |me: &mut Actor, cx: &Context<Actor>| {
        me.kept.inspect(|&timeout| cx.cancel(timeout));
        me.kept = Some(cx.send_in(1000.0, a.say("timeout")));
    };
    sim.send_at(0.0, act(a, move |_, cx| _ = cx.send_every(1.0, act(a, postpone))));
    // The actor, the next tick and the latest timeout.
    assert_eq!(run_until(&mut sim, 100.0).peak_items, 3);
}

/// Every state and message holds one of these, so their count checks the report from outside.
type Token = Arc<AtomicUsize>;

#[sim_object]
struct Hopper {
    all: Group<Hopper>,
    remote_share: f64,
    #[sim_object(unchecked)]
    most_tokens: Token,
}

#[sim_object]
impl Hopper {
    #[handler]
    fn hop(&mut self, cx: &Context<Self>, token: Token) {
        self.most_tokens.fetch_max(Arc::strong_count(&token), Relaxed);
        let remote = cx.rng().random_bool(self.remote_share);
        let next = if remote { self.all.at(cx.rng().random_range(0..32)) } else { cx.me() };
        cx.send_in(cx.rng().random_range(0.5..1.5), next.hop(token));
    }
}

#[test]
fn the_history_of_32_objects_stays_under_100_000_items() {
    // Without remote calls no straggler ever holds a worker back.
    for remote_share in [0.0, 0.1] {
        for config in [threads(1), threads(2), threads(8), threads(32), chaos(0)] {
            println!("{remote_share} {config:?}");
            let (mut sim, token) = (Simulation::new(config), Token::default());
            let hopper = |_, all| Hopper { all, remote_share, most_tokens: token.clone() };
            for hopper in sim.add_group("hopper", 32, hopper).iter() {
                sim.send_at(0.0, hopper.hop(token.clone()));
            }
            let report = run_until(&mut sim, 10_000.0);
            assert!(report.committed > 300_000, "{report:?}");
            assert!((64..100_000).contains(&report.peak_items), "{report:?}");
            assert!(token.load(Relaxed) < 100_000, "{token:?} states and messages were alive");
        }
    }
}
