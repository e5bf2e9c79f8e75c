//! The simulation's methods for taking one event at a time.

use super::run::block_on_run;
use super::runner::Terms;
use super::setup::Simulation;
use crate::engine::stepping::{Goal, Stepping, Watcher};
use crate::engine::{Pending, World};
use crate::error::Result;
use crate::runtime::{Event, Logging};
use crate::sample::Sampler;

/// Notes the event that runs.
struct Noting(Option<Event>);

impl Watcher for Noting {
    fn before(&mut self, world: &mut World, next: Pending) {
        self.0 = Some(world.describe_next(next, &mut Sampler::showing()));
    }
}

impl Simulation {
    /// Runs one event, with all its effects, and gives it. Steps and runs can be mixed, and add up to
    /// the history of one run on every engine.
    ///
    /// It gives `None` where a run would end: if no event is left, and once after an event that has
    /// called [`stop`](crate::Context::stop).
    ///
    /// ```
    /// use twactor::prelude::*;
    ///
    /// #[sim_object]
    /// struct Player;
    ///
    /// #[sim_object]
    /// impl Player {
    ///     #[handler]
    ///     fn hit(&self, cx: &Context<Self>, to: Addr<Player>, rally: u32) {
    ///         cx.send_in(1.5, to.hit(cx.me(), rally + 1));
    ///     }
    /// }
    ///
    /// let mut sim = Simulation::new(Config::new());
    /// let (ann, bob) = (sim.add("ann", Player), sim.add("bob", Player));
    /// sim.send_at(1.0, ann.hit(bob, 1));
    ///
    /// let first = sim.step()?.unwrap();
    /// assert_eq!((first.time, &*first.receiver, &*first.handler), (1.0, "ann", "hit"));
    /// let next = sim.pending().next().unwrap();
    /// assert_eq!(next.to_string(), "2.5 bob.hit(to: ann, rally: 2) from ann at 1");
    /// # twactor::Result::Ok(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for a run. It is refused under MPI.
    pub fn step(&mut self) -> Result<Option<Event>> {
        let (runner, logging, mut noting) = (self.runner_mut(), Logging::current(), Noting(None));
        let terms = Terms { stepping: Some("`step`"), is_step: true, ..Terms::default() };
        let goal = Goal::after(runner.world.counters().events + 1);
        runner.output.tokio.awaiting = None;
        let result = block_on_run(runner, |runner| {
            logging.within(|| {
                runner.run(&terms, &mut |run| {
                    run.go(Some(&mut Stepping::new(goal, Some(&mut noting))))
                })
            })
        });
        match (result, noting.0) {
            (Err(error), Some(event)) => Err(runner.complete(error, event)),
            // If it has stopped the run, the next step or run tells of that.
            (Ok(_), Some(event)) => Ok(Some(event)),
            (result, None) => {
                runner.acknowledge(&result);
                result.map(|_| None)
            }
        }
    }

    /// The events that have been sent and have yet to happen, in the order in which they would.
    /// The calls of a simultaneous set are one event, and a timer shows its next tick.
    ///
    /// Finding the first takes a look at all of them. Calls that have arrived and wait for a busy
    /// object are in its [`view`](Self::view).
    ///
    /// # Panics
    ///
    /// Under MPI, where each rank has only its own.
    #[track_caller]
    pub fn pending(&self) -> impl Iterator<Item = Event> {
        let runner = self.runner();
        if runner.cluster.is_some()
            && let Err(error) = runner.require_whole("`pending`")
        {
            panic!("{error}");
        }
        let world = &runner.world;
        world.pending_events(|_| true).map(|own| world.describe(own, &mut Sampler::showing()))
    }
}
