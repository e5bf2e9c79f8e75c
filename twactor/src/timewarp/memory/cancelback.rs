//! Cancelback (Jefferson, 1989): making room by taking back what lies furthest in the future.
//!
//! To store something for the event at a position, a kernel may take back any item that was made
//! after that position. It undoes its own events, which drops their states and cancels what they
//! sent. It also returns messages to their senders, which then undo the sending. All mail that this
//! causes holds GVT at the waiting event, so none of those items can commit meanwhile.

use std::cmp::Reverse;

use crate::order::{Position, Time};
use crate::partition::Handle;
use crate::store::{ObjectKey, Status};
use crate::timewarp::history::record::Act;
use crate::timewarp::mail::id::MessageId;
use crate::timewarp::rollback;
use crate::timewarp::timeline::Timeline;

/// A message from another worker.
struct Received {
    sent_at: Time,
    event: Handle,
    id: MessageId,
}

enum Victim {
    Event(ObjectKey, Position),
    Message(Handle, MessageId),
}

/// The messages that a kernel could still return to their senders.
#[derive(Default)]
pub(super) struct Cancelback {
    received: Vec<Received>,
}

impl Cancelback {
    pub fn note_received(&mut self, sent_at: Time, event: Handle, id: MessageId) {
        self.received.push(Received { sent_at, event, id });
    }

    /// Forgets the messages whose causes may have committed.
    pub fn forget_until(&mut self, gvt: Time) {
        self.received.retain(|received| received.sent_at > gvt);
    }

    /// Takes back what was made after `at`, the latest first, until that `is_enough`, which is told
    /// the share that has gone.
    pub fn take_back_after(
        &self,
        timeline: &mut Timeline,
        at: &Position,
        mut is_enough: impl FnMut(&Timeline, f64) -> bool,
    ) {
        let victims = self.victims_after(timeline, at);
        let (count, rolled_back) = (victims.len() as f64, timeline.partition.counters.rolled_back);
        for (index, (_, victim)) in victims.into_iter().enumerate() {
            match victim {
                Victim::Event(object, from) => rollback::roll_back_from(timeline, object, from),
                Victim::Message(event, id) if timeline.partition.events.holds(event) => {
                    timeline.sends.mark_to_annihilate(event);
                    rollback::annihilate(timeline);
                    timeline.sends.outboxes.send_back(id, at);
                    timeline.partition.counters.cancelbacks += 1;
                }
                Victim::Message(..) => {}
            }
            rollback::cancel_all_held_sends(timeline);
            if is_enough(timeline, (index + 1) as f64 / count) {
                break;
            }
        }
        let counters = &mut timeline.partition.counters;
        counters.cancelbacks += counters.rolled_back - rolled_back;
    }

    /// Each with the position at which it was made, the latest first.
    fn victims_after(&self, timeline: &Timeline, at: &Position) -> Vec<(Position, Victim)> {
        let records = timeline.history.records.numbers().map(|id| &timeline.history[id]);
        let events = (records.filter(|record| record.act != Act::Gone))
            .map(|record| (timeline.position_of(record), record.event.object))
            .filter(|(made, _)| made > at)
            .map(|(made, object)| (made, Victim::Event(object, made)));
        let messages = (self.received.iter().filter(|received| received.sent_at > at.time)).map(
            |&Received { sent_at, event, id }| {
                (Position::first_at(sent_at, 0), Victim::Message(event, id))
            },
        );
        let mut victims: Vec<_> = events.chain(messages).collect();
        victims.sort_unstable_by_key(|&(made, _)| Reverse(made));
        victims
    }
}

/// Undoes the sending of a message that its receiver has returned, and tells whether it did. If the
/// antimessage is on its way already, the two have crossed, and there is nothing to do.
pub(super) fn undo_send(timeline: &mut Timeline, id: MessageId) -> bool {
    let Some(cause) = timeline.sends.outboxes.cause_of(id) else { return false };
    let object = timeline.receiver(cause);
    rollback::roll_back(timeline, object, |timeline, _| {
        timeline.partition.header(cause).status == Status::Processed
    });
    rollback::cancel_all_held_sends(timeline);
    true
}
