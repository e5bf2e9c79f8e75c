//! What an error tells of its event, chains of causes, and the model just before an event.

use twactor::ErrorKind;
use twactor::prelude::*;
use twactor_tests::processes::child;
use twactor_tests::{Transcript, chaos, every_engine, is_child, sequential};

use super::{jugglers, lines};
use crate::support::*;

#[test]
fn a_failure_has_its_event_its_causes_and_the_model_before_it() {
    with_speculation(|config| {
        let (mut sim, output) = Transcript::of(config);
        let [left, right] = jugglers(&mut sim, 3);
        race(&mut sim, &Counter::default(), |_, _| {});
        sim.keep_past();
        let rolled_back = run_until(&mut sim, 2.5).rolled_back;
        let (error, text) = (assert_fails(&mut sim, ErrorKind::Model, &["dropped"]), output.text());
        let event = error.event().unwrap();
        let expected = [
            "1 left.catch(count: 1) from the outside at 0",
            "2 right.catch(count: 2) from left at 1",
            "3 left.catch(count: 3) from right at 2",
        ];
        assert_eq!(
            (event.to_string(), lines(sim.why(event).unwrap())),
            (expected[2].into(), expected.map(String::from).into())
        );

        let mut mended = sim.fork_before(event).unwrap();
        assert_eq!(
            (output.text(), mended.get(left).catches, mended.get(right).catches),
            (text, 1, 1)
        );
        mended.edit(left, |own| own.drops_at = 0).unwrap();
        mended.set_stdout(std::io::sink());
        assert_eq!(mended.step().unwrap().as_ref(), Some(event));
        rolled_back
    });
}

#[sim_object]
struct Bank;

#[sim_object]
impl Bank {
    #[handler]
    fn plain(&self, cx: &Context<Self>, delay: f64, to: Addr<Bank>) {
        cx.send(to.close());
        cx.send_in(delay, to.close());
        panic!("at {delay}");
    }

    #[handler]
    fn owning(&self, name: String) -> Result<(), String> {
        Err(name)
    }

    #[handler]
    fn close(&self, cx: &Context<Self>) {
        cx.retire();
    }
}

