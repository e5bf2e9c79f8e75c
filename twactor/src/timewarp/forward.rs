//! Running forward: one event runs, and gets its record in the history.
//!
//! Most events take the *fast path*: a single call to a plain object, with no observer. Those that
//! take a snapshot or end its use go by the slow one. Under the default policy, single messages for
//! processes and for objects with async handlers have a fast path too. All others go by the slow one.

use std::mem;

use super::admission::FEW_SENDS;
use super::history::record::{Act, Holds};
use super::history::{History, USUAL_WEIGHT};
use super::memory::quota::MemoryQuota;
use super::policy::Policy;
use super::routing::{route, route_lazily};
use super::saving::{Measurement, Plan};
use super::timeline::Timeline;
use super::{rollback, saving};
use crate::order::Position;
use crate::partition::{Load, Partition, QueueEntry, is_single, prepare, run_wrapped};
use crate::runtime::{Fault, Fuel, Mode, ObjectMut, ObjectRef, Saving};
use crate::store::{Arguments, EventFlags, Lifecycle, Logged, MessageHeader, Pool, Slot};

/// Runs `next`, which is the earliest pending event, if it and its receiver qualify for the fast
/// path. Tells whether they did. `watch` sees the event just before it runs. The event must have
/// been admitted, and the history must have room for it.
///
/// `IS_DEFAULT` leaves out what only other policies, ordered links and memory limits need.
#[inline(always)]
pub(super) fn try_fast_path<const IS_DEFAULT: bool>(
    timeline: &mut Timeline,
    policy: &Policy,
    quota: &mut Option<MemoryQuota>,
    next: QueueEntry,
    watch: impl FnOnce(&MessageHeader),
) -> bool {
    let limit = quota.as_mut().filter(|_| !IS_DEFAULT).map(|quota| (quota, timeline.load()));
    let is_pressed = limit.as_ref().is_some_and(|(quota, _)| quota.is_pressed());
    let Timeline { partition, history, retractions, frame, rules, gvt, .. } = timeline;
    partition.prefetch_ahead();
    let Partition { objects, events, counters, .. } = partition;
    let (header, mut object) = (&events[next.slot], objects.arena.get_mut(next.object));
    let fixed = policy.save_interval.filter(|_| !IS_DEFAULT).map(u8::from);
    let is_checkpoint =
        !IS_DEFAULT && saving::is_checkpoint(policy, object.shared().core().time, next.time);
    let saves = object.meta_mut().saves_every_event() && (fixed <= Some(1) || is_checkpoint);
    let coasts = |object: ObjectRef<'_>| {
        object.meta().is_between_saves(fixed) && !(is_pressed || is_checkpoint)
    };
    let is_lazy = !IS_DEFAULT && policy.is_lazy;
    let counts_bytes = !IS_DEFAULT && history.snapshots.counts_bytes;
    let is_plain = object.shared().lifecycle() == Lifecycle::Plain;
    if !is_single(header, rules)
        || !if is_plain { saves || coasts(object.shared()) } else { IS_DEFAULT }
        || retractions.may_cover(next.object)
        || next.time <= object.shared().core().time
            && rollback::is_straggler(history, &events.pool, next, object.shared().meta().latest)
    {
        return false;
    }
    let id = history.append(next, header, &mut object);
    watch(header);
    frame.fuel = fuel_for(&header.at, gvt);
    if IS_DEFAULT && !is_plain {
        counters.count(header, object.shared());
        run_unplain(timeline, policy, id, next);
        finish_default(timeline, id, next);
        return true;
    }
    counters.count(header, object.shared());
    frame.begin_event(header);
    let (handler, needs_preparing) = (header.handler(), header.flags.needs_preparing());
    events.pop(next);
    events.pool.prefetch_free();
    if needs_preparing {
        prepare(events, next.slot, frame);
    }
    if saves && !handler.reads_only {
        let is_lent = handler.needs_drop()
            && !(is_lazy || counts_bytes)
            && lend_args(history, id, &mut object, &mut events.pool);
        let arguments = if is_lent { Arguments::Lend } else { Arguments::Keep };
        let mode = Mode { arguments, saving: Saving::Log(&mut history.log) };
        match frame.deliver(&mut events.pool, next.slot, &mut object, mode) {
            Logged::USUAL if !counts_bytes => history.complete_usual(),
            logged => complete_record(timeline, policy, id, USUAL_WEIGHT, logged),
        }
    } else {
        history.complete_unsaved(id, object.meta_mut());
        let mode = Mode { arguments: Arguments::Keep, saving: Saving::None };
        frame.deliver(&mut events.pool, next.slot, &mut object, mode);
    }
    if needs_preparing {
        timeline.frame.end_event();
    }
    if !IS_DEFAULT {
        conclude(timeline, policy, limit, id);
        return true;
    }
    finish_default(timeline, id, next);
    true
}

