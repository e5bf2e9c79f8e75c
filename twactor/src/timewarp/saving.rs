//! Periodic state saving: decides before which events an object's state is saved.
//!
//! Let `save` be the time to save a state, `event` the time to run an event, and `gap` the number
//! of events between rollbacks. Saving before every k-th event costs `save / k` for each event.
//! Each rollback then coasts forward through `k / 2` events on average. The sum of both costs is
//! least at the *interval* `k = sqrt(2 · gap · save / event)`. Now and then these figures are
//! measured for each object.

use std::time::Instant;

use super::history::record::{Holds, Record};
use super::policy::Policy;
use super::timeline::Timeline;
use crate::order::Time;
use crate::runtime::ObjectMut;
use crate::store::Core;

/// The interval of an object whose next event is to be measured. It means the same as 0.
const TO_MEASURE: u8 = 1;
/// An object is measured once in this many of its events.
const PERIOD: u32 = 64;
/// In nanoseconds, what it costs to keep one event for coasting. A cheaper save is never skipped.
const COAST_OVERHEAD: f64 = 90.0;
/// The interval is at most the time of a save divided by this. So the memory for the events that
/// are kept for coasting stays in proportion to the size of the state.
const NANOSECONDS_PER_KEPT_EVENT: f64 = 4.0;
/// In nanoseconds, what a saved byte costs later, by pushing others out of the cache.
const BYTE_COST: f64 = 0.06;
const MAX_INTERVAL: f64 = 64.0;

/// What an event saves before it runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Plan {
    Nothing,
    /// An entry of the undo log, which serves this event alone.
    Entry,
    /// A snapshot, which later events rely on too.
    Snapshot,
}

/// Tells what the event of `record` must save, and updates its object's count of unsaved events.
///
/// An event saves once in every `interval`, or always if there is none. An object's first event in
/// each checkpoint interval of hierarchical rollback saves too. Unless events have coasted from its
/// last save, it saves for itself alone, which is cheaper.
#[inline(always)]
pub(super) fn plan(
    record: &mut Record,
    object: &mut ObjectMut<'_>,
    interval: Option<u8>,
    policy: &Policy,
) -> Plan {
    let is_checkpoint = is_checkpoint(policy, record.core.time, record.event.time);
    let unsaved = if is_checkpoint { 0 } else { record.unsaved };
    let is_alone = is_checkpoint && record.unsaved <= 1;
    let next_coasts = !is_alone && interval.is_some_and(|interval| unsaved + 1 < interval);
    record.holds.set(Holds::COASTING, next_coasts);
    object.meta_mut().unsaved = if next_coasts { unsaved + 1 } else { 0 };
    match (unsaved == 0 || interval.is_none(), next_coasts) {
        (false, _) => Plan::Nothing,
        (true, false) => Plan::Entry,
        (true, true) => Plan::Snapshot,
    }
}

/// Whether an event at `now` is its object's first in a checkpoint interval, after one at `latest`.
#[inline(always)]
pub(super) fn is_checkpoint(policy: &Policy, latest: Time, now: Time) -> bool {
    policy
        .checkpoint_interval
        .is_some_and(|length| (now.get() / length) as u64 != (latest.get() / length) as u64)
}

/// Whether an object with this `core` is at one of the so many `events` at which it may be
/// measured. Its first few never are, since in a large model it may have no others.
#[inline(always)]
fn is_turn(core: &Core, events: u8) -> bool {
    core.events.wrapping_sub(8) % PERIOD < u32::from(events)
}

/// Has an object measured at its next event, if it is its turn. The entry of its record `id` was
/// costly.
#[inline]
pub(super) fn note_costly(timeline: &mut Timeline, policy: &Policy, id: u32) {
    let record = &timeline.history[id];
    if is_turn(&record.core, 1) && policy.clock.is_some() {
        let mut object = timeline.partition.objects.arena.get_mut(record.event.object);
        object.meta_mut().interval = object.shared().meta().interval.max(TO_MEASURE);
    }
}

/// The time that a save of one object took, and when its event began.
pub(super) struct Measurement {
    clock: fn() -> Instant,
    save: f64,
    started: Instant,
}

impl Measurement {
    /// Times a save of an object that is about to save, if that is due.
    #[inline(always)]
    pub fn begin(object: &mut ObjectMut<'_>, policy: &Policy) -> Option<Self> {
        let interval = object.shared().meta().interval;
        let is_due = interval == TO_MEASURE || is_turn(object.shared().core(), interval);
        Self::of(object, policy.clock.filter(|_| is_due)?)
    }

    #[inline(never)]
    fn of(object: &mut ObjectMut<'_>, clock: fn() -> Instant) -> Option<Self> {
        // The first touch of a state misses the cache whether it is saved or not, so it is not
        // timed.
        let first = object.plain_state()?.snapshot();
        object.restore(first);
        let (idle, started) = (clock(), clock());
        let snapshot = object.plain_state()?.snapshot();
        let took = (clock() - started).saturating_sub(started - idle);
        let save = took.as_nanos() as f64 + snapshot.bytes() as f64 * BYTE_COST;
        object.restore(snapshot);
        Some(Self { clock, save, started: clock() })
    }

    /// Updates the interval of the object, whose event has saved and run since.
    #[inline(never)]
    pub fn end(self, object: &mut ObjectMut<'_>) {
        let event = (((self.clock)() - self.started).as_nanos() as f64 - self.save).max(0.0);
        let meta = object.meta_mut();
        let gap = f64::from(PERIOD) / (f64::from(meta.recent_rollbacks()) + 0.25);
        // Go only half of the way, since one sample may include a page fault or the loss of the
        // core.
        let interval =
            ((f64::from(meta.interval) + interval_for(self.save, event, gap)) / 2.0) as u8;
        meta.interval = if interval == TO_MEASURE { 0 } else { interval };
        meta.set_recent_rollbacks(meta.recent_rollbacks() / 2);
    }
}

/// The best interval for these times in nanoseconds and `gap` events between rollbacks. It is 0,
/// which means to save before every event, if skipping saves would not pay.
fn interval_for(save: f64, event: f64, gap: f64) -> f64 {
    let best = (2.0 * gap * save / (event + COAST_OVERHEAD)).sqrt();
    let best = best.min(save / NANOSECONDS_PER_KEPT_EVENT).clamp(1.0, MAX_INTERVAL);
    if save * (1.0 - 1.0 / best) > COAST_OVERHEAD { best } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::interval_for;

    #[test]
    fn the_interval_grows_with_the_cost_of_saving_and_shrinks_with_that_of_coasting() {
        assert_eq!(interval_for(15.0, 60.0, 256.0), 0.0);
        assert_eq!(interval_for(400.0, 10.0, 50.0), 20.0);
        assert_eq!(interval_for(400.0, 10.0, 2.0), 4.0);
        assert_eq!(interval_for(400.0, 1e6, 50.0), 0.0);
        assert_eq!(interval_for(1e6, 60.0, 50.0), 64.0);
    }
}
