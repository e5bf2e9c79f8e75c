//! Requests that are dropped in the instant of their grant, at a user's resource and at ours.

use serde::{Deserialize, Serialize};
use twactor::ErrorKind;
use twactor::collections::TrackedMap;
use twactor::prelude::*;
use twactor::resources::{Grants, KeyedStore, Pick, Withdrawal, request};
use twactor_tests::{Transcript, chaos, sequential};

use crate::support::*;

const INSTANT: f64 = 5.0;

/// A user's own resource, which hands out numbered tickets.
#[sim_object]
#[derive(Default, Serialize, Deserialize)]
struct Kiosk {
    tickets: Vec<u8>,
    waiting: TrackedMap<Reply<u8>, ()>,
    grants: Grants<u8>,
    taken_back: u8,
}

#[sim_object(persist = "kiosk")]
impl Kiosk {
    #[handler(deferred)]
    fn buy(&mut self, cx: &Context<Self>, token: Reply<u8>) {
        self.waiting.insert(token, ());
        self.stock(cx, None);
    }

    #[handler]
    fn withdraw(&mut self, cx: &Context<Self>, withdrawal: Withdrawal<u8>) {
        self.waiting.remove(&withdrawal.token());
        let ticket = self.grants.take_back(withdrawal);
        self.taken_back += u8::from(ticket.is_some());
        self.stock(cx, ticket);
    }

    #[handler]
    fn stock(&mut self, cx: &Context<Self>, ticket: Option<u8>) {
        self.tickets.extend(ticket);
        while !self.tickets.is_empty()
            && let Some((token, ())) = self.waiting.pop_first()
        {
            self.grants.grant(cx, token, self.tickets.remove(0));
        }
    }
}

/// Makes three calls or requests each: for a ticket, for an item, and for a batch of two.
#[sim_object]
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Trader {
    kiosk: Addr<Kiosk>,
    shelf: Addr<KeyedStore<u8, u8>>,
}

#[sim_object(persist = "trader")]
impl Trader {
    #[handler]
    async fn buy(&mut self, cx: &Context<Self>, patience: f64) {
        let Self { kiosk, shelf } = *self;
        let got = futures::join!(
            cx.timeout(patience, request(cx, kiosk.buy(), Port::to(kiosk).withdraw())),
            cx.timeout(patience, shelf.get(cx, Pick::Key(1))),
            cx.timeout(patience, shelf.get_batch(cx, Pick::AtLeast(2), 2, 50.0)),
        );
        writeln!(cx, "{} {got:?}", cx.now());
    }

    /// Drops its requests so many depths into the instant, whatever has come.
    #[handler]
    async fn dither(&mut self, cx: &Context<Self>, depths: u8) {
        let Self { kiosk, shelf } = *self;
        let _ticket = request(cx, kiosk.buy(), Port::to(kiosk).withdraw());
        let _items = (shelf.get(cx, Pick::Key(1)), shelf.get_batch(cx, Pick::Key(2), 2, 50.0));
        cx.sleep(INSTANT - cx.now()).await;
        for _ in 0..depths {
            cx.sleep(0.0).await;
        }
    }

    #[handler]
    fn stop_in(&self, cx: &Context<Self>, depths: u8) {
        match depths {
            0 => cx.stop(),
            _ => _ = cx.send(cx.me().stop_in(depths - 1)),
        }
    }

    #[handler]
    fn deliver(&self, cx: &Context<Self>) {
        cx.send(self.kiosk.stock(Some(7)));
        cx.send(self.shelf.supply(1, 10));
        cx.send(self.shelf.supply(2, 21));
    }
}

/// When a request is dropped, within the instant at which its goods come.
#[derive(Clone, Copy, Debug)]
enum Crossing {
    /// The timeout's withdrawal reaches the resource before the goods do.
    BeforeGrant,
    /// The goods are granted, and the timeout comes while the answer is on its way.
    DuringAnswer,
    /// The answer has arrived, and is not taken.
    AfterAnswer,
}