#[test]
fn an_error_has_the_arguments_of_every_kind_of_failure() {
    #[twactor::process]
    async fn clerk(cx: &Context<Process>, name: String) -> Result<(), String> {
        cx.sleep(2.0).await;
        Err(name)
    }
    type Case = (fn(&mut Simulation, Addr<Bank>), &'static str);
    let cases: [Case; 5] = [
        (
            |sim, bank| _ = sim.send_at(1.0, bank.plain(2.0, bank)),
            "1 bank.plain(delay: 2.0, to: bank) from the outside at 0",
        ),
        (
            |sim, bank| _ = sim.send_at(1.0, bank.plain(-1.0, bank)),
            "1 bank.plain(delay: -1.0, to: bank) from the outside at 0",
        ),
        (
            |sim, bank| _ = sim.send_at(1.0, bank.owning("Ann".into())),
            "1 bank.owning(…) from the outside at 0",
        ),
        (
            |sim, _| _ = sim.start(clerk("Ann".into())),
            "2 clerk.clerk(name: \"Ann\") from clerk at 0",
        ),
        (
            |sim, bank| {
                _ = [bank.close(), bank.owning("Ann".into())].map(|call| sim.send_at(1.0, call))
            },
            "1 bank.owning(name: \"Ann\") from the outside at 0",
        ),
    ];
    let failure = |config, build: fn(&mut Simulation, Addr<Bank>), way| {
        let mut sim = Simulation::new(config);
        let bank = sim.add("bank", Bank);
        build(&mut sim, bank);
        (way == "past").then(|| sim.keep_past());
        let error =
            if way == "step" { sim.step().unwrap_err() } else { sim.run().wait().unwrap_err() };
        assert_eq!(sim.run().wait().unwrap_err().event(), error.event());
        error.event().unwrap().to_string()
    };
    for config in every_engine() {
        cases.iter().for_each(|&(build, expected)| {
            assert_eq!(failure(config.clone(), build, "run"), expected)
        });
        for way in ["past", "step"] {
            assert_eq!(failure(config.clone(), cases[2].0, way), cases[4].1);
        }
    }
}

#[test]
fn a_chain_passes_through_queues_timers_ended_processes_and_real_io() {
    #[twactor::process]
    async fn courier(cx: &Context<Process>, hero: Addr<Hero>, requests: Counter) {
        let delay = cx.io(async move { 1.0 + requests.add() as f64 }).await;
        cx.send_in(delay, story!(hero, |_, cx| _ = cx.send_every(2.0, cx.me().say("tick"))));
    }
    let (mut sim, _) = Transcript::of(chaos(3));
    let ([hero], [actor], requests) = (heroes(&mut sim), actors(&mut sim), Counter::default());
    sim.keep_past();
    sim.send_at(0.0, hero.serve("tea", 4.0));
    run_until(&mut sim, 0.5);
    let (counter, actions) = (requests.clone(), Counter::default());
    let action_counter = actions.clone();
    sim.send_at(
        1.0,
        act(actor, move |_, cx| {
            let actions = action_counter.clone();
            cx.on_commit(move || _ = actions.add());
            cx.start(courier(hero, counter.clone()));
        }),
    );
    run_until(&mut sim, 7.0);
    let tick = sim.pending().next().unwrap();
    let expected = [
        "1 actor[0].perform(script: …) from the outside at 0.5",
        "1 courier.courier(hero: hero[0], requests: …) from actor[0] at 1",
        "1 courier (answer) 1.0 from courier at 1",
        "2 hero[0].live(story: …) from courier at 1",
        "4 hero[0] (start) live(story: …) from hero[0] at 4",
        "8 hero[0].say(word: \"tick\") from hero[0] at 4",
    ];
    assert_eq!(lines(sim.why(&tick).unwrap()), expected);
    assert_eq!((requests.get(), actions.get()), (1, 1));
}

#[test]
fn a_long_chain_comes_in_parts_and_crosses_edits() {
    let (mut sim, _) = Transcript::of(sequential());
    let [left, _] = jugglers(&mut sim, 0);
    run_until(&mut sim, 10.5);
    let early = sim.step().unwrap().unwrap();
    sim.keep_past();
    run_until(&mut sim, 4_500.5);
    sim.edit(left, |own| own.catches = 0).unwrap();
    run_until(&mut sim, 5_000.5);
    let (mut first, mut parts) = (sim.pending().next().unwrap(), 0);
    assert_eq!(sim.fork_before(&first).unwrap().get(left).catches, 250);
    while let chain @ [_, _, ..] = &sim.why(&first).unwrap()[..] {
        assert!(chain.array_windows().all(|[cause, effect]| cause.time + 1.0 == effect.time));
        (first, parts) = (chain[0].clone(), parts + 1);
    }
    assert_eq!((first.time, parts), (12.0, 5));
    let times = |events: Vec<twactor::Event>| Vec::from_iter(events.iter().map(|own| own.time));
    assert_eq!(times(sim.past_events(..14.0).unwrap()), [12.0, 13.0]);
    assert_eq!(times(sim.past_events(4_500.0..=4_501.0).unwrap()), [4_500.0, 4_501.0]);
    assert_eq!(times(sim.past_events(4_999.5..).unwrap()), [5_000.0]);
    assert_mentions(sim.past_events(f64::NAN..).unwrap_err(), &["NaN"]);
    assert_mentions(sim.why(&early).unwrap_err(), &["before the kept past"]);
}

#[test]
fn what_cannot_be_found_again_is_refused_with_the_reason() {
    let (mut sim, _) = Transcript::of(sequential());
    let ([actor], hidden) = (actors(&mut sim), Counter::default());
    let cancelled = sim.send_at(0.5, actor.say("never"));
    sim.send_at(
        1.0,
        act(actor, move |_, cx| _ = cx.send_in(hidden.add() as f64, cx.me().say("when?"))),
    );
    sim.send_at(8.0, actor.say("first"));
    sim.send_at(9.0, actor.say("second"));
    let events: Vec<_> = sim.pending().collect();
    assert_mentions(sim.why(&events[0]).unwrap_err(), &["`why`", "`keep_past`"]);
    sim.keep_past();
    sim.cancel(cancelled);
    assert_mentions(sim.why(&events[0]).unwrap_err(), &["cancelled"]);
    assert_mentions(sim.fork_before(&events[3]).unwrap_err(), &["has not happened yet"]);
    run_until(&mut sim, 5.0);
    let error = sim.fork_before(&events[2]).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Unrepeatable);
    assert_mentions(error, &["ran again", "static"]);
}

