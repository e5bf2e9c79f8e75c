//! What happens when an event runs again: after an interruption, or to rebuild a state.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::SeqCst};

use twactor::ErrorKind;
use twactor::collections::{TrackedDeque, TrackedVec};
use twactor::prelude::*;
use twactor_tests::{chaos, every_engine, sequential};

use crate::support::*;

#[sim_object]
struct Runner {
    others: Group<Runner>,
    runs: Counter,
    #[sim_object(unchecked)]
    stop: twactor::StopHandle,
}

#[sim_object]
impl Runner {
    /// Interrupts the run before its own event has committed.
    #[handler(at_gvt)]
    fn once(&mut self, cx: &Context<Self>) {
        if self.runs.add().is_multiple_of(3) {
            self.stop.stop();
        }
        let next = self.others.at(cx.rng().random_range(0..self.others.len()));
        cx.send_in(cx.rng().random_range(0.5..1.5), next.once());
    }
}

#[test]
fn a_handler_marked_at_gvt_runs_once_across_interruptions() {
    let hierarchical = twactor_tests::predicted(Engine::Hierarchical, 4);
    for config in every_engine().chain([hierarchical]) {
        let (mut sim, runs) = (Simulation::new(config), Counter::default());
        let stop = sim.stop_handle();
        let runner = |_, others| Runner { others, runs: runs.clone(), stop: stop.clone() };
        for (worker, runner) in sim.add_group("runner", 4, runner).iter().enumerate() {
            sim.place(runner, worker);
            sim.send_at(0.0, runner.once());
        }
        let mut interruptions = 0;
        while let Report { outcome: Outcome::Interrupted, committed, .. } =
            run_until(&mut sim, 10.0)
        {
            assert_eq!(runs.get(), committed);
            interruptions += 1;
        }
        assert!(interruptions > 0);
    }
}

#[test]
fn a_run_gets_on_even_if_every_event_interrupts_it() {
    for config in every_engine() {
        let mut sim = Simulation::new(config);
        for (time, actor) in (0..20).zip(actors::<4>(&mut sim).into_iter().cycle()) {
            let stop = sim.stop_handle();
            sim.send_at(time.into(), act(actor, move |_, _| stop.stop()));
        }
        let mut committed = 0;
        while committed < 20 {
            let before = std::mem::replace(&mut committed, run(&mut sim).committed);
            assert!(committed > before);
        }
    }
}

#[sim_object]
#[derive(Default)]
struct Shelf(TrackedVec<u8>, TrackedDeque<u8>);

#[sim_object]
impl Shelf {
    #[handler]
    fn misuse(&mut self, how: fn(&mut Shelf)) {
        self.0.push(1);
        self.1.push_back(1);
        how(self);
    }
}

#[test]
fn a_bad_index_gives_one_error_on_every_engine() {
    let misuses: [fn(&mut Shelf); 8] = [
        |shelf| _ = shelf.0.remove(3),
        |shelf| _ = shelf.0.swap_remove(3),
        |shelf| shelf.0.insert(3, 0),
        |shelf| shelf.0.swap(0, 3),
        |shelf| shelf.0[3] = 0,
        |shelf| shelf.1.insert(3, 0),
        |shelf| shelf.1.swap(3, 0),
        |shelf| shelf.1[3] = 0,
    ];
    for misuse in misuses {
        let error = |config| {
            let mut sim = Simulation::new(config);
            let shelf = sim.add("shelf", Shelf::default());
            sim.send_at(0.0, shelf.misuse(misuse));
            assert_fails(&mut sim, ErrorKind::Model, &["panicked"]).to_string()
        };
        let expected = error(sequential());
        every_engine().for_each(|config| assert_eq!(error(config), expected));
    }
}

/// The use that brings it to zero panics.
struct Fuse(Arc<AtomicI64>);

impl Fuse {
    fn burn(&self) {
        assert!(self.0.fetch_sub(1, SeqCst) != 0, "the fuse blew");
    }
}

impl Clone for Fuse {
    fn clone(&self) -> Self {
        self.burn();
        Self(self.0.clone())
    }
}

#[sim_object]
struct Juggler(Group<Juggler>, u64);

#[sim_object]
impl Juggler {
    #[handler]
    fn catch(&mut self, cx: &Context<Self>, ball: Fuse) {
        ball.burn();
        self.1 += 1;
        cx.send_in(cx.rng().exponential(1.0), self.0.at(cx.rng().random_range(0..4)).catch(ball));
    }
}

#[test]
fn a_panic_while_coasting_forward_fails_the_run() {
    let mut while_coasting = 0;
    for uses in 0..300 {
        let (mut sim, fuse) = (Simulation::new(chaos(0).save_interval(8)), Arc::new(uses.into()));
        let jugglers = sim.add_group("juggler", 4, |_, jugglers| Juggler(jugglers, 0));
        jugglers.iter().for_each(|one| _ = sim.send_at(0.0, one.catch(Fuse(Arc::clone(&fuse)))));
        match sim.run().until(30.0).wait() {
            Ok(report) => {
                let catches: u64 = jugglers.iter().map(|juggler| sim.get(juggler).1).sum();
                assert_eq!(catches, report.committed, "use {uses} panicked unnoticed");
            }
            Err(error) => {
                assert_mentions(&error, &["`catch` of juggler[", "the fuse blew"]);
                while_coasting += u32::from(error.kind() == ErrorKind::Unrepeatable);
            }
        }
    }
    assert!(while_coasting > 0);
}

#[sim_object]
struct Urn(Counter);

#[sim_object]
impl Urn {
    #[handler(simultaneous)]
    fn vote(&mut self, votes: Vec<()>) {
        votes.iter().for_each(|()| _ = self.0.add());
    }
}

#[test]
fn a_large_set_does_not_run_again_for_each_batch_of_its_members() {
    const VOTES: u64 = 5000;
    with_rollbacks(|config| {
        let (mut sim, counted) = (Simulation::new(config.pinned(true)), Counter::default());
        let ([_, voter], urn) = (actors(&mut sim), sim.add("urn", Urn(counted.clone())));
        sim.place(urn, 0);
        (0..VOTES).for_each(|_| _ = sim.send_at(0.0, relay(voter, 1.0, urn.vote(()))));
        let report = run(&mut sim);
        // It may run once at any size before it is seen to grow, and then only while it is small.
        assert!((VOTES..=3 * VOTES).contains(&counted.get()), "{}", counted.get());
        report
    });
}
