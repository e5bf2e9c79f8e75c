//! A simultaneous set shares time and depth, and runs in its first member's place.

use twactor::prelude::*;
use twactor_tests::Transcript;

use crate::support::*;

#[sim_object]
struct Auction;

#[sim_object]
impl Auction {
    #[handler(simultaneous)]
    fn bid(&mut self, cx: &Context<Self>, bids: Vec<u32>) {
        writeln!(cx, "{} bids {bids:?}", cx.now());
    }

    #[handler(simultaneous)]
    fn offer(&mut self, cx: &Context<Self>, offers: Vec<(char, u32)>) {
        writeln!(cx, "{} offers {offers:?}", cx.now());
    }

    #[handler]
    fn note(&mut self, cx: &Context<Self>) {
        writeln!(cx, "{} note", cx.now());
    }
}

/// Requires this output until time 10, from this many events.
#[track_caller]
fn assert_sets(
    (text, events): (&str, u64),
    build: impl Fn(&mut Simulation, [Addr<Actor>; 2], Addr<Auction>),
) {
    with_rollbacks(|config| {
        let (mut sim, output) = Transcript::of(config);
        let (bidders, auction) = (actors(&mut sim), sim.add("auction", Auction));
        build(&mut sim, bidders, auction);
        let report = run_until(&mut sim, 10.0);
        assert_eq!((&*output.text(), report.committed), (text, events));
        report
    });
}

#[test]
fn a_set_is_one_event_with_its_members_in_order() {
    assert_sets(("5 bids [1, 2, 3, 4]\n", 4), |sim, [a, b], auction| {
        sim.send_at(2.0, relay(a, 3.0, auction.bid(4)));
        sim.send_at(1.0, relay(b, 4.0, auction.bid(3)));
        sim.send_at(5.0, auction.bid(2));
        sim.send_at(3.0, relay(b, 2.0, auction.bid(1).priority(1)));
    });
}

#[test]
fn another_time_or_depth_makes_another_set() {
    assert_sets(("1 bids [1]\n1 bids [2, 3]\n2 bids [4]\n", 5), |sim, [a, b], auction| {
        sim.send_at(1.0, auction.bid(1));
        sim.send_at(1.0, relay(a, 0.0, auction.bid(2)));
        sim.send_at(1.0, relay(b, 0.0, auction.bid(3)));
        sim.send_at(2.0, auction.bid(4));
    });
}

#[test]
fn another_handler_or_receiver_makes_another_set() {
    let text = "1 bids [1, 4]\n1 offers [('x', 2), ('y', 5)]\n1 bids [3]\n";
    assert_sets((text, 5), |sim, [a, b], auction| {
        let rival = sim.add("rival", Auction);
        sim.send_at(1.0, auction.bid(1));
        sim.send_at(1.0, auction.offer(('x', 2)));
        sim.send_at(1.0, rival.bid(3));
        sim.send_at(0.0, relay(a, 1.0, auction.bid(4)));
        sim.send_at(0.0, relay(b, 1.0, auction.offer(('y', 5))));
    });
}

#[test]
fn a_set_runs_in_its_first_members_place() {
    assert_sets(("1 before\n1 bids [1, 2]\n1 note\n1 between\n", 5), |sim, [a, b], auction| {
        sim.send_at(1.0, b.say("before").priority(3));
        sim.send_at(1.0, auction.bid(1).priority(2));
        sim.send_at(1.0, auction.note().priority(1));
        sim.send_at(1.0, b.say("between"));
        sim.send_at(0.0, relay(a, 1.0, auction.bid(2).priority(-1)));
    });
}

#[test]
fn a_cancelled_first_member_gives_up_its_place() {
    assert_sets(("1 note\n1 bids [2]\n", 3), |sim, [a, _], auction| {
        let first = sim.send_at(1.0, auction.bid(1));
        sim.send_at(1.0, auction.note());
        sim.send_at(1.0, auction.bid(2));
        let last = sim.send_at(1.0, auction.bid(3));
        sim.send_at(
            0.5,
            act(a, move |_, cx| [first, last].into_iter().for_each(|id| cx.cancel(id))),
        );
    });
}

#[test]
fn a_member_has_happened_once_its_set_has_run() {
    assert_sets(("1 bids [1, 2]\n", 3), |sim, [a, b], auction| {
        sim.send_at(0.0, relay(b, 1.0, auction.bid(1).priority(1)));
        let second = sim.send_at(1.0, auction.bid(2).priority(-1));
        sim.send_at(1.0, act(a, move |_, cx| cx.cancel(second)));
    });
}

#[test]
fn ticks_join_sets_and_their_timers_go_on() {
    let text = "3 bids [3]\n4 bids [4]\n6 bids [3, 6]\n8 bids [4]\n9 bids [3]\n";
    assert_sets((text, 7), |sim, [a, b], auction| {
        let timers = act(a, move |_, cx| {
            cx.send_every(3.0, auction.bid(3).priority(1));
            cx.send_every(6.0, auction.bid(6));
        });
        sim.send_at(0.0, timers);
        sim.send_at(0.0, act(b, move |_, cx| _ = cx.send_every(4.0, auction.bid(4))));
    });
}

#[test]
fn a_member_whose_send_is_rolled_back_leaves_the_set() {
    with_speculation(|config| {
        let ((mut sim, output), bids) = (Transcript::of(config), Counter::default());
        let auction = sim.add("auction", Auction);
        sim.send_at(3.0, auction.bid(1));
        race(&mut sim, &bids, move |_, cx| _ = cx.send_in(1.0, auction.bid(2)));
        run(&mut sim);
        assert_eq!(output.text(), format!("{RACE_OUTPUT}3 bids [1]\n"));
        bids.get()
    });
}