#[test]
fn a_committed_panic_has_a_backtrace_if_the_environment_asks() {
    #[inline(never)]
    fn culprit_deep_down() {
        panic!("jam");
    }
    if is_child() {
        let mut sim = Simulation::new(twactor_tests::threads(2));
        let [_, actor] = actors(&mut sim);
        sim.send_at(1.0, act(actor, |_, _| culprit_deep_down()));
        let error = sim.run().wait().unwrap_err();
        assert!(!error.to_string().contains("culprit"));
        return println!("{error:?}\nhas one: {}", error.backtrace().is_some());
    }
    let [with, without] = ["1", "0"].map(|value| {
        let test = std::thread::current().name().unwrap().to_owned();
        streams(child(&test, "child", None).env("RUST_BACKTRACE", value).output().unwrap()).0
    });
    assert_mentions(&with, &["jam", "stack backtrace:", "culprit_deep_down", "has one: true"]);
    assert!(!with.contains("twactor::engine") && !without.contains("culprit"), "{with}");
    assert_mentions(without, &["jam", "has one: false"]);
}

#[test]
fn the_past_reaches_up_to_a_failure_outside_any_handler() {
    type Mistake = fn(&mut Actor, &Context<Actor>);
    let mistakes: [(Mistake, &[f64]); 2] = [
        (|_, cx| cx.on_commit(|| panic!("jam")), &[1.0, 2.0]),
        (|_, cx| _ = (cx.observe("x", 1.0), cx.set_level("x", 1.0)), &[1.0, 2.0, 3.0]),
    ];
    for config in every_engine() {
        for (mistake, expected) in mistakes {
            let (mut sim, _) = Transcript::of(config.clone());
            let [first, second] = actors(&mut sim);
            sim.send_at(1.0, first.say("one"));
            sim.send_at(2.0, second.say("two"));
            sim.send_at(3.0, act(first, mistake));
            sim.keep_past();
            assert!(sim.run().wait().unwrap_err().event().is_none());
            assert_eq!(
                Vec::from_iter(sim.past_events(..).unwrap().iter().map(|own| own.time)),
                expected
            );
        }
    }
}

#[test]
fn the_model_before_an_event_has_the_figures_and_not_the_stops_of_its_past() {
    let (mut sim, _) = Transcript::of(sequential());
    let [actor] = actors(&mut sim);
    sim.send_at(1.0, act(actor, |_, cx| cx.stop()));
    sim.send_at(2.0, act(actor, |_, _| {}));
    sim.keep_past();
    sim.step().unwrap();
    sim.set_figure("cost", 7.0).unwrap();
    assert_eq!(sim.step().unwrap(), None);
    let event = sim.step().unwrap().unwrap();
    let mut before = sim.fork_before(&event).unwrap();
    assert_eq!(
        (before.step().unwrap(), Vec::from_iter(before.figures())),
        (Some(event), vec![("cost".into(), 7.0)])
    );
}
