//! The oracle: a plain event loop, with no rollback.

use std::time::{Duration, Instant};

use super::job::{EffectSink, Job, SegmentResult};
use super::world::World;
use crate::order::Target;
use crate::partition::{Directory, Halt, Partition, QueueEntry};
use crate::runtime::{Frame, Mode};
use crate::store::{EventFlags, Message, Slot};

/// Output is flushed this often at most, since each flush is a system call.
const FLUSH_INTERVAL: Duration = Duration::from_millis(10);

const STRETCH: Duration = Duration::from_millis(2);

pub(crate) fn run(world: &mut World, job: &Job, sink: &mut dyn EffectSink) -> SegmentResult {
    run_while(world, job, sink, |_, _| true)
}

/// Runs in stretches of a millisecond or two, for as long as `wanted` holds. That is told how many
/// events the latest stretch had.
pub(super) fn run_while(
    world: &mut World,
    job: &Job,
    sink: &mut dyn EffectSink,
    mut wanted: impl FnMut(&World, u64) -> bool,
) -> SegmentResult {
    let (mut result, mut count) = (SegmentResult::default(), 16);
    while job.goes_on(world, &result) {
        let (started, events) = (Instant::now(), world.counters().events);
        result = result.then(run_for(world, job, sink, count));
        world.show_on(job.statuses);
        if !wanted(world, world.counters().events - events) {
            break;
        }
        count = if started.elapsed() < STRETCH { 2 * count } else { count / 2 + 1 };
    }
    result
}

/// Runs up to `count` events. All objects must be on the first worker.
pub(super) fn run_for(
    world: &mut World,
    job: &Job,
    sink: &mut dyn EffectSink,
    count: u64,
) -> SegmentResult {
    run_with(world, job, sink, count, |partition, event, frame| {
        if partition.is_fast_path(event, &job.rules) {
            partition.run_fast_path(event, Mode::COMMITTED, frame);
        } else {
            run_slow_path(partition, event, |partition, others| {
                partition.run(event, others, Mode::COMMITTED, &job.rules, frame);
            });
        }
    })
}

/// Has `execute` run an event with the others of its set.
#[inline(never)]
pub(super) fn run_slow_path(
    partition: &mut Partition,
    event: QueueEntry,
    execute: impl FnOnce(&mut Partition, &[Slot]),
) {
    let others = partition.take_set(event.slot, |_| true);
    execute(partition, &others);
}

/// The loop, in which `execute` runs each event for good.
#[inline(always)]
pub(super) fn run_with(
    world: &mut World,
    job: &Job,
    sink: &mut dyn EffectSink,
    count: u64,
    mut execute: impl FnMut(&mut Partition, QueueEntry, &mut Frame),
) -> SegmentResult {
    let (partition, directory) = (&mut world.partitions[0], &world.directory);
    let mut frame = Frame::new(&world.names);
    let mut writer = EffectWriter { sink, has_unflushed: false, flushed_at: None };
    let (mut halt, mut peak_items, events) = (None, partition.items(), partition.counters.events);
    while halt.is_none()
        && partition.counters.events - events < count
        && !job.is_interrupted()
        && let Some(event) = partition.peek_before(job.rules.end)
    {
        partition.take(event);
        partition.count(event);
        execute(partition, event, &mut frame);
        if frame.results.is_some() | writer.has_unflushed {
            halt = writer.carry_out(partition, event, &mut frame);
        }
        for &slot in &frame.outbox {
            if partition.header(slot).flags.contains(EventFlags::SPECIAL)
                && retract(partition, slot, frame.me, directory)
            {
                continue;
            }
            if partition.header(slot).to == frame.me.id {
                partition.admit_own(slot, event.object);
            } else {
                partition.admit(slot, directory);
            }
        }
        frame.outbox.clear();
        peak_items = peak_items.max(partition.items());
        if job.limit.is_some_and(|limit| !partition.load().fits_in(limit)) {
            break;
        }
    }
    if partition.counters.events > events {
        partition.counters.latest = (frame.at.time, frame.at.depth());
    }
    writer.sink.flush();
    SegmentResult { halt, peak_items }
}

/// Runs a world that is spread over workers, which is slower. It needs no threads, and no memory
/// beyond the model's own, so a run gets on this way where Time Warp finds no room. `wanted` is asked
/// after each event, with the count so far. Messages for other processes go to `exports`.
pub(crate) fn run_across(
    world: &mut World,
    job: &Job,
    sink: &mut dyn EffectSink,
    mut wanted: impl FnMut(u64) -> bool,
    exports: &mut Vec<Message>,
) -> SegmentResult {
    let mut frame = Frame::new(&world.names);
    let mut writer = EffectWriter { sink, has_unflushed: false, flushed_at: None };
    let (mut halt, mut peak_items, mut sent) = (None, 0, Vec::new());
    for count in 1.. {
        let positions =
            world.partitions.iter_mut().map(|partition| (partition.next_position(), partition));
        let (_, partition) = positions.min_by_key(|(at, _)| *at).expect("a world has a partition");
        let Some(event) = partition.peek_before(job.rules.end) else { break };
        partition.take(event);
        partition.count(event);
        run_slow_path(partition, event, |partition, others| {
            partition.run(event, others, Mode::COMMITTED, &job.rules, &mut frame);
        });
        partition.counters.latest = (frame.at.time, frame.at.depth());
        halt = writer.carry_out(partition, event, &mut frame);
        let pool = partition.pool_mut();
        sent.extend(frame.outbox.drain(..).map(|slot| pool.take(slot, frame.me.simulation)));
        exports.extend(sent.extract_if(.., |message| !world.holds(message.to.home)));
        sent.drain(..).for_each(|message| world.deliver(message));
        peak_items = peak_items.max(world.items());
        if halt.is_some()
            || job.is_interrupted()
            || job.limit.is_some_and(|limit| !world.load().fits_in(limit))
            || !wanted(count)
        {
            break;
        }
    }
    writer.sink.flush();
    SegmentResult { halt, peak_items }
}

/// Carries out the message in `slot` at once if it is a cancellation, and tells whether it was.
#[inline(never)]
fn retract(partition: &mut Partition, slot: Slot, sender: Target, directory: &Directory) -> bool {
    let Some(retraction) = partition.pool_mut().retraction(slot) else { return false };
    let to = partition.pool_mut().take(slot, sender.simulation).to;
    partition.retract(&retraction, to, directory);
    true
}

/// Takes effects to the outlet.
struct EffectWriter<'a> {
    sink: &'a mut dyn EffectSink,
    has_unflushed: bool,
    flushed_at: Option<Instant>,
}

impl EffectWriter<'_> {
    /// Delivers the effects of the event that just ran, and gives its halt.
    #[inline(never)]
    fn carry_out(
        &mut self,
        partition: &mut Partition,
        event: QueueEntry,
        frame: &mut Frame,
    ) -> Option<Halt> {
        if frame.results.is_some() {
            partition.conclude(event.object, frame);
            partition.sweep_if_due();
            let at = frame.at;
            for effect in frame.results().effects.drain(..) {
                self.has_unflushed |= self.sink.deliver(&at, effect);
            }
        }
        if self.has_unflushed && self.flushed_at.is_none_or(|then| then.elapsed() >= FLUSH_INTERVAL)
        {
            self.sink.flush();
            (self.has_unflushed, self.flushed_at) = (false, Some(Instant::now()));
        }
        partition.take_halt(event.object, frame)
    }
}