/// The goods that come at the instant are first due to a trader who then leaves.
fn build(config: Config, crossing: Crossing) -> (Simulation, Transcript, Group<Trader>) {
    let (mut sim, output) = Transcript::of(config);
    sim.register::<KeyedStore<u8, u8>>("shelf");
    let (kiosk, shelf) = (sim.add("kiosk", Kiosk::default()), sim.add("shelf", KeyedStore::new(3)));
    let traders = sim.add_group("trader", 3, |_, _| Trader { kiosk, shelf });
    let first = traders.at(0);
    match crossing {
        Crossing::AfterAnswer => sim.send_at(1.0, first.dither(2)),
        _ => sim.send_at(1.0, first.buy(INSTANT - 1.0)),
    };
    sim.send_at(2.0, traders.at(1).buy(99.0));
    sim.send_at(3.0, shelf.supply(2, 20));
    if let Crossing::BeforeGrant = crossing {
        sim.send_at(INSTANT, traders.at(2).deliver());
    } else {
        for call in [kiosk.stock(Some(7)), shelf.supply(1, 10), shelf.supply(2, 21)] {
            sim.send_at(INSTANT, call);
        }
    }
    (sim, output, traders)
}

/// The second trader has got everything, and the first counts as having given up.
fn assert_nothing_is_lost(
    sim: &Simulation,
    output: &str,
    trader: Addr<Trader>,
    crossing: Crossing,
) {
    let (timed_out, taken_back) = match crossing {
        Crossing::BeforeGrant => ("5 (None, None, None)\n", 0),
        Crossing::DuringAnswer => ("5 (None, None, None)\n", 1),
        Crossing::AfterAnswer => ("", 1),
    };
    assert_eq!(output, format!("{timed_out}5 (Some(7), Some(10), Some([20, 21]))\n"));
    let (kiosk, shelf) = (sim.get(sim.get(trader).kiosk), sim.get(sim.get(trader).shelf));
    assert_eq!((kiosk.taken_back, kiosk.tickets.len(), kiosk.waiting.len()), (taken_back, 0, 0));
    let queue = shelf.get_queue();
    assert_eq!((queue.served(), queue.gave_up(), queue.waits().max()), (2, 2, 3.0));
    // No deadline of a batch is left to keep the run going.
    assert_eq!((shelf.items().count(), sim.now()), (0, INSTANT));
}

const CROSSINGS: [Crossing; 3] =
    [Crossing::BeforeGrant, Crossing::DuringAnswer, Crossing::AfterAnswer];

#[test]
fn goods_that_cross_a_timeout_go_to_the_next_in_line() {
    for crossing in CROSSINGS {
        with_rollbacks(|config| {
            let (mut sim, output, traders) = build(config, crossing);
            let report = run(&mut sim);
            assert_nothing_is_lost(&sim, &output.text(), traders.at(0), crossing);
            report
        });
    }
}

#[test]
fn a_checkpoint_in_the_middle_of_a_crossing_loses_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("crossing");
    for (crossing, depth) in CROSSINGS.into_iter().flat_map(|all| [0, 1, 2, 3].map(|at| (all, at)))
    {
        let build = |config| {
            let (mut sim, output, traders) = build(config, crossing);
            sim.send_at(INSTANT, traders.at(2).stop_in(depth));
            (sim, output, traders.at(0))
        };
        let (mut sim, before, _) = build(sequential());
        assert_eq!(sim.run().checkpoint(&file).wait().unwrap().outcome, Outcome::Stopped);
        let (mut sim, after, trader) = build(chaos(depth.into()));
        sim.resume(&file).unwrap();
        run(&mut sim);
        assert_nothing_is_lost(&sim, &(before.text() + &after.text()), trader, crossing);
    }
}

#[test]
fn a_request_cannot_be_withdrawn_from_another_object() {
    let mut sim = Simulation::new(sequential());
    let [east, west] = ["east", "west"].map(|name| sim.add(name, Kiosk::default()));
    let [hero] = heroes(&mut sim);
    let muddle = story!(hero, |_, cx| _ = request(cx, east.buy(), Port::to(west).withdraw()).await);
    sim.send_at(0.0, muddle);
    assert_fails(&mut sim, ErrorKind::Model, &["hero[0]", "a call and a port of the same address"]);
}
