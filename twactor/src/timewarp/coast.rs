//! Coasting forward: rebuilding a state that was not saved, by running events again from one that
//! was.

use std::{mem, panic};

use super::history::record::Act;
use super::history::{Base, History};
use crate::partition::{Failure, Partition, QueueEntry, Rules};
use crate::runtime::{Frame, Fuel, Mode, Saving};
use crate::store::{Arguments, Core, ObjectKey, OwnedSnapshot, Recycled, Slot};

/// Brings an object from its latest saved state up to its latest record. What those events sent
/// still stands, so whatever they send or write this time is dropped.
///
/// If one of them fails this time, this unwinds with the [`Failure`].
#[inline(never)]
pub(super) fn coast_forward(
    partition: &mut Partition,
    history: &mut History,
    (frame, rules): (&mut Frame, &Rules),
    object: ObjectKey,
) {
    let current = partition.objects.arena.get(object);
    let core = current.core().clone();
    let (slots, base) = events_since_save(history, object, current.meta().latest);

    let (start, snapshot) = take_base(history, object, base);
    history.snapshots.remove(|| snapshot.bytes());
    partition.objects.arena.get_mut(object).restore(snapshot);
    *partition.objects.arena.get_mut(object).core_mut() = start.clone();
    // Restoring has used the snapshot up, so the first event takes it again.
    let mut snapshot = None;
    let mut saving = Saving::Snapshot(&mut snapshot);
    // The sends were checked the first time, and the clocks of their links have moved on.
    let links = frame.links.take();
    history.coasted += slots.len() as u64;
    for slot in slots.into_iter().rev() {
        frame.fuel = Fuel::ENDLESS;
        let event = QueueEntry { time: partition.header(slot).at.time, slot, object };
        let mode =
            Mode { arguments: Arguments::Keep, saving: mem::replace(&mut saving, Saving::None) };
        partition.run(event, &[], mode, rules, frame);
        if let Some(fault) = frame.results.take().and_then(|mut results| results.fault.take()) {
            // The true state is lost, whether or not this event commits, so the run must end.
            let object = partition.objects.arena.get(object);
            panic::resume_unwind(Box::new(Failure::of(fault.on_repeat(), object, frame)));
        }
        frame.discard_sends(&mut partition.events.pool);
    }
    frame.links = links;
    let snapshot = snapshot.expect("an event that did not fail has saved");
    history.snapshots.add(|| snapshot.bytes());
    match base {
        Some(id) => history.extras_of(id).snapshot = Some(snapshot),
        None => {
            history.coast_logs.of(object).base = Some(Recycled::new(Base { core: start, snapshot }))
        }
    }
    *partition.objects.arena.get_mut(object).core_mut() = core;
}

/// The object's events since its state was saved, the latest first, and the record that holds that
/// state. There is no such record if it has committed.
fn events_since_save(
    history: &mut History,
    object: ObjectKey,
    latest: u32,
) -> (Vec<Slot>, Option<u32>) {
    let (mut slots, mut id, mut end) = (Vec::new(), latest, history.records.back);
    while let Some(record) = history.find(object, id, end) {
        if record.act == Act::Ran {
            slots.push(record.event.slot);
            if history.has_snapshot(record) {
                return (slots, Some(id));
            }
        }
        (id, end) = (record.previous, id);
    }
    slots.extend(history.coast_logs.of(object).events.iter().rev());
    (slots, None)
}

/// Takes the core and the snapshot from a record, or else from the object's coast log.
fn take_base(
    history: &mut History,
    object: ObjectKey,
    record: Option<u32>,
) -> (Core, OwnedSnapshot) {
    if let Some(id) = record {
        let snapshot = history.extras_of(id).snapshot.take().expect("it has just been found");
        return (history[id].core.clone(), snapshot);
    }
    let base =
        history.coast_logs.of(object).base.take().expect("a coast log has a base").into_inner();
    (base.core, base.snapshot)
}