/// As [`conclude`], under the default policy.
#[inline(always)]
fn finish_default(timeline: &mut Timeline, id: u32, event: QueueEntry) {
    timeline.fast_events =
        if timeline.frame.outbox.len() > FEW_SENDS { 0 } else { timeline.fast_events - 1 };
    if timeline.frame.results.is_none() || keeps_results(timeline, id) {
        route::<false>(timeline, id, event);
    }
}

/// Runs the event of the new record `id`, whose receiver is not plain. There is no memory limit, so
/// what the object lets go of is not [counted on](retain_since).
#[inline(always)]
fn run_unplain(timeline: &mut Timeline, policy: &Policy, id: u32, event: QueueEntry) {
    let Timeline { partition, history, frame, .. } = timeline;
    partition.events.pop(event);
    partition.events.pool.prefetch_free();
    let object = partition.objects.arena.get_mut(event.object);
    let before = object.shared().lifecycle();
    let mode = Mode { arguments: Arguments::Keep, saving: Saving::Log(&mut history.log) };
    let received = run_wrapped(&mut partition.events, event.slot, object, mode, frame);
    partition.objects.count_event(event.object, received);
    if received.items_before == 0 || received.items_after == 0 {
        let has_changed = partition.objects.arena.get(event.object).lifecycle() != before;
        history[id].lifecycle = has_changed.then_some(before);
    }
    match received.logged {
        Logged::USUAL => history.complete_usual(),
        logged => complete_record(timeline, policy, id, USUAL_WEIGHT, logged),
    }
}

/// Saves the arguments of the new record `id` in the undo log, and tells whether that could be
/// done.
#[inline(never)]
fn lend_args(history: &mut History, id: u32, object: &mut ObjectMut<'_>, pool: &mut Pool) -> bool {
    let slot = history[id].event.slot;
    // A call for another type fails, and its handler would never take them.
    let is_lent = object.plain_parts(pool[slot].handler().object).is_some()
        && pool.lend_args(slot, &mut history.log);
    history[id].holds.set(Holds::ARGUMENTS, !is_lent);
    history[id].holds.set(Holds::LENT_ARGUMENTS, is_lent);
    is_lent
}

/// Runs any event that is the earliest pending one. It may be a straggler or a retraction, or have
/// been retracted. It must have been admitted, and the history must have room for it.
#[inline(never)]
pub(super) fn run_slow_path(
    timeline: &mut Timeline,
    policy: &Policy,
    quota: &mut Option<MemoryQuota>,
    next: QueueEntry,
) {
    timeline.partition.take(next);
    timeline.partition.events.pool.prefetch_free();
    // This is where a straggler is found: its receiver's clock has got to its time already.
    if next.time <= timeline.partition.objects.arena.get(next.object).core().time {
        rollback::for_straggler(timeline, next);
    }
    let load_before = quota.is_some().then(|| timeline.load());
    let Timeline { partition, history, retractions, .. } = timeline;
    let (header, items) = (&partition.events[next.slot], partition.objects.items());
    let id = history.append(next, header, &mut partition.objects.arena.get_mut(next.object));
    if partition.events.pool.retraction(next.slot).is_some()
        || retractions.covers(header, next.object)
    {
        pass_without_handler(timeline, policy, id);
    } else {
        let is_pressed = quota.as_ref().is_some_and(MemoryQuota::is_pressed);
        run_handler(timeline, policy, is_pressed, id);
    }
    retain_since(timeline, id, items);
    conclude(timeline, policy, quota.as_mut().zip(load_before), id);
}

