//! `fork`, `reseed`, `edit`, and experiments that branch.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use twactor::collections::TrackedVec;
use twactor::prelude::*;
use twactor::{ErrorKind, Experiment, RandomStream};
use twactor_tests::{Transcript, chaos, sequential};

use super::jugglers;
use crate::support::*;

#[sim_object]
struct Archive {
    map: Arc<Vec<u8>>,
    entries: TrackedVec<u32>,
}

#[sim_object]
impl Archive {
    #[init]
    async fn fill(&mut self, cx: &Context<Self>) {
        for entry in 0..4 {
            self.entries.push(entry + cx.constant::<u32>());
            cx.emit(entry);
            cx.sleep(1.0).await;
        }
    }
}

#[test]
fn a_fork_shares_constants_and_nothing_that_changes() {
    let (mut sim, map) = (Simulation::new(chaos(1)), Arc::new(vec![0; 100]));
    sim.add_constant(10_u32);
    let archive = sim.add("archive", Archive { map: map.clone(), entries: TrackedVec::new() });
    let records = sim.collect_records::<u32>();
    run_until(&mut sim, 1.5);
    let mut fork = sim.fork().unwrap();
    assert!(Arc::ptr_eq(&fork.get(archive).map, &map));
    assert!(std::ptr::eq(fork.try_constant::<u32>().unwrap(), sim.try_constant().unwrap()));
    let report = run(&mut fork);
    assert_eq!(
        (&fork.get(archive).entries[..], &sim.get(archive).entries[..]),
        (&[10, 11, 12, 13][..], &[10, 11][..])
    );
    assert_eq!(records.take(), [0, 1]);

    let newcomer = fork.add("newcomer", Actor::default());
    sim.send_at(2.0, newcomer.say("lost"));
    assert_fails(&mut sim, ErrorKind::Setup, &["another simulation"]);
    drop(fork);
    assert_eq!(run(&mut sim).digest, report.digest);
}

#[test]
fn each_copy_has_its_own_clocks_of_ordered_links() {
    let (mut sim, _) = Transcript::of(sequential());
    let [from, to] = actors(&mut sim);
    sim.ordered_link(from, to, 0.0);
    let mut fork = sim.fork().unwrap();
    fork.send_at(0.0, relay(from, 9.0, to.perform(Arc::new(|_, _| {}))));
    run(&mut fork);
    sim.send_at(0.0, relay(from, 1.0, to.say("early")));
    assert_eq!(run(&mut sim).time, 1.0);
}

#[test]
fn a_failed_model_cannot_be_forked_or_edited() {
    let (mut sim, _) = Transcript::of(sequential());
    let [left, _] = jugglers(&mut sim, 2);
    let error = assert_fails(&mut sim, ErrorKind::Model, &["dropped"]).to_string();
    assert_eq!(sim.fork().unwrap_err().to_string(), error);
    assert_eq!(sim.edit(left, |_| ()).unwrap_err().to_string(), error);
}

#[test]
fn an_edit_lasts_through_rollbacks_and_a_busy_object_is_refused() {
    let trial = |config| {
        let (mut sim, output) = Transcript::of(config);
        let (players, [hero]) = (players(&mut sim, 8), heroes(&mut sim));
        sim.send_at(1.0, hero.serve("tea", 10.0));
        run_until(&mut sim, 5.0);
        let old = sim.get(players.at(2)).trail;
        assert_eq!(
            sim.edit(players.at(2), |own| std::mem::replace(&mut own.trail, 7)).unwrap(),
            old
        );
        let error = sim.edit(hero, |own| own.count = 9).unwrap_err();
        assert_mentions(
            error,
            &["hero[0]", "busy in `serve`", "plain call", "interrupt", "abandons"],
        );
        let report = run_until(&mut sim, 20.0);
        assert_eq!(sim.edit(hero, |own| own.count).unwrap(), 1);
        (Game::of(&sim, players, output.text(), &report), report)
    };
    let expected = trial(sequential()).0;
    with_rollbacks(|config| {
        let (game, report) = trial(config);
        assert_eq!(game, expected);
        report
    });
}

/// Writes, at each time from 1 on, its very first draws and two new ones.
#[twactor::process(persist)]
async fn gambler(cx: &Context<Process>, mut stream: RandomStream) {
    let first: (u32, u32) = (cx.rng().random(), stream.random());
    loop {
        cx.sleep(1.0).await;
        writeln!(cx, "{first:?}|{}|{}", cx.rng().random::<u64>(), stream.random::<u64>());
    }
}

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Casino {
    stream: RandomStream,
}

#[sim_object(persist)]
impl Casino {
    #[init]
    async fn open(&mut self, cx: &Context<Self>) {
        let first: (u32, u32) = (cx.rng().random(), self.stream.random());
        cx.start(gambler(self.stream.split(1)));
        for _ in 0..100 {
            cx.sleep(1.0).await;
            writeln!(cx, "{first:?}|{}|{}", cx.rng().random::<u64>(), self.stream.random::<u64>());
        }
    }
}

