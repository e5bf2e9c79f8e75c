//! Declared links, and the engines that rely on them.

use twactor::ErrorKind;
use twactor::prelude::*;
use twactor_tests::{Transcript, conservatives, every_engine, predicted, sequential};

use crate::support::*;

#[test]
fn a_send_that_breaks_a_declaration_is_a_committed_error_that_names_the_link() {
    type Declare = fn(&mut Simulation, Addr<Hero>, Addr<Hero>);
    let slow: Declare = |sim, a, b| sim.link(a, b, 2.0);
    let ordered: Declare = |sim, a, b| sim.ordered_link(a, b, 0.0);
    let (there, back) = ("the link from hero[0] to hero[1]", "the link from hero[1] to hero[0]");
    type Deed = fn(Addr<Hero>, Addr<Hero>) -> Call;
    let cases: [(Declare, Deed, [&str; 2]); 7] = [
        (
            slow,
            |a, b| story!(a, |_, cx| _ = cx.send_in(1.5, b.say("soon"))),
            [there, "lookahead of 2"],
        ),
        (
            |sim, _, _| sim.set_lookahead(2.0),
            |a, b| story!(a, |_, cx| _ = cx.send_in(1.5, b.say("soon"))),
            [there, "for time 2.5"],
        ),
        (
            slow,
            |a, b| story!(b, |_, cx| _ = cx.send_in(9.0, a.say("back"))),
            [back, "is not declared"],
        ),
        (slow, |a, b| story!(a, |_, cx| cx.ask(b.say("ask")).await), [there, "an `ask`"]),
        (
            ordered,
            |a, b| story!(a, |_, cx| _ = cx.ask(b.serve("job", 0.0)).await),
            [back, "`serve` of hero[1]"],
        ),
        (
            slow,
            |a, b| story!(a, |_, cx| cx.cancel(cx.send_in(5.0, b.say("late")))),
            [there, "a `cancel`"],
        ),
        (
            ordered,
            |a, b| story!(a, |_, cx| _ = [3.0, 2.0].map(|delay| cx.send_in(delay, b.say("")))),
            [there, "3.0 after one for 4.0"],
        ),
    ];
    for config in every_engine() {
        for (declare, deed, parts) in cases {
            let (mut sim, _) = Transcript::of(config.clone());
            let [a, b] = heroes(&mut sim);
            declare(&mut sim, a, b);
            sim.send_at(1.0, deed(a, b));
            assert_mentions(
                assert_fails(&mut sim, ErrorKind::Model, &parts),
                &["failed at time 1"],
            );
        }
    }
    let mut sim = Simulation::new(sequential());
    sim.set_lookahead(f64::NAN);
    assert_fails(&mut sim, ErrorKind::Setup, &["lookahead cannot be NaN"]);
}

#[test]
fn a_spawned_object_may_not_use_an_ordered_link() {
    let mut sim = Simulation::new(sequential());
    let [a, b] = actors(&mut sim);
    sim.ordered_link(a, b, 0.0);
    sim.send_at(
        0.0,
        act(a, move |_, cx| {
            _ = cx.send(relay(cx.spawn("child", Actor::default()), 1.0, b.say("hi")))
        }),
    );
    assert_fails(&mut sim, ErrorKind::Model, &["of child", "spawned"]);
}

/// A first-come, first-served server that sends each job on as soon as it comes.
#[sim_object]
struct Station {
    next: Addr<Station>,
    free_at: f64,
}

#[sim_object]
impl Station {
    #[handler]
    fn arrive(&mut self, cx: &Context<Self>, job: usize) {
        writeln!(cx, "{} {job}", cx.now());
        self.free_at = self.free_at.max(cx.now()) + 0.25 + cx.rng().exponential(1.0);
        cx.send_at(self.free_at, self.next.arrive(job));
    }
}

/// A ring of four stations, with twelve jobs for each.
fn ring(
    config: Config,
    link: fn(&mut Simulation, Addr<Station>, Addr<Station>),
) -> (String, Report) {
    let (mut sim, output) = Transcript::of(config);
    let stations = sim.add_group("station", 4, |index, all| Station {
        next: all.at((index + 1) % 4),
        free_at: 0.0,
    });
    for (index, station) in stations.iter().enumerate() {
        sim.place(station, index);
        link(&mut sim, station, stations.at((index + 1) % 4));
        (0..12).for_each(|job| _ = sim.send_at(0.0, station.arrive(12 * index + job)));
    }
    run_until(&mut sim, 40.0);
    let report = run_until(&mut sim, 150.0);
    (output.text(), report)
}