/// Routes the sends of the new record `id` and holds its results, unless it must be taken back. A
/// memory `limit` comes with the load from before the event.
#[inline(always)]
fn conclude(
    timeline: &mut Timeline,
    policy: &Policy,
    limit: Option<(&mut MemoryQuota, Load)>,
    id: u32,
) {
    let event = timeline.history[id].event;
    keep_clock_changes(timeline, id);
    if let Some((quota, before)) = limit {
        let copies = if policy.is_lazy { timeline.frame.outbox.len() } else { 0 };
        if !quota.can_keep(timeline, event.slot, before, copies) {
            return take_back(timeline, id);
        }
    }
    if timeline.frame.results.is_none() || keeps_results(timeline, id) {
        if policy.is_lazy {
            route_lazily(timeline, id, event)
        } else {
            route::<false>(timeline, id, event)
        }
    }
}

/// Carries out the retraction of the new record `id`, or skips its event, which has been retracted.
#[inline(never)]
fn pass_without_handler(timeline: &mut Timeline, policy: &Policy, id: u32) {
    let Timeline { partition, history, retractions, .. } = timeline;
    let event = history[id].event;
    if let Some(retraction) = partition.events.pool.retraction(event.slot) {
        partition.retract_waiting(&retraction, event.object, Some(&mut history.log));
        retractions.add(&retraction, event.object);
        (history.extras_of(id).retraction, history[id].act) = (Some(retraction), Act::Retraction);
    } else {
        partition.events.index_skipped(event.slot);
        history[id].act = Act::Skipped;
    }
    partition.objects.arena.get_mut(event.object).core_mut().advance_to(event.time);
    complete_record(timeline, policy, id, 1, Logged::NEEDS_CARE);
}

/// Runs the event of the new record `id`, with the others of its simultaneous set. If memory
/// `is_pressed`, it saves for itself alone.
#[inline(always)]
fn run_handler(timeline: &mut Timeline, policy: &Policy, is_pressed: bool, id: u32) {
    let Timeline { partition, history, sends, retractions, frame, gvt, rules, .. } = timeline;
    let event = history[id].event;
    let is_ordinary = partition.is_fast_path(event, rules);
    let mut others: Vec<Slot> = Vec::new();
    if !is_ordinary {
        others = partition.take_set(event.slot, |member| !retractions.covers(member, event.object));
        others.iter().for_each(|&other| sends.cancel_held(other, &mut partition.events));
    }
    partition.observe(event);
    partition.count(event);
    let (header, record) = (&partition.events[event.slot], &mut history.records[id]);
    frame.fuel = fuel_for(&header.at, gvt);

    let object = &mut partition.objects.arena.get_mut(event.object);
    let lifecycle = object.shared().lifecycle();
    let is_plain = lifecycle == Lifecycle::Plain;
    // Between two saves even an event that only reads must be coasted through, for its draws.
    let reads_only = is_plain && header.handler().reads_only && record.unsaved == 0;
    let can_coast = is_plain && others.is_empty() && !header.flags.contains(EventFlags::AWAITS_GVT);
    let own_interval = object.shared().meta().interval;
    let interval = if is_pressed { 1 } else { policy.save_interval.map_or(own_interval, u8::from) };
    if can_coast && interval > 1 {
        history.coast_logs.prefetch(event.object);
    }
    let plan = if reads_only {
        record.act = Act::Read;
        Plan::Nothing
    } else {
        saving::plan(record, object, can_coast.then_some(interval), policy)
    };
    let measurement =
        if can_coast && plan != Plan::Nothing { Measurement::begin(object, policy) } else { None };

    let mut snapshot = None;
    let saving = match plan {
        Plan::Nothing => Saving::None,
        Plan::Entry => Saving::Log(&mut history.log),
        Plan::Snapshot => Saving::Snapshot(&mut snapshot),
    };
    let mode = Mode { arguments: Arguments::Keep, saving };
    let logged = if is_ordinary {
        partition.run_fast_path(event, mode, frame)
    } else {
        partition.run(event, &others, mode, rules, frame)
    };

    let object = &mut partition.objects.arena.get_mut(event.object);
    measurement.into_iter().for_each(|measurement| measurement.end(object));
    history[id].lifecycle = (object.shared().lifecycle() != lifecycle).then_some(lifecycle);
    if let Some(snapshot) = snapshot {
        history.snapshots.add(|| snapshot.bytes());
        history.extras_of(id).snapshot = Some(snapshot);
    }
    let weight = USUAL_WEIGHT + others.len() as u32;
    if !others.is_empty() {
        history.extras_of(id).others = others;
    }
    complete_record(timeline, policy, id, weight, logged);
}

