//! The simulation's methods for looking into its past.

use std::ops::RangeBounds;

use super::setup::Simulation;
use crate::engine::stepping::{Goal, Watcher};
use crate::engine::{Pending, World};
use crate::error::{Error, Result};
use crate::order::{Time, half_open};
use crate::runtime::Event;
use crate::sample::Sampler;

struct Listing(Vec<Event>, Sampler);

impl Watcher for Listing {
    fn before(&mut self, world: &mut World, next: Pending) {
        self.0.push(world.describe_next(next, &mut self.1));
    }
}

impl Simulation {
    /// Keeps what it takes to run any later event again, for [`past_events`](Self::past_events),
    /// [`why`](Self::why) and [`fork_before`](Self::fork_before). Runs are as fast as without it, on every engine but MPI, which
    /// refuses it.
    ///
    /// It keeps a [fork](Self::fork) from the start of the next run, each call from outside, and each
    /// answer of real I/O. A run that follows any other change by the program, such as an
    /// [`edit`](Self::edit), keeps one more fork. Looking back adds up to 32, and fewer if they would
    /// take over 512 MiB. It repeats no output, record, `on_commit` action or real I/O.
    ///
    /// To find out what led to a failure, and how the model stood just before it:
    ///
    /// ```
    /// use twactor::prelude::*;
    ///
    /// #[sim_object]
    /// struct Tank {
    ///     litres: u32,
    /// }
    ///
    /// #[sim_object]
    /// impl Tank {
    ///     #[handler]
    ///     fn draw(&mut self, litres: u32) -> Result<(), &'static str> {
    ///         self.litres = self.litres.checked_sub(litres).ok_or("dry")?;
    ///         Ok(())
    ///     }
    /// }
    ///
    /// #[twactor::process]
    /// async fn pump(cx: &Context<Process>, tank: Addr<Tank>) {
    ///     loop {
    ///         cx.send(tank.draw(40));
    ///         cx.sleep(5.0).await;
    ///     }
    /// }
    ///
    /// let mut sim = Simulation::new(Config::new());
    /// let tank = sim.add("tank", Tank { litres: 50 });
    /// sim.start(pump(tank));
    /// sim.keep_past();
    /// let error = sim.run().wait().unwrap_err();
    ///
    /// let failure = error.event().unwrap();
    /// let chain: Vec<_> = sim.why(failure)?.iter().map(|event| event.to_string()).collect();
    /// assert_eq!(chain, [
    ///     "0 pump.pump(tank: tank) from the outside at 0",
    ///     "5 pump (wake) from pump at 0",
    ///     "5 tank.draw(litres: 40) from pump at 5",
    /// ]);
    /// assert_eq!(sim.fork_before(failure)?.get(tank).litres, 10);
    /// # twactor::Result::Ok(())
    /// ```
    pub fn keep_past(&mut self) {
        match self.runner().require_whole("`keep_past`") {
            Err(error) => self.defer(error),
            Ok(()) if self.runner().past.is_none() => self.runner_mut().start_past(),
            Ok(()) => {}
        }
    }

    /// The events of the [kept past](Self::keep_past) at these `times`, in order, found by running it
    /// again. So `sim.past_events(sim.now()..)` ends with the event at which a run has just ended.
    ///
    /// # Errors
    ///
    /// If the past is not kept, or the model does something else when it runs again.
    pub fn past_events(&mut self, times: impl RangeBounds<f64>) -> Result<Vec<Event>> {
        let (from, until) = half_open(times);
        if from.is_nan() || until.is_nan() {
            return Err(Error::setup(
                "`past_events` cannot start or end at NaN; give two times".into(),
            ));
        }
        let [from, until] = [from, until].map(Goal::at_time);
        let (past, mut listing) =
            (self.runner_mut().past("`past_events`")?, Listing(Vec::new(), Sampler::showing()));
        let mut cursor = past.seek_or_start(None, from)?;
        past.advance(&mut cursor, until, Some(&mut listing))?;
        Ok(listing.0)
    }

    /// The chain of events that led to one that has happened, has failed or is pending. Each sent the
    /// next, and the last is `event`. The start of a call that has waited for a busy object follows
    /// from its arrival there.
    ///
    /// The chain goes back to a call from outside, or to the start of the [kept past](Self::keep_past),
    /// and has at most 1,000 events. To go further back, ask about its first. It is found by running the
    /// past again, sequentially and about three times.
    ///
    /// # Errors
    ///
    /// If the event is not in the kept past, or the model does something else when it runs again.
    pub fn why(&mut self, event: &Event) -> Result<Vec<Event>> {
        self.runner_mut().past("`why`")?.why(event.key)
    }

    /// A [fork](Self::fork) of the model as it stood just before `event`, which is what its next
    /// [`step`](Self::step) runs. From there on it has effects of its own.
    ///
    /// # Errors
    ///
    /// As for [`why`](Self::why), and if other events have yet to happen first.
    pub fn fork_before(&mut self, event: &Event) -> Result<Self> {
        let runner = self.runner_mut();
        let (mut cursor, pending) = runner.past("`fork_before`")?.seek_event(None, event.key)?;
        if cursor
            .runner
            .world
            .first_pending(Time::INFINITY)
            .is_none_or(|(first, _)| first != pending)
        {
            let time = event.time;
            return Err(Error::setup(format!(
                "the event at time {time} has not happened yet; run until it has"
            )));
        }
        cursor.branch(runner.config.clone()).map(Self::of_runner)
    }
}
