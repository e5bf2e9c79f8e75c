//! Routes what an event has sent, and links its record to each message.

use super::history::record::CausalLink;
use super::rollback;
use super::timeline::Timeline;
use crate::order::ObjectId;
use crate::partition::{Events, QueueEntry, Route};
use crate::store::{EventFlags, Slot};

#[inline(never)]
pub(super) fn route_lazily(timeline: &mut Timeline, id: u32, event: QueueEntry) {
    route::<true>(timeline, id, event);
}

/// Routes what the event of the record `id` has sent, and links the record to each message.
///
/// Under lazy cancellation the event may have run before. A message that it sent then and sends
/// again stays where it is, and the others from then are cancelled.
#[inline(always)]
pub(super) fn route<const IS_LAZY: bool>(timeline: &mut Timeline, id: u32, event: QueueEntry) {
    let Timeline { partition, history, sends, frame, router, .. } = timeline;
    let mut held = if IS_LAZY { sends.take_held(event.slot) } else { None };
    for (index, &slot) in frame.outbox.iter().enumerate() {
        let same = held.as_mut().and_then(|held| held.reuse(index, slot, &mut partition.events));
        // Each kind of link is added where it is made, so that only its own fields are written.
        if let Some(link) = same {
            history.link(id, link, matches!(link, CausalLink::Remote(_)));
        } else if !IS_LAZY
            && partition.header(slot).flags.contains(EventFlags::SPECIAL)
            && let Some(retracted) = retract_directly(&mut partition.events, slot, frame.me.id)
        {
            history.link(id, CausalLink::Retracted(retracted), true);
        } else {
            match router.route(partition, slot, (frame.me.id, event.object)) {
                Route::Queued { joins_set } => {
                    if joins_set {
                        sends.note_new_member(slot);
                    }
                    history.link(id, CausalLink::Local(slot), false);
                }
                Route::Remote { worker } => {
                    let (pool, cause) = (partition.pool_mut(), (event.slot, &frame.at));
                    let copy =
                        (IS_LAZY && pool.are_same(slot, slot)).then(|| pool.copy_to_compare(slot));
                    let sent = sends.outboxes.send(worker, pool, slot, cause, copy);
                    history.link(id, CausalLink::Remote(sent), sends.outboxes.keeps_track);
                }
            }
        }
    }
    frame.outbox.clear();
    if IS_LAZY {
        held.into_iter().for_each(|held| sends.cancel_rest(held, &mut partition.events));
        rollback::annihilate(timeline);
    }
    rollback::reopen_sets(timeline);
}

/// If the message in `slot` is a retraction that needs no turn of its own, carries it out and gives
/// the slot of its event. Under lazy cancellation none is, since that event may have a held twin.
#[inline(never)]
fn retract_directly(events: &mut Events, slot: Slot, canceller: ObjectId) -> Option<Slot> {
    let retracted = events.retract_directly(&events.pool.retraction(slot)?, canceller)?;
    events.pool.discard(slot);
    Some(retracted)
}
