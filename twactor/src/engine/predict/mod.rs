//! Predicts a protocol's speedup on more cores than this machine has.
//!
//! The [`Predictor`] runs the real protocol and the real model on a simulated [`Machine`], which
//! keeps a clock for each core. The predicted speedup is the time that the committed events would
//! take in sequence, divided by the time that has passed on that machine. The predictor also finds
//! the [`CriticalPath`], which limits the speedup of any protocol.
//!
//! The machine runs in *turns*, and its kernels quiesce after each. If the user has not given the
//! time of an event, it is measured. The sequential loop then takes turns with the machine, so that
//! both are timed on the same phases of the model.

mod coherence;
mod contention;
mod critical_path;
mod time_warp;

use std::time::{Duration, Instant};

pub use self::contention::Contention;
use self::critical_path::CriticalPath;
use self::time_warp::TimeWarp;
use super::drivers::{Machine, Timing};
use super::job::{Job, SegmentResult};
use super::sequential;
use super::sink::EffectSink;
use super::world::World;

/// The machine's turn ends after about so many events, or a few for each item of a large model.
/// Many workers get a longer one, since each loses its lead when they quiesce.
const TURN_PER_WORKER: u64 = 1 << 15;
const TURNS: (u64, u64) = (1 << 18, 1 << 21);
/// The machine's turn has so many times as many events as the sequential loop's.
const SHARE: u64 = 3;

/// The simulated machine and its totals, which last over all segments.
pub(crate) struct Predictor {
    machine: Machine,
    /// Only a prediction of Time Warp has this.
    time_warp: Option<TimeWarp>,
    critical_path: CriticalPath,
    /// The length of the machine's latest turn in events, if events are measured. It grows with
    /// each.
    turn: u64,
    /// The time of one event as the user has given it, or else zero.
    event_time: Duration,
    /// How many events the machine has committed.
    committed: u64,
    /// The seconds that those would take in the sequential loop.
    sequential: f64,
}

/// What the predictor expects of a run on the simulated machine.
pub(crate) struct Forecast {
    pub speedup: f64,
    /// The share of the events that ran which were not undone.
    pub efficiency: f64,
    /// This and `rollbacks` leave out what was undone only to quiesce after a turn.
    pub rolled_back: u64,
    pub rollbacks: u64,
    pub critical_path_speedup: f64,
    pub contention: Option<Contention>,
}

impl Predictor {
    pub fn new(timing: Timing) -> Self {
        Self {
            machine: Machine::new(timing),
            time_warp: None,
            critical_path: CriticalPath::default(),
            turn: 16 * SHARE,
            event_time: timing.event.unwrap_or_default(),
            committed: 0,
            sequential: 0.0,
        }
    }

    /// Runs one segment of Time Warp.
    pub fn run_time_warp(
        &mut self,
        world: &mut World,
        job: &Job,
        sink: &mut dyn EffectSink,
    ) -> SegmentResult {
        let mut time_warp = self.time_warp.take().unwrap_or_default();
        let result = self
            .run(world, job, sink, |world, sink, machine| time_warp.run(world, job, sink, machine));
        self.time_warp = Some(time_warp);
        result
    }

    /// Runs one segment. `protocol` must run the world for one turn, on the machine that it is
    /// given.
    pub fn run(
        &mut self,
        world: &mut World,
        job: &Job,
        sink: &mut dyn EffectSink,
        mut protocol: impl FnMut(&mut World, &mut dyn EffectSink, &mut Machine) -> SegmentResult,
    ) -> SegmentResult {
        world.observers().for_each(|observer| _ = observer.observations.get_or_insert_default());
        let mut result = SegmentResult::default();
        while job.goes_on(world, &result) {
            let events = world.counters().events;
            let (items, mut each) = (world.items() as u64, self.event_time.as_secs_f64());
            let longest = (TURN_PER_WORKER * world.workers() as u64).clamp(TURNS.0, TURNS.1);
            self.machine.budget = longest.max(4 * items);
            if self.machine.is_measured() {
                self.turn = (2 * self.turn).max(items / 2).min(self.machine.budget);
                self.machine.budget = self.turn;
                make_room_for_observations(world, self.turn);
                let (next, seconds) = time_sequentially(world, job, sink, self.turn / SHARE);
                (result, each) = (result.then(next), seconds);
            }
            if job.goes_on(world, &result) {
                let before = world.counters().events;
                result = result.then(protocol(world, sink, &mut self.machine));
                let committed = world.counters().events - before;
                self.committed += committed;
                self.sequential += committed as f64 * each;
            }
            self.critical_path.take_observations(world);
            // Under a memory limit the machine may find no room for the next event.
            if job.limit.is_some() && world.counters().events == events {
                break;
            }
        }
        result
    }

    /// Gives `None` until the machine has committed an event.
    pub fn forecast(&self) -> Option<Forecast> {
        let Machine { elapsed, ran, undone, rollbacks, .. } = self.machine;
        (self.committed > 0).then(|| Forecast {
            speedup: self.sequential / elapsed.as_secs_f64(),
            efficiency: 1.0 - undone as f64 / ran as f64,
            rolled_back: undone,
            rollbacks,
            critical_path_speedup: self.critical_path.speedup(),
            contention: (self.time_warp.as_ref())
                .map(|own| Contention { events: self.committed, ..own.contention }),
        })
    }
}

/// Touches the memory for the notes on a turn of so many `events`, so that no page fault is timed.
fn make_room_for_observations(world: &mut World, events: u64) {
    let (events, workers) = (events as usize, world.workers());
    for (worker, observer) in world.observers().enumerate() {
        let sequential = if worker == 0 { events / SHARE as usize } else { 0 };
        observer.make_room(sequential + events * 5 / 4 / workers);
    }
}

/// Runs `count` events in the sequential loop, and gives the mean seconds for each. All objects
/// move to one worker for that, and back afterwards.
fn time_sequentially(
    world: &mut World,
    job: &Job,
    sink: &mut dyn EffectSink,
    count: u64,
) -> (SegmentResult, f64) {
    let (migrations, way_back) = (world.migrations, world.gather(1));
    let (before, started) = (world.counters().events, Instant::now());
    let result = sequential::run_for(world, job, sink, count);
    let each = started.elapsed().as_secs_f64() / (world.counters().events - before).max(1) as f64;
    world.relocate(way_back.into_iter());
    world.migrations = migrations;
    (result, each)
}
