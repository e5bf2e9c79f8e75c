//! Running forward: one event runs, gets its record in the history, and has its sends routed.
//!
//! Most events take the *fast path*: a plain handler of a plain object, with nothing special about
//! the message. All others take the slow one.

use std::mem;

use super::history::record::{Act, CausalLink};
use super::memory::quota::MemoryQuota;
use super::policy::Policy;
use super::timeline::Timeline;
use super::{rollback, saving};
use crate::partition::{QueueEntry, Route};
use crate::runtime::{Fault, Fuel, Mode};
use crate::store::{Arguments, EventFlags, Lifecycle, MessageHeader, ObjectKey, Slot};

/// Runs `next`, which is the earliest pending event and has been admitted.
#[inline(always)]
pub(super) fn execute(
    timeline: &mut Timeline,
    policy: &Policy,
    quota: &mut Option<MemoryQuota>,
    (next, is_fast_path): (QueueEntry, bool),
    watch: impl FnOnce(&MessageHeader),
) {
    timeline.partition.take(next);
    timeline.partition.events.pool.prefetch_free();
    watch(timeline.partition.header(next.slot));
    // This is where a straggler is found: its receiver's clock has got to its time already.
    if next.time <= timeline.partition.objects.arena.get(next.object).core().time {
        rollback::for_straggler(timeline, next);
    }
    let load_before = quota.is_some().then(|| timeline.load());
    let id = timeline.history.append(next, &mut timeline.partition.objects.arena);
    if is_fast_path {
        run_fast_path(timeline, (policy, quota), id, next);
    } else {
        run_slow_path(timeline, (policy, quota), id);
    }
    complete_record(timeline, id);
    if let Some((quota, before)) = quota.as_mut().zip(load_before) {
        let copies = if policy.is_lazy { timeline.frame.outbox.len() } else { 0 };
        if !quota.can_keep(timeline, next.slot, before, copies) {
            return take_back(timeline, id);
        }
    }
    if let Some(results) = &timeline.frame.results {
        if let Some(Fault::Abandoned) = results.fault {
            take_back(timeline, id);
            return timeline.partition.events.pool[next.slot]
                .flags
                .set(EventFlags::AWAITS_GVT, true);
        }
        hold_results(timeline, id);
    }
    if policy.is_lazy {
        route_lazily(timeline, id);
    } else {
        route::<false>(timeline, id);
    }
}