/// An event that no rollback can reach may run for as long as it likes.
#[inline(always)]
fn fuel_for(at: &Position, gvt: &Position) -> Fuel {
    if at.time == gvt.time && at <= gvt { Fuel::ENDLESS } else { Fuel::SPECULATIVE }
}

/// Moves what the event did to the clocks of ordered links into its record.
#[inline(always)]
fn keep_clock_changes(timeline: &mut Timeline, id: u32) {
    if let Some(changes) =
        timeline.frame.clock_changes.as_mut().filter(|changes| !changes.is_empty())
    {
        timeline.history.extras_of(id).clock_changes = mem::take(changes);
    }
}

/// Goes on counting what the objects have let go of since they held `items`, because the record
/// keeps it in case of a rollback.
#[inline]
fn retain_since(timeline: &mut Timeline, id: u32, items: usize) {
    if let Some(retained @ 1..) = items.checked_sub(timeline.partition.objects.items()) {
        timeline.history.extras_of(id).retained += retained;
        timeline.history.snapshots.count += retained;
    }
}

/// Adds to a record what is known only once its event has run. `weight` leaves its sends out.
#[inline(never)]
fn complete_record(timeline: &mut Timeline, policy: &Policy, id: u32, weight: u32, logged: Logged) {
    timeline.history.complete(id, weight, logged);
    if logged.contains(Logged::ANCHORED) {
        timeline.anchors.add(timeline.history[id].event.object);
    }
    if logged.contains(Logged::COSTLY) {
        saving::note_costly(timeline, policy, id);
    }
}

/// Deals with the results of an event that has some. Gives false if it had to be taken back.
#[inline(never)]
fn keeps_results(timeline: &mut Timeline, id: u32) -> bool {
    timeline.fast_events = 0;
    let is_abandoned = matches!(timeline.frame.results().fault, Some(Fault::Abandoned));
    if is_abandoned {
        let slot = timeline.history[id].event.slot;
        take_back(timeline, id);
        timeline.partition.events.pool[slot].flags.set(EventFlags::AWAITS_GVT, true);
    } else {
        hold_results(timeline, id);
    }
    !is_abandoned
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
fn hold_results(timeline: &mut Timeline, id: u32) {
    let QueueEntry { slot, object, .. } = timeline.history[id].event;
    let items = timeline.partition.objects.items();
    let lifecycle = timeline.partition.objects.arena.get(object).lifecycle();
    let retirement = timeline.partition.conclude(object, &mut timeline.frame, false);
    retain_since(timeline, id, items);

    let Timeline { partition, history, frame, halts, .. } = timeline;
    history.hold_effects(id, mem::take(&mut frame.results().effects));
    let extras = history.extras_of(id);
    (extras.retirement, extras.dropped_calls) = (retirement, frame.results().dropped_calls);
    let record = &mut history.records[id];
    let retires = partition.objects.arena.get(object).lifecycle() != lifecycle;
    if retires {
        record.lifecycle.get_or_insert(lifecycle);
    }
    let halt = partition.take_halt(object, frame);
    // Such an event is never coasted through, so the next one saves.
    if (retires || halt.is_some()) && record.act == Act::Ran {
        record.holds.set(Holds::COASTING, false);
        partition.objects.arena.get_mut(object).meta_mut().unsaved = 0;
    }
    if let Some(halt) = halt {
        halts.add(halt, slot, frame.at);
    }
}
