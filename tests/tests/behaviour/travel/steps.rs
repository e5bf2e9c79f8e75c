//! `step`, `pending`, `events` and `break_when`.

use twactor::ErrorKind;
use twactor::prelude::*;
use twactor::testing::Harness;
use twactor_tests::{Transcript, every_engine, sequential};

use super::{Juggler, jugglers, lines};
use crate::support::*;

#[test]
fn steps_counts_and_breakpoints_end_at_the_same_event_on_every_engine() {
    let (unbroken, _) = Game::play(sequential(), 12, &[30.0]);
    let trial = |config| {
        let (mut sim, output) = Transcript::of(config);
        let players = players(&mut sim, 12);
        let first = run_until(&mut sim, 10.0).committed;
        let mut seen = lines(sim.pending());
        let counted = sim.run().events(25).wait().unwrap();
        assert_eq!((counted.outcome, counted.committed), (Outcome::ReachedCount, first + 25));
        seen.extend(lines(sim.step().unwrap()));
        let broken =
            sim.run().break_when(players.at(3), |player| player.trail % 2 == 0).wait().unwrap();
        assert_eq!(broken.outcome, Outcome::Breakpoint);
        let trail = sim.get(players.at(3)).trail;
        assert!(
            trail % 2 == 0
                && output.text().ends_with(&format!("{} player[3] {trail}\n", sim.now()))
        );
        let report = run_until(&mut sim, 30.0);
        assert_eq!(Game::of(&sim, players, output.text(), &report), unbroken);
        ((seen, broken.committed), report)
    };
    let expected = trial(sequential()).0;
    with_rollbacks(|config| {
        let (seen, report) = trial(config);
        assert_eq!(seen, expected);
        report
    });
}

#[test]
fn a_run_ends_at_whichever_of_its_ends_comes_first() {
    let (mut sim, _) = Transcript::of(sequential());
    let [left, right] = jugglers(&mut sim, 0);
    let end = |report: twactor::Result<Report>| {
        report.map(|own| (own.outcome, own.time, own.committed)).unwrap()
    };
    assert_eq!(end(sim.run().events(0).wait()), (Outcome::ReachedCount, 0.0, 0));
    assert_eq!(end(sim.run().events(3).until(9.5).wait()), (Outcome::ReachedCount, 3.0, 3));
    assert_eq!(end(sim.run().events(u64::MAX).until(5.5).wait()), (Outcome::ReachedEnd, 5.5, 5));
    let run = sim
        .run()
        .break_when(left, |own| own.catches == 9)
        .break_when(right, |own| own.catches == 4);
    assert_eq!(end(run.wait()), (Outcome::Breakpoint, 8.0, 8));
    // A condition that holds already ends the run after that object's next event.
    let run = sim.run().break_when(right, |own| own.catches > 0);
    assert_eq!(
        end(futures::executor::block_on(run.into_future())),
        (Outcome::Breakpoint, 10.0, 10)
    );
}

#[sim_object]
struct Desk;

#[sim_object]
impl Desk {
    #[handler(simultaneous)]
    fn sort(&self, letters: Vec<char>) {
        assert_eq!(letters, ['a', 'b']);
    }
}

#[test]
fn pending_events_come_in_order_with_sets_joined_and_cancelled_ones_gone() {
    for config in every_engine() {
        let (mut sim, _) = Transcript::of(config);
        let (desk, [actor], [hero]) = (sim.add("desk", Desk), actors(&mut sim), heroes(&mut sim));
        sim.send_at(4.0, desk.sort('a'));
        sim.send_at(4.0, actor.say("between"));
        sim.send_at(4.0, desk.sort('b'));
        sim.send_at(4.0, actor.say("urgent").priority(1));
        let cancelled = sim.send_at(3.0, actor.say("never"));
        sim.send_at(0.5, act(actor, move |_, cx| cx.cancel(cancelled)));
        sim.send_at(1.0, hero.serve("tea", 5.0));
        sim.send_at(1.5, hero.say("late"));
        run_until(&mut sim, 2.0);
        let expected = [
            "4 actor[0].say(word: \"urgent\") from the outside at 0",
            "4 desk.sort(letters: 'a'; letters: 'b') from the outside at 0",
            "4 actor[0].say(word: \"between\") from the outside at 0",
            "6 hero[0] (wake) from hero[0] at 1",
        ];
        assert_eq!(lines(sim.pending()), expected);
        let stepped = lines(std::iter::from_fn(|| sim.step().unwrap()));
        assert_eq!(stepped[..4], expected);
        assert_eq!(stepped[4..], ["6 hero[0] (start) say(word: \"late\") from hero[0] at 6"]);
    }
}

#[test]
fn thousands_of_pending_events_with_ties_come_in_the_order_in_which_they_run() {
    let (mut sim, _) = Transcript::of(twactor_tests::threads(2));
    let both = actors::<2>(&mut sim);
    for count in 0..5_000_u32 {
        sim.send_at(f64::from(count * 7_919 % 101), both[count as usize % 2].say("tie"));
    }
    let pending: Vec<_> = sim.pending().collect();
    assert!(pending.len() == 5_000 && std::iter::from_fn(|| sim.step().unwrap()).eq(pending));
}

#[test]
fn a_loop_of_steps_ends_where_a_run_would_and_can_go_on() {
    let (mut sim, output) = Transcript::of(sequential());
    let ([actor], [hero], _injector) = (actors(&mut sim), heroes(&mut sim), sim.injector());
    sim.send_at(1.0, story!(hero, |me, cx| me.count = cx.io(async { 7 }).await));
    sim.send_at(2.0, act(actor, |_, cx| cx.stop()));
    sim.send_at(3.0, actor.say("after"));
    let mut handlers =
        || Vec::from_iter(std::iter::from_fn(|| sim.step().unwrap()).map(|own| own.handler));
    assert_eq!(handlers(), ["live", "(answer)", "perform"]);
    assert_eq!(handlers(), ["say"]);
    assert_eq!((sim.get(hero).count, output.text().as_str()), (7, "3 after\n"));
}

#[test]
fn a_foreign_address_and_a_harness_are_refused() {
    let (mut sim, mut other) = (Simulation::new(sequential()), Simulation::new(sequential()));
    let [left, _] = jugglers(&mut other, 0);
    let error = sim.run().break_when(left, |_: &Juggler| true).wait().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Setup);
    assert_mentions(error, &["`break_when`", "another simulation"]);
    assert_mentions(Harness::new().sim().step().unwrap_err(), &["`step`", "`Harness`"]);
}
