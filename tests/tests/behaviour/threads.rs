//! The threads that run the workers: how many there are, and how long they live.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};
use std::thread::{self, ThreadId};
use std::time::Duration;

use twactor::prelude::*;
use twactor_tests::{Transcript, hierarchical, sequential, threads};

use crate::support::*;

/// Passes a call on at random, and now and then waits for real I/O.
#[sim_object]
struct Gossip {
    all: Group<Gossip>,
    io_chance: f64,
}

#[sim_object]
impl Gossip {
    #[handler]
    async fn hear(&mut self, cx: &Context<Self>) {
        cx.emit(thread::current().id());
        if cx.rng().random_bool(self.io_chance) {
            writeln!(cx, "{} at {}", cx.io(async { "read" }).await, cx.now());
        }
        let next = self.all.at(cx.rng().random_range(0..self.all.len()));
        cx.send_in(cx.rng().exponential(1.0), next.hear());
    }
}

/// The output and the digest, the threads on which events have committed, and the events undone.
fn gossip(
    config: Config,
    (objects, end): (usize, f64),
    io_chance: f64,
) -> ((String, u64), usize, u64) {
    let (mut sim, output) = Transcript::of(config);
    let all = sim.add_group("gossip", objects, |_, all| Gossip { all, io_chance });
    all.iter().for_each(|own| _ = sim.send_at(0.0, own.hear()));
    let seen = sim.collect_records::<ThreadId>();
    let report = run_until(&mut sim, end);
    let threads: HashSet<_> = seen.take().into_iter().collect();
    ((output.text(), report.digest), threads.len(), report.rolled_back)
}

#[test]
fn the_same_threads_go_on_after_real_io() {
    let (expected, ..) = gossip(sequential(), (600, 20.0), 0.004);
    assert!(expected.0.lines().count() > 20);
    for config in [threads(2), hierarchical(2)] {
        let (history, threads, undone) = gossip(config, (600, 20.0), 0.004);
        assert_eq!((&history, threads), (&expected, 2));
        assert!(undone > 0);
    }
}

#[test]
fn there_are_never_more_threads_than_cores() {
    let cores = thread::available_parallelism().unwrap().get().max(2);
    let shape = (8 * cores, 2000.0 / cores as f64);
    let (expected, ..) = gossip(sequential(), shape, 0.0);
    for config in [threads(4 * cores), hierarchical(4 * cores)] {
        let (history, threads, undone) = gossip(config, shape, 0.0);
        assert_eq!((&history, threads), (&expected, cores));
        assert!(undone > 0);
    }
}

#[test]
fn the_threads_end_with_the_run() {
    thread_local!(static KEPT: Mutex<Option<Arc<()>>> = const { Mutex::new(None) });
    let (mut sim, token) = (Simulation::new(threads(2)), Arc::new(()));
    for actor in actors::<2>(&mut sim) {
        let token = Arc::downgrade(&token);
        let keep = move |_: &mut _, cx: &Context<_>| {
            KEPT.with(|kept| *kept.lock().unwrap() = token.upgrade());
            writeln!(cx, "kept");
        };
        sim.send_at(1.0, act(actor, keep));
    }
    let output = Transcript::default();
    sim.set_stdout(output.clone());
    run(&mut sim);
    assert_eq!((output.text().as_str(), Arc::strong_count(&token)), ("kept\nkept\n", 1));
}

/// The first two workers have nothing to do but trade null messages, for ever. The last can get on
/// only by those of the third, which shares their thread.
#[test]
fn idle_workers_do_not_keep_another_of_their_thread_from_its_turn() {
    let workers = 3 * thread::available_parallelism().unwrap().get().max(2);
    let (mut sim, output) =
        Transcript::of(Config::new().engine(Engine::NullMessage).workers(workers));
    let [a, b, c, d] = actors(&mut sim);
    [(a, b), (b, a), (c, d)].into_iter().for_each(|(from, to)| sim.link(from, to, 1.0));
    sim.send_at(0.0, d.say("first"));
    sim.send_at(10.0, d.say("second"));
    run(&mut sim);
    assert_mentions(output.text(), &["first", "second"]);
}

/// The second handler returns only once the first one's line has come out.
#[test]
fn the_output_of_a_slow_event_does_not_wait_for_the_next() {
    let (mut sim, output) = Transcript::of(threads(1));
    let ([actor], seen) = (actors(&mut sim), output.clone());
    let slow = act(actor, |_, cx| {
        thread::sleep(Duration::from_millis(5));
        writeln!(cx, "slow");
    });
    let patient = act(actor, move |_, cx| {
        let pauses = (0..10_000).map(|_| thread::sleep(Duration::from_millis(1)));
        pauses.take_while(|()| seen.text().is_empty()).count();
        writeln!(cx, "after {:?}", seen.text());
    });
    sim.send_at(1.0, slow);
    sim.send_at(2.0, patient);
    run(&mut sim);
    assert_eq!(output.text(), "slow\nafter \"slow\\n\"\n");
}
