//! Decides where each message that a handler has sent goes. Every engine uses this router.

use super::Partition;
use super::directory::Directory;
use crate::order::{ObjectId, Target};
use crate::runtime::Frame;
use crate::store::{EventFlags, Message, MessageHeader, ObjectKey, Slot};

/// Where a message went.
pub(crate) enum Route {
    /// Into this partition's pending set.
    Queued {
        /// The message is a member of a simultaneous set, which may have run already.
        joins_set: bool,
    },
    /// Nowhere yet. It is still in the pool, and the caller must take it to this worker.
    Remote { worker: u32 },
}

/// One worker's view of where all objects live.
#[derive(Clone, Copy)]
pub(crate) struct Router<'run> {
    pub directory: &'run Directory,
    pub worker: u32,
}

impl Router<'_> {
    /// Queues the message in `slot` if its receiver lives in `partition`. The sender is given by
    /// its id and its key.
    #[inline(always)]
    pub fn route(
        &self,
        partition: &mut Partition,
        slot: Slot,
        sender: (ObjectId, ObjectKey),
    ) -> Route {
        let header = partition.header(slot);
        // Most objects mostly send to themselves, which takes no look at the directory.
        if header.to == sender.0 {
            return Route::Queued { joins_set: partition.events.admit(slot, sender.1) };
        }
        let home = self.directory.get(header.home);
        if home.worker != self.worker {
            return Route::Remote { worker: home.worker };
        }
        Route::Queued { joins_set: partition.admit_at(slot, home.object) }
    }

    /// Routes all that the event in `frame` has sent, where that event has committed already. So a
    /// retraction need not wait for its turn. Messages for other workers go to `exports`.
    #[inline(always)]
    pub fn route_committed(
        &self,
        partition: &mut Partition,
        frame: &mut Frame,
        sender: ObjectKey,
        exports: &mut Vec<Message>,
    ) {
        for &slot in &frame.outbox {
            let is_remote = if partition.header(slot).flags.contains(EventFlags::SPECIAL) {
                self.route_special(partition, slot, frame.me, sender)
            } else {
                matches!(self.route(partition, slot, (frame.me.id, sender)), Route::Remote { .. })
            };
            if is_remote {
                export(partition, slot, frame.me.simulation, exports);
            }
        }
        frame.outbox.clear();
    }

    /// Routes the message in `slot`, or carries it out if it is a retraction for this worker. Tells
    /// whether it is for another worker.
    #[inline(never)]
    fn route_special(
        &self,
        partition: &mut Partition,
        slot: Slot,
        from: Target,
        sender: ObjectKey,
    ) -> bool {
        let (pool, MessageHeader { to: id, home, .. }) =
            (&partition.events.pool, partition.header(slot));
        let is_here = |_: &_| self.directory.get(*home).worker == self.worker;
        let Some(retraction) = pool.retraction(slot).filter(is_here) else {
            return matches!(self.route(partition, slot, (from.id, sender)), Route::Remote { .. });
        };
        let to = Target { id: *id, home: *home, ..from };
        partition.pool_mut().discard(slot);
        partition.retract(&retraction, to, self.directory);
        false
    }
}

#[cold]
fn export(partition: &mut Partition, slot: Slot, simulation: u32, exports: &mut Vec<Message>) {
    // A retraction earlier in the same outbox may have indexed every pending message, this one too.
    partition.events.delist(slot);
    exports.push(partition.pool_mut().take(slot, simulation));
}
