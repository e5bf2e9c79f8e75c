//! The sequential loop as `testing::Harness` uses it: all that is sent is noted, and *stand-ins*
//! take any call without running a handler.

use super::job::{Job, SegmentResult};
use super::sequential::{run_any, run_with};
use super::sink::EffectSink;
use super::world::World;
use crate::partition::{Partition, QueueEntry};
use crate::runtime::Frame;

pub(crate) fn run(world: &mut World, job: &Job, sink: &mut dyn EffectSink) -> SegmentResult {
    let mut isolation = world.isolation.take().unwrap_or_default();
    let simulation = world.names.simulation;
    let result = run_with(world, job, sink, u64::MAX, |partition, event, frame| {
        if isolation.stand_ins.contains(&partition.header(event.slot).to) {
            swallow(partition, event, frame);
        } else {
            run_any(partition, event, &job.rules, frame);
        }
        if frame.results.as_ref().is_none_or(|results| results.fault.is_none()) {
            for &slot in &frame.outbox {
                isolation.note(partition.pool_mut().clone_message(slot, simulation), frame.at);
            }
        }
    });
    world.isolation = Some(isolation);
    result
}

/// Takes an event away. A timer goes on.
fn swallow(partition: &mut Partition, event: QueueEntry, frame: &mut Frame) {
    partition.count(event);
    let others = partition.take_set(event.slot, |_| true);
    frame.begin_event(partition.header(event.slot));
    for slot in [event.slot].into_iter().chain(others) {
        frame.apply_send_mode(partition.pool_mut(), slot);
        partition.release(slot);
    }
    frame.end_event();
}
