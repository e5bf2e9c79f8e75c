//! The sequential engine: a plain event loop, with no rollback. It is the oracle for all others.

use std::time::{Duration, Instant};

use super::job::{Job, SegmentResult};
use super::sink::EffectSink;
use super::world::{Pending, World};
use crate::order::Time;
use crate::partition::{Halt, Partition, QueueEntry, Router, Rules};
use crate::runtime::{Effect, Frame, Mode};
use crate::store::{Message, ObjectKey, Slot};

/// Within a stretch of events, output is flushed this often at most, since a flush is a system
/// call.
const FLUSH_INTERVAL: Duration = Duration::from_millis(10);
/// The loop shows its progress about this often.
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
    run_with(
        world,
        job,
        sink,
        count,
        #[inline(always)]
        |partition, event, frame| run_any(partition, event, &job.rules, frame),
    )
}

#[inline(always)]
pub(super) fn run_any(
    partition: &mut Partition,
    event: QueueEntry,
    rules: &Rules,
    frame: &mut Frame,
) {
    if !partition.try_fast_path(event, rules, frame) {
        run_slow_path(partition, (event.time, event.slot), event.object, rules, frame);
    }
}

/// The event is passed as its fields. Otherwise the fast path would put it together in memory too.
#[inline(never)]
fn run_slow_path(
    partition: &mut Partition,
    (time, slot): (Time, Slot),
    object: ObjectKey,
    rules: &Rules,
    frame: &mut Frame,
) {
    let event = QueueEntry { time, slot, object };
    partition.count(event);
    let others = partition.take_set(event.slot, |_| true);
    partition.run(event, &others, Mode::COMMITTED, rules, frame);
}

/// As [`run_for`], with `execute` to count each event and run its handler.
#[inline(always)]
pub(super) fn run_with(
    world: &mut World,
    job: &Job,
    sink: &mut dyn EffectSink,
    count: u64,
    mut execute: impl FnMut(&mut Partition, QueueEntry, &mut Frame),
) -> SegmentResult {
    let mut committer = Committer::new(world, sink);
    let router = Router { directory: &world.directory, worker: world.first_worker };
    let partition = &mut world.partitions[0];
    let (mut halt, mut peak_items, mut left) = (None, partition.items(), count);
    while halt.is_none()
        && left > 0
        && !job.is_interrupted()
        && let Some(event) = partition.peek_before(job.rules.end)
    {
        committer.run(partition, &router, event, &mut halt, &mut execute);
        (left, peak_items) = (left - 1, peak_items.max(partition.items()));
        if job.limit.is_some_and(|limit| !partition.load().fits_in(limit)) {
            break;
        }
    }
    debug_assert!(committer.exports.is_empty(), "all objects are on the first worker");
    if left < count {
        partition.counters.note_commit(committer.frame.at.time, committer.frame.at.depth());
    }
    committer.sink.flush();
    SegmentResult { halt, peak_items }
}

/// Runs a world that is spread over workers, which is a little slower. It needs no threads, and no
/// memory beyond the model's own, so a run gets on this way where Time Warp finds no room. `wanted`
/// is asked after each event, with the count so far. Messages for other ranks go to `exports`.
pub(crate) fn run_across(
    world: &mut World,
    job: &Job,
    sink: &mut dyn EffectSink,
    mut wanted: impl FnMut(u64) -> bool,
    exports: &mut Vec<Message>,
) -> SegmentResult {
    let mut committer = Committer::new(world, sink);
    let (mut halt, mut peak_items) = (None, 0);
    for count in 1.. {
        let Some(first) = world.first_pending(job.rules.end) else { break };
        halt = committer.run_in(world, first, job, None, exports);
        peak_items = peak_items.max(world.items());
        if halt.is_some()
            || job.is_interrupted()
            || job.limit.is_some_and(|limit| !world.load().fits_in(limit))
            || !wanted(count)
        {
            break;
        }
    }
    committer.sink.flush();
    SegmentResult { halt, peak_items }
}

/// Runs events that commit at once.
pub(super) struct Committer<'a> {
    frame: Frame,
    pub sink: &'a mut dyn EffectSink,
    has_unflushed: bool,
    flushed_at: Option<Instant>,
    /// What those events have sent to other workers.
    exports: Vec<Message>,
}

impl<'a> Committer<'a> {
    pub fn new(world: &World, sink: &'a mut dyn EffectSink) -> Self {
        let frame = Frame::new(&world.names);
        Self { frame, sink, has_unflushed: false, flushed_at: None, exports: Vec::new() }
    }

    /// Runs the earliest event of a world that may be spread over workers, and gives its halt. Copies
    /// of its messages go to `sent`, and those for other ranks to `exports`.
    pub fn run_in(
        &mut self,
        world: &mut World,
        (first, event): (Pending, QueueEntry),
        job: &Job,
        mut sent: Option<&mut Vec<Message>>,
        exports: &mut Vec<Message>,
    ) -> Option<Halt> {
        let worker = world.first_worker + first.worker_index as u32;
        let router = Router { directory: &world.directory, worker };
        let (partition, mut halt) = (&mut world.partitions[first.worker_index], None);
        self.run(partition, &router, event, &mut halt, &mut |partition, event, frame| {
            run_any(partition, event, &job.rules, frame);
            let copy = |&slot| partition.events.pool.clone_message(slot, frame.me.simulation);
            sent.iter_mut().for_each(|sent| sent.extend(frame.outbox.iter().map(copy)));
        });
        partition.counters.note_commit(event.time, self.frame.at.depth());
        for message in self.exports.drain(..) {
            if world.holds(message.to.home) {
                world.deliver(message)
            } else {
                exports.push(message)
            }
        }
        halt
    }

    /// Runs the earliest event of all, delivers its effects and routes its sends. Sets `halt` if
    /// the event ends the segment.
    #[inline(always)]
    fn run(
        &mut self,
        partition: &mut Partition,
        router: &Router,
        event: QueueEntry,
        halt: &mut Option<Halt>,
        execute: &mut impl FnMut(&mut Partition, QueueEntry, &mut Frame),
    ) {
        partition.observe(event);
        partition.take(event);
        execute(partition, event, &mut self.frame);
        if self.frame.results.is_some() | self.has_unflushed {
            *halt = self.carry_out(partition, event.object);
        }
        router.route_committed(partition, &mut self.frame, event.object, &mut self.exports);
    }

    /// Delivers the effects of the event that just ran, and gives its halt.
    #[inline(never)]
    fn carry_out(&mut self, partition: &mut Partition, object: ObjectKey) -> Option<Halt> {
        let frame = &mut self.frame;
        if frame.results.is_some() {
            let retirement = partition.conclude(object, frame, true).map(Effect::Retirement);
            partition.sweep_if_due();
            partition.counters.dropped_calls += frame.results().dropped_calls;
            let at = frame.at;
            for effect in frame.results().effects.drain(..).chain(retirement) {
                self.has_unflushed |= self.sink.deliver(&at, effect);
            }
        }
        if self.has_unflushed && self.flushed_at.is_none_or(|then| then.elapsed() >= FLUSH_INTERVAL)
        {
            self.sink.flush();
            (self.has_unflushed, self.flushed_at) = (false, Some(Instant::now()));
        }
        partition.take_halt(object, frame)
    }
}