/// What decides how often states are saved.
type SavingRules<'a, 'run> = (&'a Policy, &'a Option<MemoryQuota<'run>>);

/// The interval at which a plain object saves its state.
#[inline(always)]
fn save_interval(timeline: &Timeline, (policy, quota): SavingRules, object: ObjectKey) -> u8 {
    match (quota, policy.save_interval) {
        (Some(quota), _) if quota.is_pressed() => 1,
        (_, Some(interval)) => interval.get(),
        (_, None) => timeline.partition.objects.arena.get(object).meta().interval,
    }
}

/// Runs the event of the new record `id`.
#[inline(always)]
fn run_fast_path(timeline: &mut Timeline, rules: SavingRules, id: u32, event: QueueEntry) {
    let (policy, handler) = (rules.0, timeline.partition.header(event.slot).handler());
    let interval = save_interval(timeline, rules, event.object);
    prepare(timeline, event);
    let Timeline { partition, history, frame, .. } = timeline;
    let record = &mut history.records[id];
    let object = &mut partition.objects.arena.get_mut(event.object);
    let saves = saving::plan(record, object, Some(interval), policy);
    record.begin_fast_path(handler, &history.snapshots);
    if interval > 1 {
        history.coast_logs.prefetch(event.object);
    }
    if !handler.is_trivial
        && saves
        && saving::is_due(record, interval)
        && let Some(clock) = policy.clock
    {
        saving::run_measured(timeline, id, clock);
    } else {
        let mode = Mode { arguments: Arguments::Keep, saved: saves.then_some(&mut record.saved) };
        partition.run_fast_path(event, mode, frame);
    }
}

/// The same for any event. It may be a retraction, or have been retracted.
#[inline(never)]
fn run_slow_path(timeline: &mut Timeline, rules: SavingRules, id: u32) {
    let Timeline { partition, history, retractions, .. } = timeline;
    let (record, items) = (&mut history.records[id], partition.objects.items());
    let event = record.event;
    record.begin_slow_path(partition.header(event.slot));
    if let Some(retraction) = partition.events.pool.retraction(event.slot) {
        partition.events.index_class_of(&retraction);
        partition.retract_waiting(&retraction, event.object, Some(&mut record.saved));
        retractions.add(&retraction);
        (record.extras().retraction, record.act) = (Some(retraction), Act::Retraction);
    } else if retractions.covers(partition.header(event.slot)) {
        record.act = Act::Skipped;
    } else {
        let others = partition.take_set(event.slot, |member| !retractions.covers(member));
        run_handler(timeline, rules, id, others);
    }
    timeline.partition.objects.arena.get_mut(event.object).core_mut().advance_to(event.time);
    retain_since(timeline, id, items);
}

/// Runs an event that takes a handler, with the `others` of its simultaneous set.
fn run_handler(timeline: &mut Timeline, rules: SavingRules, id: u32, others: Vec<Slot>) {
    let (policy, event) = (rules.0, timeline.history[id].event);
    for &other in &others {
        timeline.sends.cancel_held(other, &mut timeline.partition.events);
    }
    prepare(timeline, event);
    let header = timeline.partition.header(event.slot);
    let lifecycle = timeline.partition.objects.arena.get(event.object).lifecycle();
    let is_plain = lifecycle == Lifecycle::Plain;
    // Between two saves even an event that only reads must be coasted through, for its draws.
    let reads_only = is_plain && header.handler().reads_only && timeline.history[id].unsaved == 0;
    let can_coast = is_plain && others.is_empty() && !header.flags.contains(EventFlags::AWAITS_GVT);
    let interval = can_coast.then(|| save_interval(timeline, rules, event.object));
    let clock = policy.clock.filter(|_| !header.handler().is_trivial);

    let Timeline { partition, history, frame, .. } = timeline;
    let record = &mut history.records[id];
    if interval > Some(1) {
        history.coast_logs.prefetch(event.object);
    }
    record.act = if reads_only { Act::Read } else { Act::Ran };
    record.weight = 2 + others.len() as u32;
    let object = &mut partition.objects.arena.get_mut(event.object);
    let saves = !reads_only && saving::plan(record, object, interval, policy);
    if let Some(clock) = clock
        && saves
        && interval.is_some_and(|interval| saving::is_due(record, interval))
    {
        return saving::run_measured(timeline, id, clock);
    }
    let mode = Mode { arguments: Arguments::Keep, saved: saves.then_some(&mut record.saved) };
    partition.run(event, &others, mode, &timeline.rules, frame);
    let has_changed = partition.objects.arena.get(event.object).lifecycle() != lifecycle;
    record.lifecycle = has_changed.then_some(lifecycle);
    if !others.is_empty() {
        record.extras().others = others;
    }
}

/// Counts an event that is about to run, and gives it its fuel. One that no rollback can reach may
/// run for as long as it likes.
#[inline(always)]
fn prepare(timeline: &mut Timeline, event: QueueEntry) {
    let Timeline { partition, frame, gvt, .. } = timeline;
    let is_certain = event.time == gvt.time && partition.header(event.slot).at <= *gvt;
    frame.fuel = if is_certain { Fuel::ENDLESS } else { Fuel::SPECULATIVE };
    partition.count(event);
}

/// Goes on counting what the objects have let go of since they held `items`, because the record
/// keeps it in case of a rollback.
fn retain_since(timeline: &mut Timeline, id: u32, items: usize) {
    if let Some(retained @ 1..) = items.checked_sub(timeline.partition.objects.items()) {
        timeline.history[id].extras().retained += retained;
        timeline.history.snapshots.count += retained;
    }
}

/// Adds to a record what is known only once its event has run.
#[inline(always)]
fn complete_record(timeline: &mut Timeline, id: u32) {
    let Timeline { history, frame, .. } = timeline;
    let record = &mut history.records[id];
    record.depth = frame.at.depth();
    record.weight += frame.outbox.len() as u32;
    history.weight += record.weight as usize;
    history.snapshots.add(&record.saved);
    if let Some(changes) = frame.clock_changes.as_mut().filter(|changes| !changes.is_empty()) {
        record.extras().clock_changes = mem::take(changes);
    }
}

/// Undoes an event that has just run, before anything has come of it.
#[inline(never)]
fn take_back(timeline: &mut Timeline, id: u32) {
    let QueueEntry { slot, object, .. } = timeline.history[id].event;
    timeline.frame.results = None;
    timeline.frame.discard_sends(&mut timeline.partition.events.pool);
    rollback::roll_back(timeline, object, |_, record| record.event.slot == slot);
}

/// Holds an event's effects and its halt until it commits, and retires its object if it asked for
/// that.
#[inline(never)]
fn hold_results(timeline: &mut Timeline, id: u32) {
    let QueueEntry { slot, object, .. } = timeline.history[id].event;
    let items = timeline.partition.objects.items();
    let lifecycle = timeline.partition.objects.arena.get(object).lifecycle();
    timeline.partition.conclude(object, &mut timeline.frame);
    retain_since(timeline, id, items);

    let Timeline { partition, history, frame, halts, .. } = timeline;
    history.hold_effects(id, mem::take(&mut frame.results().effects));
    let record = &mut history.records[id];
    let retires = partition.objects.arena.get(object).lifecycle() != lifecycle;
    if retires {
        record.lifecycle = Some(lifecycle);
    }
    let halt = partition.take_halt(object, frame);
    // Such an event is never coasted through, so the next one saves.
    if (retires || halt.is_some()) && record.act == Act::Ran {
        record.closes = true;
        partition.objects.arena.get_mut(object).meta_mut().unsaved = 0;
    }
    if let Some(halt) = halt {
        halts.add(halt, slot, frame.at);
    }
}

#[inline(never)]
fn route_lazily(timeline: &mut Timeline, id: u32) {
    route::<true>(timeline, id);
}

/// Routes what the event of the record `id` has sent, and links the record to each message.
///
/// Under lazy cancellation the event may have run before. A message that it sent then and sends
/// again stays where it is, and the others from then are cancelled.
#[inline(always)]
fn route<const IS_LAZY: bool>(timeline: &mut Timeline, id: u32) {
    let Timeline { partition, history, sends, frame, router, .. } = timeline;
    let record = &mut history.records[id];
    let mut held = if IS_LAZY { sends.take_held(record.event.slot) } else { None };
    for (index, &slot) in frame.outbox.iter().enumerate() {
        let same = held.as_mut().and_then(|held| held.reuse(index, slot, &mut partition.events));
        let link = if let Some(link) = same {
            link
        } else {
            match router.route(partition, slot, (frame.me.id, record.event.object)) {
                Route::Queued { joins_set } => {
                    if joins_set {
                        sends.note_new_member(slot);
                    }
                    CausalLink::Local(slot)
                }
                Route::Remote { worker } => {
                    let (pool, cause) = (partition.pool_mut(), (record.event.slot, &frame.at));
                    let copy =
                        (IS_LAZY && pool.are_same(slot, slot)).then(|| pool.copy_to_compare(slot));
                    CausalLink::Remote(sends.outboxes.send(worker, pool, slot, cause, copy))
                }
            }
        };
        record.link_to(link, &mut history.links);
    }
    frame.outbox.clear();
    if IS_LAZY {
        held.into_iter().for_each(|held| sends.cancel_rest(held, &mut partition.events));
        rollback::annihilate(timeline);
    }
    rollback::reopen_sets(timeline);
}
