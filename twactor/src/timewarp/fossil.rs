//! Fossil collection: the records that GVT has passed give up their effects and their memory.
//!
//! Records lie in the order that they ran, which is nearly the order of their positions. So most
//! are collected by a walk from the front of the history, which stops at the first that has not
//! committed.

use super::history::USUAL_WEIGHT;
use super::history::record::{Act, CausalLink, Holds, Record};
use super::timeline::Timeline;
use crate::order::Time;
use crate::partition::Events;
use crate::store::OwnedSnapshot;

/// Collects what is worth collecting after an advance of GVT. That includes every record with
/// effects.
pub(super) fn collect(timeline: &mut Timeline, speculation_budget: usize) {
    collect_front(timeline);
    // Records that ran out of order can wait for those before them, unless they are in the way.
    let history = &timeline.history;
    let is_long = history.records.len() >= 2 * history.survivors + 8192;
    // A worker that is simply ahead is nearly full after every round, with nothing more to collect.
    let is_in_the_way = history.weight / 2 >= speculation_budget
        || history.weight >= speculation_budget / 4 * 3 && seems_out_of_order(timeline);
    if is_long || history.with_effects > 0 || is_in_the_way {
        collect_all(timeline);
    }
}

/// Whether any of a few records that are spread over the history has committed.
fn seems_out_of_order(timeline: &Timeline) -> bool {
    let records = &timeline.history.records;
    let samples = (1..8).map(|eighth| records.front.wrapping_add(records.len() / 8 * eighth));
    let mut samples = samples.filter(|_| records.len() > 0).map(|id| &records[id]);
    samples.any(|record| record.act != Act::Gone && has_committed(timeline, record))
}

#[inline(always)]
fn has_committed(timeline: &Timeline, record: &Record) -> bool {
    let (time, gvt) = (record.event.time, &timeline.gvt);
    time < gvt.time || time == gvt.time && timeline.position_of(record) < *gvt
}

/// Collects records from the front, up to the first that has not committed.
pub(super) fn collect_front(timeline: &mut Timeline) {
    let (mut front, back) = (timeline.history.records.front, timeline.history.records.back);
    loop {
        front = collect_simple(timeline, front);
        let record = &timeline.history[front];
        if front == back || record.act != Act::Gone && !has_committed(timeline, record) {
            return timeline.history.drop_before(front);
        }
        if record.act != Act::Gone {
            collect_record(timeline, front);
        }
        timeline.history.holes -= 1;
        front = front.wrapping_add(1);
    }
}

/// Collects a run of [simple](Record::is_simple) records from `first` on that lie before the time
/// of GVT. Gives the number of the next record.
#[inline(always)]
fn collect_simple(timeline: &mut Timeline, first: u32) -> u32 {
    let Timeline { partition, history, gvt, .. } = timeline;
    if history.snapshots.counts_bytes {
        return first;
    }
    let (records, gvt) = (history.records.run_from(first), gvt.time);
    let (mut count, mut entries, mut latest, mut any_coasts) = (0, 0, 0, false);
    for record in records {
        if !record.is_simple() || record.event.time >= gvt {
            break;
        }
        count += 1;
        entries += usize::from(record.holds.contains(Holds::ENTRY));
        any_coasts |= record.holds.contains(Holds::COASTING);
        // As one number, the greatest time and depth take no branch.
        latest = latest.max(u128::from(record.event.time.bits()) << 64 | u128::from(record.depth));
    }
    let (records, pool) = (&records[..count], &mut partition.events.pool);
    if any_coasts {
        for record in records {
            if record.holds.contains(Holds::COASTING) {
                history.coast_logs.of(record.event.object).extend(record, None);
            } else {
                pool.free(record.event.slot);
            }
        }
    } else {
        pool.free_all(records.iter().map(|record| record.event.slot));
    }
    partition.counters.note_commit(Time::new(f64::from_bits((latest >> 64) as u64)), latest as u32);
    let end = first.wrapping_add(count as u32);
    history.weight -= count * USUAL_WEIGHT as usize + history.count_links(first, end) as usize;
    history.snapshots.count -= entries;
    end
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
#[inline(always)]
fn collect_record(timeline: &mut Timeline, id: u32) {
    let Timeline { partition, history, sends, .. } = timeline;
    let &Record { act, event, depth, holds, unsaved, .. } = &history[id];
    if holds.contains(Holds::LINKS_TO_COMMIT) {
        for link in history.links_of(id) {
            match link {
                CausalLink::Local(_) => {}
                CausalLink::Remote(sent) => sends.outboxes.commit(sent, &mut partition.events.pool),
                CausalLink::Retracted(slot) => partition.events.remove(slot),
            }
        }
    }
    match act {
        Act::Skipped => partition.events.delist(event.slot),
        Act::Ran | Act::Read => partition.counters.note_commit(event.time, depth),
        Act::Retraction | Act::Gone => {}
    }
    history.discharge(id);
    history.commit_entries(id);
    let mut snapshot = if history.has_extras(id) { commit_extras(timeline, id) } else { None };

    let Timeline { partition, history, .. } = timeline;
    if act == Act::Ran && (unsaved > 0 || holds.contains(Holds::COASTING)) {
        let coast_log = history.coast_logs.of(event.object);
        if unsaved > 0 && (snapshot.is_some() || !holds.contains(Holds::COASTING)) {
            coast_log.clear(&mut partition.events, &mut history.snapshots);
        }
        // A later event of the object may have to coast forward through this one.
        if holds.contains(Holds::COASTING) {
            return coast_log.extend(&history.records[id], snapshot.take());
        }
    }
    snapshot.into_iter().for_each(|snapshot| history.snapshots.remove(|| snapshot.bytes()));
    if holds.contains(Holds::ARGUMENTS) {
        partition.release(event.slot);
    } else {
        partition.events.pool.free(event.slot);
    }
}

/// Commits the extras of a record, and gives its snapshot.
#[inline(never)]
fn commit_extras(timeline: &mut Timeline, id: u32) -> Option<OwnedSnapshot> {
    let Timeline { partition, history, retractions, .. } = timeline;
    let (event, extras) = (history[id].event, history.take_extras(id)?);
    let at = || partition.header(event.slot).at;
    history.committed.extend(extras.effects.into_iter().map(|effect| (at(), effect)));
    extras.retirement.into_iter().for_each(|object| history.retirements.add(at(), object));
    partition.counters.dropped_calls += extras.dropped_calls;
    extras.others.into_iter().for_each(|slot| partition.release(slot));
    if let Some(retraction) = extras.retraction {
        partition.events.retract(&retraction, Events::discard);
        retractions.remove(&retraction, event.object);
    }
    extras.snapshot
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