fn casino(config: Config) -> (Simulation, Transcript) {
    let (mut sim, output) = Transcript::of(config);
    sim.add("casino", Casino { stream: sim.random_stream("casino") });
    sim.start(gambler(sim.random_stream("guest")));
    (sim, output)
}

#[test]
fn a_new_seed_changes_all_later_draws_and_no_earlier_one() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("casino");
    // With `rebuilds`, every future is lost after the new seed, in one of two ways.
    let trial = |seed: Option<u64>, rebuilds: bool| {
        let (mut sim, output) = casino(sequential());
        for end in 1..30 {
            sim.run().until(f64::from(end) + 0.5).checkpoint(&file).wait().unwrap();
            if rebuilds && end % 2 == 0 {
                sim = casino(sequential()).0;
                sim.resume(&file).unwrap();
            }
            seed.filter(|_| end == 3 || end == 17).into_iter().for_each(|seed| sim.reseed(seed));
            if rebuilds {
                sim = sim.fork().unwrap();
                sim.set_stdout(output.clone());
            }
        }
        assert_eq!(sim.seed(), seed.unwrap_or(0));
        output.text()
    };
    let (plain, reseeded) = (trial(None, false), trial(Some(0), false));
    assert_eq!(trial(Some(0), true), reseeded);
    for other in [reseeded, trial(Some(5), false)] {
        assert_eq!(other.lines().count(), 3 * 29);
        for (index, (a, b)) in plain.lines().zip(other.lines()).enumerate() {
            let alike: Vec<_> = a.split('|').zip(b.split('|')).map(|(a, b)| a == b).collect();
            assert_eq!(alike, [true, index < 9, index < 9], "{a} and {b}");
        }
    }
}

#[test]
fn a_new_seed_before_the_start_is_as_if_the_model_was_built_with_it() {
    #[twactor::process]
    async fn draw(cx: &Context<Process>) {
        writeln!(cx, "{}", cx.rng().random::<u64>());
    }
    let [built, reseeded] = [(9, None), (1, Some(9))].map(|(seed, new)| {
        let (mut sim, output) = Transcript::of(sequential().seed(seed));
        players(&mut sim, 3);
        sim.start(draw());
        sim.start(draw());
        new.into_iter().for_each(|seed| sim.reseed(seed));
        run_until(&mut sim, 9.0);
        output.text()
    });
    assert_eq!(built, reseeded);
}

#[test]
fn what_is_about_to_be_born_follows_the_new_seed_too() {
    #[twactor::process]
    async fn child(cx: &Context<Process>) {
        writeln!(cx, "{}", cx.rng().random::<u64>());
    }
    let draws = |first_seed, seed| {
        let (mut sim, output) = Transcript::of(sequential().seed(first_seed));
        let [actor] = actors(&mut sim);
        let draw =
            |_: &mut Actor, cx: &Context<Actor>| writeln!(cx, "{}", cx.rng().random::<u64>());
        sim.send_at(
            1.0,
            act(actor, move |_, cx| {
                cx.start(child());
                cx.send(act(cx.spawn("spawned", Actor::default()), draw));
            }),
        );
        sim.step().unwrap();
        sim.reseed(seed);
        run(&mut sim);
        Vec::from_iter(output.text().lines().map(String::from))
    };
    let (five, six) = (draws(1, 5), draws(1, 6));
    assert!(five == draws(2, 5) && five[0] != six[0] && five[1] != six[1] && five[0] != five[1]);
}

#[sim_object]
struct Door {
    gap: f64,
    arrivals: u32,
}

#[sim_object]
impl Door {
    #[handler]
    fn arrive(&mut self, cx: &Context<Self>) {
        self.arrivals += 1;
        cx.send_in(cx.rng().exponential(self.gap), cx.me().arrive());
    }
}

#[test]
fn an_experiment_warms_up_once_and_branches_its_cases() {
    let mut sim = Simulation::new(chaos(0));
    let door = sim.add("door", Door { gap: 1.0, arrivals: 0 });
    sim.send_at(0.0, door.arrive());
    run_until(&mut sim, 100.0);
    let warm = sim.get(door).arrivals;
    let experiment =
        Experiment::new(Config::new().workers(2), 40).branching_from(&mut sim).unwrap();
    let estimates = experiment.sweep([1.0, 4.0], |sim, &gap| {
        assert_eq!((sim.now(), sim.get(door).arrivals), (100.0, warm));
        sim.edit(door, |door| door.gap = gap)?;
        sim.run().until(900.0).wait()?;
        Ok([("arrivals", f64::from(sim.get(door).arrivals - warm))])
    });
    // The counts are Poisson, so their variance is their mean.
    for (case, mean) in [("1", 800.0), ("4", 200.0)] {
        let tally = estimates.as_ref().unwrap().tally(case, "arrivals").unwrap();
        assert!((tally.mean() - mean).abs() < 1.0 + tally.margin(0.999), "{tally:?}");
        assert!((0.4..2.0).contains(&(tally.variance() / mean)), "{tally:?}");
    }
}
