//! Predicts a protocol's speedup, by running its processors on a simulated machine.
//!
//! Where the time of an event is not given, the sequential loop takes turns with that machine, so
//! that both are timed on the same phases of the model.

mod critical_path;

use std::time::{Duration, Instant};

use self::critical_path::CriticalPath;
use super::drivers::{Driver, Machine, Timing};
use super::job::{Job, SegmentResult};
use super::sequential;
use super::sink::EffectSink;
use super::world::World;

/// The machine comes to rest after about so many events, or a few for each item of a large model.
const LONGEST_TURN: u64 = 1 << 18;
/// The machine's turn is so many times as long as the sequential loop's.
const SHARE: u64 = 3;

pub(crate) struct Predictor {
    machine: Machine,
    critical_path: CriticalPath,
    /// The length of the machine's next turn, in events.
    turn: u64,
    event_time: Duration,
    /// The events that the machine has committed, and the seconds that they would take in sequence.
    committed: u64,
    sequential: f64,
}

pub(crate) struct Forecast {
    pub speedup: f64,
    pub efficiency: f64,
    /// These leave out what was undone only to bring the machine to rest.
    pub rolled_back: u64,
    pub rollbacks: u64,
    pub critical_path_speedup: f64,
}

impl Predictor {
    pub fn new(timing: Timing) -> Self {
        Self {
            machine: Machine::new(timing),
            critical_path: CriticalPath::default(),
            turn: 16 * SHARE,
            event_time: timing.event.unwrap_or_default(),
            committed: 0,
            sequential: 0.0,
        }
    }

    /// `protocol` runs the world once, on the driver that it is given.
    pub fn run(
        &mut self,
        world: &mut World,
        job: &Job,
        sink: &mut dyn EffectSink,
        mut protocol: impl FnMut(&mut World, &mut dyn EffectSink, Driver) -> SegmentResult,
    ) -> SegmentResult {
        world.observers().for_each(|observer| _ = observer.observations.get_or_insert_default());
        let mut result = SegmentResult::default();
        while job.goes_on(world, &result) {
            let events = world.counters().events;
            let (items, mut each) = (world.items() as u64, self.event_time.as_secs_f64());
            self.machine.budget = LONGEST_TURN.max(4 * items);
            if self.machine.is_measured() {
                self.turn = (2 * self.turn).max(items / 2).min(self.machine.budget);
                self.machine.budget = self.turn;
                let (next, seconds) = time_sequentially(world, job, sink, self.turn / SHARE);
                (result, each) = (result.then(next), seconds);
            }
            if job.goes_on(world, &result) {
                let before = world.counters().events;
                result = result.then(protocol(world, sink, Driver::Simulated(&mut self.machine)));
                let committed = world.counters().events - before;
                self.committed += committed;
                self.sequential += committed as f64 * each;
            }
            self.critical_path.take_observations(world);
            // Under a limit the machine may find no room for the next event.
            if job.limit.is_some() && world.counters().events == events {
                break;
            }
        }
        result
    }

    /// Nothing is known until the machine has committed an event.
    pub fn forecast(&self) -> Option<Forecast> {
        let Machine { elapsed, ran, undone, rollbacks, .. } = self.machine;
        (self.committed > 0).then(|| Forecast {
            speedup: self.sequential / elapsed.as_secs_f64(),
            efficiency: 1.0 - undone as f64 / ran as f64,
            rolled_back: undone,
            rollbacks,
            critical_path_speedup: self.critical_path.speedup(),
        })
    }
}

/// Runs `count` events in the sequential loop, and gives the seconds that each took.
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
