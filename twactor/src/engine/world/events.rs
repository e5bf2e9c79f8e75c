//! Finds pending events in their order, and puts them into words.

use foldhash::HashSet;

use super::World;
use crate::order::{ObjectId, Position, Time};
use crate::partition::{Failure, QueueEntry};
use crate::runtime::{Event, EventKey, ObjectLabel, ObjectRef, RECENT_EVENTS, name_of_newborn};
use crate::sample::{NOT_SHOWN, Sampler};
use crate::store::{Delivery, Message, MessageHeader, Signal, Slot};

/// Where a pending message lies. It holds only until the world changes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Pending {
    pub key: EventKey,
    pub(in crate::engine) worker_index: usize,
    slot: Slot,
}

impl Pending {
    fn of(header: &MessageHeader, worker_index: usize, slot: Slot) -> Self {
        Self { key: EventKey { at: header.at, to: header.to }, worker_index, slot }
    }
}

impl World {
    /// The earliest pending event, if it lies before `end`.
    pub fn first_pending(&mut self, end: Time) -> Option<(Pending, QueueEntry)> {
        let firsts = self.partitions.iter_mut().enumerate().filter_map(|(index, own)| {
            let first = own.peek_before(end)?;
            Some((Pending::of(own.header(first.slot), index, first.slot), first))
        });
        firsts.min_by_key(|(pending, _)| *pending)
    }

    /// The pending events of the receivers that are `wanted`, in order. A simultaneous set is one
    /// event, at the place of its first member.
    pub fn pending_events(
        &self,
        wanted: impl Fn(ObjectId) -> bool,
    ) -> impl Iterator<Item = Pending> {
        // Most readers want only the first few, so each look at all of them takes a larger batch.
        let (mut batch, mut latest, mut count) = (Vec::new().into_iter(), None, 16_usize);
        let next = move || {
            if batch.len() == 0 {
                count = count.saturating_mul(16);
                batch = self.first_messages(&wanted, latest, count).into_iter();
            }
            batch.next().inspect(|&pending| latest = Some(pending))
        };
        let mut sets = HashSet::default();
        std::iter::from_fn(next).filter(move |&pending| {
            let (handler, EventKey { at, to }) = (self.header(pending).handler(), pending.key);
            handler.delivery != Delivery::Simultaneous
                || sets.insert((to, handler.marker, at.time, at.depth()))
        })
    }

    /// The first `count` pending messages that lie `after` one, in order.
    fn first_messages(
        &self,
        wanted: impl Fn(ObjectId) -> bool,
        after: Option<Pending>,
        count: usize,
    ) -> Vec<Pending> {
        let (mut firsts, mut bound) = (Vec::new(), Position::NEVER);
        for (index, partition) in self.partitions.iter().enumerate() {
            for slot in partition.pending_slots() {
                let header = partition.header(slot);
                if header.at.time > bound.time || header.at > bound || !wanted(header.to) {
                    continue;
                }
                firsts.extend(
                    Some(Pending::of(header, index, slot)).filter(|&own| Some(own) > after),
                );
                if firsts.len() / 2 == count {
                    bound = firsts.select_nth_unstable(count).1.key.at;
                    firsts.truncate(count);
                }
            }
        }
        firsts.sort_unstable();
        firsts.truncate(count);
        firsts
    }

    pub fn header(&self, pending: Pending) -> &MessageHeader {
        self.partitions[pending.worker_index].header(pending.slot)
    }

    /// The receiver of an event, unless that was spawned and is not alive.
    pub fn receiver(&self, pending: Pending) -> Option<ObjectRef<'_>> {
        self.find(self.header(pending).target(self.names.simulation))
    }

    /// The call that has waited for its receiver, if this event is to start one.
    pub fn waiting_call(&self, pending: Pending) -> Option<Message> {
        let header = self.header(pending);
        if header.handler().delivery != Delivery::Signal(Signal::Start) {
            return None;
        }
        let waiting = self.receiver(pending)?.erased()?.waiting_calls()?;
        let (&(at, _), first) = waiting.first_key_value()?;
        Some(Message::once(at, header.target(self.names.simulation), first.call.clone()))
    }

    pub fn describe(&self, pending: Pending, sampler: &mut Sampler) -> Event {
        let (events, slot) = (&self.partitions[pending.worker_index].events, pending.slot);
        let others: Vec<_> = events.members_with(slot).filter(|&other| other != slot).collect();
        let call = events.pool.clone_set(slot, &others);
        let arguments = match self.waiting_call(pending) {
            Some(Message { payload, .. }) => {
                format!("{}({})", payload.handler().name, sampler.arguments(&payload))
            }
            None => sampler.arguments(&call),
        };
        let receiver = self.names.of_label(&self.label_of_receiver(pending));
        Event::new(pending.key, (receiver, call.handler().name), &arguments, |id| self.name_of(id))
    }

    /// As [`Self::describe`], for an event that is about to run. The name of its receiver is then
    /// known for a while even if that ends, as the sender of what it has sent.
    pub fn describe_next(&mut self, next: Pending, sampler: &mut Sampler) -> Event {
        let (event, receiver) = (self.describe(next, sampler), self.label_of_receiver(next));
        if receiver.name.is_some() {
            if self.latest_described.len() == RECENT_EVENTS as usize {
                self.latest_described.pop_front();
            }
            self.latest_described.push_back(receiver);
        }
        event
    }

    /// Describes a message that the latest event has sent, unless it is a retraction.
    #[cfg(feature = "inspect")]
    pub fn describe_sent(&self, message: &Message, sampler: &mut Sampler) -> Option<Event> {
        let (key, call) = (EventKey { at: message.at, to: message.to.id }, &message.payload);
        let receiver = call.name_of_newborn().map(|name| name.to_string());
        let receiver = receiver.unwrap_or_else(|| self.name_of(key.to));
        let (who, arguments) = ((receiver, call.handler().name), sampler.arguments(call));
        let is_call = call.handler().delivery != Delivery::Retraction;
        is_call.then(|| Event::new(key, who, &arguments, |id| self.name_of(id)))
    }

    pub fn describe_failure(&self, Failure { object, handler, at, call, .. }: &Failure) -> Event {
        let arguments = match call {
            Some(call) => Sampler::showing().arguments(call),
            None if handler.has_args => NOT_SHOWN.into(),
            None => String::new(),
        };
        let who = (self.names.of_label(object), handler.name);
        Event::new(EventKey { at: *at, to: object.id }, who, &arguments, |id| self.name_of(id))
    }

    fn label_of_receiver(&self, Pending { key, worker_index, slot }: Pending) -> ObjectLabel {
        match name_of_newborn(&self.partitions[worker_index].events.pool, slot) {
            name @ Some(_) if key.to.is_spawned() => ObjectLabel { id: key.to, name },
            _ => self.label_of(key.to),
        }
    }
}
