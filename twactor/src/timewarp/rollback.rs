//! Running backward: events are undone, and what they sent is cancelled.
//!
//! A rollback belongs to one object. It walks that object's records from the latest back. Each
//! undone event becomes pending again. A message that it sent to this worker is annihilated, which
//! may roll its receiver back in turn. For one that went to another worker, an antimessage follows.

use super::coast;
use super::history::History;
use super::history::record::{Act, CausalLink, Record};
use super::timeline::Timeline;
use crate::order::Position;
use crate::partition::QueueEntry;
use crate::store::{MessageHeader, ObjectKey, Pool, Status};

/// Whether the receiver of `next`, whose latest record has this number, has run a later event.
#[inline]
pub(super) fn is_straggler(history: &History, pool: &Pool, next: QueueEntry, latest: u32) -> bool {
    let record = history.find(next.object, latest, history.records.back);
    record.is_some_and(|record| pool[record.event.slot].at > pool[next.slot].at)
}

/// Undoes the events of the receiver of `next` that are later than it, if there are any.
#[inline(never)]
pub(super) fn for_straggler(timeline: &mut Timeline, next: QueueEntry) {
    let &MessageHeader { at, to, .. } = timeline.partition.header(next.slot);
    let before = timeline.partition.counters.rolled_back;
    roll_back(timeline, next.object, |timeline, record| timeline.position_of(record) > at);
    if let undone @ 1.. = timeline.partition.counters.rolled_back - before
        && let Some(observer) = &mut timeline.partition.observer
    {
        observer.blame((at.stamp.sender, to), undone);
    }
}

/// Undoes an object's events from the latest back, for as long as they are `wrong`, and then all
/// that followed from them on this worker.
#[inline]
pub(super) fn roll_back(
    timeline: &mut Timeline,
    object: ObjectKey,
    wrong: impl Fn(&Timeline, &Record) -> bool,
) {
    rewind(timeline, object, wrong);
    annihilate(timeline);
}

/// Undoes an object's events at `from` or later.
pub(super) fn roll_back_from(timeline: &mut Timeline, object: ObjectKey, from: Position) {
    roll_back(timeline, object, |timeline, record| timeline.position_of(record) >= from);
}

/// Undoes the events of all objects at `from` or later, and cancels all that they sent.
pub(super) fn undo_from(timeline: &mut Timeline, from: Position) {
    let is_ahead = timeline.history.frontier >= from.time;
    for id in timeline.history.records.numbers().take_while(|_| is_ahead) {
        let &Record { act, event, .. } = &timeline.history[id];
        if act != Act::Gone && event.time >= from.time {
            roll_back_from(timeline, event.object, from);
        }
    }
    cancel_all_held_sends(timeline);
}

/// Rolls back the receivers of the new members of simultaneous sets.
///
/// A set runs as one event, in the place of its first member. So it may have run without a member
/// that comes later in the order, and which the check for stragglers would pass.
#[inline(always)]
pub(super) fn reopen_sets(timeline: &mut Timeline) {
    #[inline(never)]
    fn reopen(timeline: &mut Timeline) {
        for member in timeline.sends.take_new_members() {
            let (at, object) = (timeline.partition.header(member).at, timeline.receiver(member));
            roll_back_from(timeline, object, Position::first_at(at.time, at.depth()));
        }
    }
    if timeline.sends.has_new_members() {
        reopen(timeline);
    }
}

/// Removes each message that has been cancelled, after undoing its event if that has run. This may
/// cancel others, and a list in place of recursion lets such a cascade be of any length.
pub(super) fn annihilate(timeline: &mut Timeline) {
    while let Some(handle) = timeline.sends.next_to_annihilate() {
        if timeline.partition.events.holds(handle) {
            let object = timeline.receiver(handle.slot);
            rewind(timeline, object, |timeline, _| {
                let events = &timeline.partition.events;
                events.holds(handle) && events[handle.slot].status == Status::Processed
            });
        }
        let events = &mut timeline.partition.events;
        if events.holds(handle) {
            timeline.sends.cancel_held(handle.slot, events);
            events.discard(handle.slot);
        }
    }
}