#[test]
fn ordered_links_roll_back_and_conservative_engines_never_do() {
    let (expected, _) = ring(sequential(), |_, _, _| {});
    let ordered = |sim: &mut Simulation, a, b| sim.ordered_link(a, b, 0.25);
    every_engine().for_each(|config| assert_eq!(ring(config, ordered).0, expected));
    for config in conservatives() {
        for link in [
            ordered,
            |sim: &mut Simulation, a, b| sim.link(a, b, 0.25),
            |_: &mut Simulation, _, _| {},
        ] {
            let (output, report) = ring(config.clone(), link);
            assert!(output == expected && report.rolled_back == 0, "{config:?}");
        }
    }
    with_rollbacks(|config| {
        let (mut sim, output) = Transcript::of(config);
        let [a, b, c] = actors(&mut sim);
        sim.link(a, b, 1.0);
        sim.ordered_link(b, c, 0.0);
        sim.send_at(0.0, relay(a, 1.0, relay(b, 1.0, c.say("first"))));
        sim.send_at(2.0, relay(b, 1.0, c.say("second")));
        let report = run(&mut sim);
        assert_eq!(output.text(), "2 first\n3 second\n");
        report
    });
}

#[test]
fn lookahead_and_order_spare_deadlocks_and_bounded_queues_bring_them_back() {
    let [nulls, recovery] =
        [Engine::NullMessage, Engine::DeadlockRecovery].map(|engine| predicted(engine, 4));
    let blind = ring(nulls.clone(), |sim, a, b| sim.link(a, b, 0.0)).1;
    let sighted = ring(nulls, |sim, a, b| sim.link(a, b, 0.25)).1;
    assert!(
        blind.deadlocks > blind.committed / 2
            && sighted.deadlocks == 0
            && sighted.null_messages > 0
    );

    let ordered = |sim: &mut Simulation, a, b| sim.ordered_link(a, b, 0.0);
    let [free, bounded] =
        [recovery.clone(), recovery.queue_limit(2)].map(|config| ring(config, ordered).1);
    assert!(free.null_messages == 0 && 10 * free.deadlocks < blind.deadlocks, "{free:?}");
    assert!(bounded.deadlocks > 10 * free.deadlocks, "{bounded:?}");
}

/// Figure 5 of Jefferson and Sowizral: B waits at time 32 for a message of time 34 from A, and null
/// messages creep round its cycle with C. They count about 2,000 for a lookahead of 0.001.
#[test]
fn null_messages_grow_as_the_inverse_of_the_lookahead_unless_there_is_a_blocking_table() {
    let null_messages = |config: Config, lookahead: f64| {
        let (mut sim, output) = Transcript::of(config);
        let [a, b, c] = actors(&mut sim);
        [(a, b), (b, c), (c, b)].into_iter().for_each(|(from, to)| sim.link(from, to, lookahead));
        sim.send_at(32.0, relay(a, 2.0, b.say("real")));
        let report = run(&mut sim);
        assert_eq!((output.text(), report.deadlocks), ("34 real\n".into(), 0));
        report.null_messages as f64
    };
    for config in
        [Config::new().engine(Engine::NullMessage).workers(3), predicted(Engine::NullMessage, 3)]
    {
        for lookahead in [0.1, 0.01, 0.001] {
            // Two may be under way at once, one in each direction.
            let per_step = null_messages(config.clone(), lookahead) / (2.0 / lookahead);
            assert!((0.9..2.5).contains(&per_step), "{per_step} at {lookahead}");
            assert!(null_messages(config.clone().blocking_table(true), lookahead) < 10.0);
        }
    }
}

#[test]
fn what_ran_beyond_a_stop_leaves_no_trace() {
    let mut undone = 0;
    for config in conservatives() {
        let (mut sim, output) = Transcript::of(config);
        let [a, b] = actors(&mut sim);
        sim.set_lookahead(100.0);
        sim.send_at(3.5, act(a, |_, cx| cx.stop()));
        (1..50).for_each(|time| _ = sim.send_at(time.into(), b.say("tick")));
        undone += run(&mut sim).rolled_back;
        assert_eq!((sim.now(), sim.get(b).heard.len(), output.text().lines().count()), (3.5, 3, 3));
    }
    assert!(undone > 0);
}
