//! Fossil collection: the records that GVT has passed give up their effects and their memory.
//!
//! Records lie in the order that they ran, which is nearly the order of their positions. So most
//! are collected by a walk from the front of the history, which stops at the first that has not
//! committed.

use super::history::record::{Act, CausalLink, Record};
use super::timeline::Timeline;
use crate::order::Time;

/// Collects what is worth collecting after an advance of GVT. That includes every record with
/// effects.
pub(super) fn collect(timeline: &mut Timeline, speculation_budget: usize) {
    collect_front(timeline);
    // Records that ran out of order can wait for those before them, unless they are in the way.
    let history = &timeline.history;
    let is_long = history.records.len() >= 2 * history.survivors + 8192;
    if is_long || history.with_effects > 0 || history.weight >= speculation_budget / 4 * 3 {
        collect_all(timeline);
    }
}

#[inline(always)]
fn has_committed(timeline: &Timeline, record: &Record) -> bool {
    let (time, gvt) = (record.event.time, &timeline.gvt);
    time < gvt.time || time == gvt.time && timeline.position_of(record) < *gvt
}

/// Collects records from the front, up to the first that has not committed.
pub(super) fn collect_front(timeline: &mut Timeline) {
    let (mut front, back) = (timeline.history.records.front, timeline.history.records.back);
    while front != back {
        let record = &timeline.history[front];
        if record.act == Act::Gone {
            timeline.history.holes -= 1;
        } else if !has_committed(timeline, record) {
            break;
        } else if record.is_simple() {
            timeline.partition.counters.note_commit(record.event.time, record.depth);
            timeline.partition.events.pool.free(record.event.slot);
            timeline.history.weight -= record.weight as usize;
            timeline.history.snapshots.count -= 1;
        } else {
            collect_record(timeline, front);
            timeline.history.holes -= 1;
        }
        front = front.wrapping_add(1);
    }
    timeline.history.drop_before(front);
}

/// Collects every record that has committed, wherever it lies.
pub(super) fn collect_all(timeline: &mut Timeline) {
    timeline.history.frontier = Time::ZERO;
    for id in timeline.history.records.numbers() {
        let record = &timeline.history[id];
        if record.act == Act::Gone {
            continue;
        }
        if has_committed(timeline, record) {
            collect_record(timeline, id);
        } else {
            timeline.history.frontier = timeline.history.frontier.max(record.event.time);
        }
    }
    timeline.history.compact_if_sparse(&mut timeline.partition.objects.arena);
    timeline.history.survivors = timeline.history.records.len();
}

/// Commits any record, and leaves a hole.
#[inline(never)]
fn collect_record(timeline: &mut Timeline, id: u32) {
    let Timeline { partition, history, sends, retractions, .. } = timeline;
    let &Record { act, event, depth, .. } = &history[id];
    for link in history[id].links(&history.links) {
        if let CausalLink::Remote(message) = link {
            sends.outboxes.commit(message, &mut partition.events.pool);
        }
    }
    match act {
        Act::Skipped => partition.events.delist(event.slot),
        Act::Ran | Act::Read => partition.counters.note_commit(event.time, depth),
        Act::Retraction | Act::Gone => {}
    }
    if let Some(extras) = history.discharge(id) {
        let at = partition.header(event.slot).at;
        history.committed.extend(extras.effects.into_iter().map(|effect| (at, effect)));
        extras.others.into_iter().for_each(|slot| partition.release(slot));
        if let Some(retraction) = extras.retraction {
            partition.events.retract(&retraction);
            retractions.remove(&retraction);
        }
    }

    // A later event of the object may have to coast forward through this one.
    let record = &mut history.records[id];
    if act == Act::Ran && (record.unsaved > 0 || !record.closes) {
        let coast_log = history.coast_logs.of(event.object);
        if record.unsaved > 0 && (record.closes || record.saved.is_some()) {
            coast_log.clear(&mut partition.events, &mut history.snapshots);
        }
        if !record.closes {
            return coast_log.extend(record);
        }
    }
    history.snapshots.remove(&record.saved);
    record.saved.clear();
    if record.needs_release {
        partition.release(event.slot);
    } else {
        partition.events.pool.free(event.slot);
    }
}

/// Drops what is kept for coasting forward, except where an uncommitted event may need it.
pub(super) fn drop_idle_coast_logs(timeline: &mut Timeline) {
    let Timeline { partition, history, .. } = timeline;
    for object in history.coast_logs.owners() {
        let latest = partition.objects.arena.get(object).meta().latest;
        if history.find(object, latest, history.records.back).is_none() {
            history.coast_logs.of(object).clear(&mut partition.events, &mut history.snapshots);
            partition.objects.arena.get_mut(object).meta_mut().unsaved = 0;
        }
    }
}