/// Cancels what lazy cancellation holds for events that a committed retraction has dropped.
pub(super) fn cancel_orphaned_sends(timeline: &mut Timeline) {
    if timeline.sends.holds_any() {
        timeline.sends.cancel_orphans(&mut timeline.partition.events);
        annihilate(timeline);
    }
}

/// Cancels all that lazy cancellation holds, and all that it comes to hold because of that.
pub(super) fn cancel_all_held_sends(timeline: &mut Timeline) {
    while timeline.sends.holds_any() {
        timeline.sends.cancel_all_held(&mut timeline.partition.events);
        annihilate(timeline);
    }
}

/// The part of a rollback that concerns only `object`. The local messages that it cancels are left
/// for [`annihilate`].
#[inline]
fn rewind(timeline: &mut Timeline, object: ObjectKey, wrong: impl Fn(&Timeline, &Record) -> bool) {
    let (mut must_coast, before) = (false, timeline.partition.counters.rolled_back);
    loop {
        let id = timeline.partition.objects.arena.get(object).meta().latest;
        let latest = timeline.history.find(object, id, timeline.history.records.back);
        let Some(record) = latest.filter(|record| wrong(timeline, record)) else { break };
        if record.act == Act::Ran {
            // An event that saved nothing leaves the state as it is when it is undone.
            must_coast = record.unsaved > 0 && !timeline.history.has_saved(record);
        }
        undo(timeline, id);
    }
    let Timeline { partition, history, frame, rules, .. } = timeline;
    if partition.counters.rolled_back > before {
        partition.counters.rollbacks += 1;
        let mut object = partition.objects.arena.get_mut(object);
        let meta = object.meta_mut();
        meta.set_recent_rollbacks(meta.recent_rollbacks() + 1);
    }
    if must_coast {
        coast::coast_forward(partition, history, (frame, rules), object);
    }
}

/// Undoes an object's latest record: cancels its sends, restores the state, and makes its event
/// pending.
fn undo(timeline: &mut Timeline, id: u32) {
    let Timeline { partition, history, sends, halts, retractions, frame, router, .. } = timeline;
    let &Record { act, event, .. } = &history[id];
    for link in history.links_of(id) {
        if let CausalLink::Retracted(slot) = link {
            let home = router.directory.get(partition.header(slot).home).object;
            let receiver = partition.objects.receiver(&partition.events.pool, slot, home);
            partition.events.requeue(slot, receiver);
        }
    }
    sends.undo(event.slot, history.links_of(id), &mut partition.events);
    halts.undo(event.slot);
    history.discharge(id);
    let mut extras = history.take_extras(id);
    partition.objects.changing(event.object, |object| {
        history.undo_entries(id, object, &mut partition.events.pool);
        if let Some(snapshot) = extras.as_mut().and_then(|extras| extras.snapshot.take()) {
            history.snapshots.remove(|| snapshot.bytes());
            object.restore(snapshot);
        }
        let record = &history[id];
        record.lifecycle.into_iter().for_each(|before| object.go_back_to(before));
        object.core_mut().clone_from(&record.core);
        let meta = object.meta_mut();
        (meta.latest, meta.unsaved) = (record.previous, record.unsaved);
    });
    if matches!(act, Act::Ran | Act::Read) {
        partition.uncount(event);
    }
    partition.events.requeue(event.slot, event.object);
    if let Some(extras) = extras {
        frame.restore_clocks(&extras.clock_changes);
        extras.others.iter().for_each(|&slot| partition.events.requeue(slot, event.object));
        extras
            .retraction
            .iter()
            .for_each(|retraction| retractions.remove(retraction, event.object));
    }
}
