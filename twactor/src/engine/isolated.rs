//! The sequential loop as `testing::Harness` uses it: all that is sent is noted, and *stand-ins*
//! take any call without running a handler.

use std::collections::BTreeSet;

use super::job::{Job, SegmentResult};
use super::sequential::{run_any, run_with};
use super::sink::EffectSink;
use super::world::World;
use crate::order::{ObjectId, Position};
use crate::partition::{Partition, QueueEntry};
use crate::runtime::Frame;
use crate::store::{Delivery, Message, Signal};

/// The stand-ins of a simulation, and what its objects have sent.
#[derive(Default)]
pub(crate) struct Isolation {
    pub stand_ins: BTreeSet<ObjectId>,
    /// Copies of the calls and answers, in the order sent. A call that is cancelled in time leaves.
    pub sent: Vec<Message>,
}

impl Isolation {
    fn note(&mut self, message: Message, now: Position) {
        if let Some(retraction) = message.retraction() {
            self.sent.retain(|own| {
                own.at <= now || own.id().retraction().identity() != retraction.identity()
            });
        } else if let Delivery::Single | Delivery::Simultaneous | Delivery::Signal(Signal::Answer) =
            message.payload.handler().delivery
        {
            self.sent.push(message);
        }
    }
}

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
