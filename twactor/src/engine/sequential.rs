//! The oracle: a plain event loop, with no rollback.

use std::time::{Duration, Instant};

use super::job::{Ending, Job, Outlet};
use super::world::World;
use crate::kernel::{Halt, Partition, Slot};
use crate::model::{Arguments, Frame};

/// Output is flushed this often at most, since each flush is a system call.
const FLUSH_INTERVAL: Duration = Duration::from_millis(10);

pub(crate) fn run(world: &mut World, job: &Job, outlet: &mut dyn Outlet) -> Ending {
    run_with(world, job, outlet, |partition, event, others, frame| {
        partition.run(event, others, Arguments::Move, &job.rules, frame);
    })
}

/// The loop, in which `execute` runs each event and the others of its set.
#[inline]
pub(super) fn run_with(
    world: &mut World,
    job: &Job,
    outlet: &mut dyn Outlet,
    mut execute: impl FnMut(&mut Partition, (Slot, u32), &[Slot], &mut Frame),
) -> Ending {
    let (partition, directory) = (&mut world.partitions[0], &world.directory[..]);
    let mut frame = Frame::new(world.names.clone());
    let (mut halt, mut peak_items) = (None, partition.items());
    let (mut unflushed, mut flushed_at) = (false, None::<Instant>);
    while halt.is_none()
        && !job.is_interrupted()
        && let Some((slot, object)) = partition.take_before(job.rules.end)
    {
        let handler = partition.message(slot).payload.handler();
        let others = partition.take_set(slot);
        partition.count(slot, object);
        execute(partition, (slot, object), &others, &mut frame);
        partition.tally.latest = Some((frame.at.time, frame.at.depth()));
        partition.release(slot);
        others.iter().for_each(|&other| partition.release(other));

        if frame.is_eventful() | unflushed {
            unflushed |= !frame.effects.is_empty();
            frame.effects.drain(..).for_each(|effect| outlet.deliver(&frame.at, effect));
            if unflushed && flushed_at.is_none_or(|then| then.elapsed() >= FLUSH_INTERVAL) {
                outlet.flush();
                (unflushed, flushed_at) = (false, Some(Instant::now()));
            }
            halt = Halt::take(&mut frame, handler.name);
        }
        for message in frame.outbox.drain(..) {
            match message.withdrawal() {
                Some(withdrawal) => partition.withdraw(withdrawal),
                None => {
                    let object = directory[message.to.home as usize].object;
                    partition.schedule(message, object);
                }
            }
        }
        peak_items = peak_items.max(partition.items());
    }
    outlet.flush();
    Ending { halt, peak_items }
}
