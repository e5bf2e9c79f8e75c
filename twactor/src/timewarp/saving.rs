//! Periodic state saving: decides before which events an object's state is saved.
//!
//! Let `save` be the time to save a state, `event` the time to run an event, and `gap` the number
//! of events between rollbacks. Saving before every k-th event costs `save / k` for each event.
//! Each rollback then coasts forward through `k / 2` events on average. The sum of both costs is
//! least at the *interval* `k = sqrt(2 · gap · save / event)`. Now and then these figures are
//! measured for each object.

use std::time::Instant;

use super::history::record::Record;
use super::policy::Policy;
use super::timeline::Timeline;
use crate::runtime::{Mode, ObjectMut};
use crate::store::Arguments;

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

/// Tells whether the event of `record` must save its object's state first, and updates the object's
/// count of unsaved events.
///
/// An event saves once in every `interval`, or always if there is none. An object's first event in
/// each checkpoint interval of hierarchical rollback saves too.
#[inline(always)]
pub(super) fn plan(
    record: &mut Record,
    object: &mut ObjectMut<'_>,
    interval: Option<u8>,
    policy: &Policy,
) -> bool {
    let is_checkpoint = policy.checkpoint_interval.is_some_and(|length| {
        (record.event.time.get() / length) as u64 != (record.core.time.get() / length) as u64
    });
    let unsaved = if is_checkpoint { 0 } else { record.unsaved };
    record.closes = interval.is_none_or(|interval| unsaved + 1 >= interval);
    object.meta_mut().unsaved = if record.closes { 0 } else { unsaved + 1 };
    unsaved == 0 || interval.is_none()
}

/// Whether an event that saves should be timed. An object's first few events never are, since in a
/// large model it may have no others.
#[inline(always)]
pub(super) fn is_due(record: &Record, interval: u8) -> bool {
    record.core.events.wrapping_sub(8) % PERIOD < u32::from(interval.max(1))
}

/// Saves the state and runs the event of the record `id`, times both, and updates the object's
/// interval.
#[inline(never)]
pub(super) fn run_measured(timeline: &mut Timeline, id: u32, clock: fn() -> Instant) {
    let Timeline { partition, history, frame, rules, .. } = timeline;
    let record = &mut history.records[id];
    let mut object = partition.objects.arena.get_mut(record.event.object);
    // The first touch of a state misses the cache whether it is saved or not, so it is not timed.
    object.erased_mut().expect("a plain object has a state").save(&mut record.saved);
    object.restore(&mut record.saved);
    let (idle, started) = (clock(), clock());
    object.erased_mut().expect("a plain object has a state").save(&mut record.saved);
    let saved = clock();
    let mode = Mode { arguments: Arguments::Keep, saved: None };
    partition.run(record.event, &[], mode, rules, frame);
    let nanoseconds =
        |from: Instant, to: Instant| (to - from).saturating_sub(started - idle).as_nanos() as f64;
    let (save, event) = (
        nanoseconds(started, saved) + record.saved.bytes() as f64 * BYTE_COST,
        nanoseconds(saved, clock()),
    );

    let mut object = partition.objects.arena.get_mut(record.event.object);
    let meta = object.meta_mut();
    let gap = f64::from(PERIOD) / (f64::from(meta.recent_rollbacks) + 0.25);
    let best = interval_for(save, event, gap);
    // Go only half of the way, since one sample may include a page fault or the loss of the core.
    meta.interval = ((f64::from(meta.interval) + best) / 2.0) as u8;
    meta.recent_rollbacks /= 2;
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
