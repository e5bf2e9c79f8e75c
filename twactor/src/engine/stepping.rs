//! The sequential loop for a run that must end at an exact event, whatever its engine.
//!
//! It leaves every object on its worker, so that a parallel run can go on from there.

use super::job::{Job, SegmentResult};
use super::sequential::{Committer, run_for};
use super::sink::EffectSink;
use super::world::{Pending, World};
use crate::order::{Position, Target, Time};
use crate::partition::Rules;
use crate::store::Message;

/// The progress of a run is shown after so many events.
const STRETCH: u64 = 1 << 14;

/// Looks at each event of a run, and may end the run.
pub(crate) trait Watcher: Send {
    fn before(&mut self, _world: &mut World, _next: Pending) {}

    /// Whether [`Self::after`] is to get copies of what each event has sent.
    fn wants_sends(&self) -> bool {
        false
    }

    /// Tells whether the run ends here. It is not called for an event that has failed.
    fn after(&mut self, _world: &mut World, _receiver: Target, _sent: &[Message]) -> bool {
        false
    }
}

/// A point in a history: whichever of the two comes first.
#[derive(Clone, Copy)]
pub(crate) struct Goal {
    /// After so many events since time zero.
    pub events: u64,
    /// After all events that lie before this.
    pub before: Position,
}

impl Goal {
    pub const NONE: Self = Self { events: u64::MAX, before: Position::NEVER };

    pub fn after(events: u64) -> Self {
        Self { events, ..Self::NONE }
    }

    pub fn before(before: Position) -> Self {
        Self { before, ..Self::NONE }
    }

    /// Before all events at `time`, or at the start if that is negative.
    pub fn at_time(time: f64) -> Self {
        Self::before(Position::first_at(Time::new(time.max(0.0)), 0))
    }

    /// The earlier of two goals.
    pub fn or(self, other: Self) -> Self {
        Self { events: self.events.min(other.events), before: self.before.min(other.before) }
    }

    /// A world without events has not reached a position, since a call from outside may yet come.
    pub fn is_reached(&self, world: &mut World) -> bool {
        world.counters().events >= self.events
            || (self.before..Position::NEVER).contains(&world.next_position())
    }
}

/// Where a run is to end.
pub(crate) struct Stepping<'a> {
    pub goal: Goal,
    pub watcher: Option<&'a mut dyn Watcher>,
    /// The watcher has ended the run.
    pub is_broken_off: bool,
}

impl<'a> Stepping<'a> {
    pub fn new(goal: Goal, watcher: Option<&'a mut dyn Watcher>) -> Self {
        Self { goal, watcher, is_broken_off: false }
    }
}

pub(crate) fn run(
    world: &mut World,
    job: &Job,
    sink: &mut dyn EffectSink,
    stepping: &mut Stepping<'_>,
) -> SegmentResult {
    let mut result = SegmentResult::default();
    while !stepping.is_broken_off && !stepping.goal.is_reached(world) && job.goes_on(world, &result)
    {
        let count = STRETCH.min(stepping.goal.events - world.counters().events);
        let end = job.rules.end.min(stepping.goal.before.time);
        let is_plain = stepping.watcher.is_none() && world.partitions.len() == 1;
        result = result.then(if is_plain && world.next_position().time < end {
            run_for(world, &Job { rules: Rules { end, ..job.rules }, ..*job }, sink, count)
        } else {
            run_watched(world, job, sink, count, stepping)
        });
        world.show_on(job.statuses);
    }
    result
}

/// Runs up to `count` events.
fn run_watched(
    world: &mut World,
    job: &Job,
    sink: &mut dyn EffectSink,
    count: u64,
    Stepping { goal, watcher, is_broken_off }: &mut Stepping<'_>,
) -> SegmentResult {
    let (mut committer, mut result) = (Committer::new(world, sink), SegmentResult::default());
    let mut sent = watcher.as_ref().filter(|own| own.wants_sends()).map(|_| Vec::new());
    for _ in 0..count {
        let Some(first @ (next, _)) = world.first_pending(job.rules.end) else { break };
        if next.key.at >= goal.before {
            break;
        }
        let receiver = world.header(next).target(world.names.simulation);
        watcher.iter_mut().for_each(|watcher| watcher.before(world, next));
        result.halt = committer.run_in(world, first, job, sent.as_mut(), &mut Vec::new());
        result.peak_items = result.peak_items.max(world.items());
        if let Some(watcher) = watcher.as_mut().filter(|_| !result.has_failed()) {
            *is_broken_off = watcher.after(world, receiver, sent.as_deref().unwrap_or_default());
            sent.iter_mut().for_each(Vec::clear);
        }
        if *is_broken_off || !job.may_go_on(world, &result) {
            break;
        }
    }
    committer.sink.flush();
    result
}
