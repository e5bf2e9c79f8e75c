//! Objects that move between workers. When they move depends on the clock, and the history must not.

use twactor::prelude::*;
use twactor_tests::{chaos, sequential, threads};

use crate::support::*;

#[test]
fn chaos_moves_objects_unless_they_are_pinned() {
    let (expected, _) = Game::play(sequential(), 9, &[600.0]);
    for is_pinned in [false, true] {
        let (game, report) = Game::play(chaos(1).pinned(is_pinned), 9, &[600.0]);
        assert!(game == expected && report.rolled_back > 0);
        assert_eq!(report.migrations == 0, is_pinned);
    }
}

#[sim_object]
struct Ball {
    others: Group<Ball>,
}

#[sim_object]
impl Ball {
    #[handler]
    fn pass(&mut self, cx: &Context<Self>, hops: usize) {
        cx.send_in(cx.rng().random(), self.others.at(hops % 2).pass(hops + 1));
    }
}

#[test]
fn a_model_without_parallelism_is_gathered_and_takes_new_objects_afterwards() {
    let trial = |config| {
        let mut sim = Simulation::new(config);
        let balls = sim.add_group("ball", 2, |_, others| Ball { others });
        sim.send_at(0.0, balls.at(0).pass(1));
        run_until(&mut sim, 50_000.0);
        let more = sim.add_group("more", 2, |_, others| Ball { others });
        sim.send_at(50_000.0, more.at(0).pass(1));
        run_until(&mut sim, 60_000.0)
    };
    let (expected, report) = (trial(sequential()), trial(threads(2).pinned(false)));
    assert!(report.digest == expected.digest && report.migrations > 0);
}
