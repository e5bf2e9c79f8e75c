//! Copies of objects and messages for another process or a checkpoint file, and taking those in.

use std::sync::Arc;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::World;
use crate::order::{ObjectId, Target, Time, mix};
use crate::partition::Location;
use crate::persist::{CodecContext, ObjectImage, Purpose, TypeRegistry};
use crate::runtime::Arena;
use crate::store::{Core, Message, ObjectKey};

/// A fingerprint of a model's first states and calls. The model's parameters show in those, so it
/// tells models apart that differ only in their parameters.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Origin {
    /// How many added objects it covers.
    pub objects: u32,
    /// The sum of the hashes of their states.
    pub states: u64,
    pub call_count: u64,
    /// The sum of the hashes of the calls that are pending for them.
    pub calls: u64,
}

impl Origin {
    /// Adds another process's share.
    pub fn with(self, other: Self) -> Self {
        Self {
            objects: self.objects,
            states: self.states.wrapping_add(other.states),
            call_count: self.call_count + other.call_count,
            calls: self.calls.wrapping_add(other.calls),
        }
    }
}

/// A part of a world, in a form that can be written as bytes.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Shipment {
    pub objects: Vec<(Target, ObjectImage)>,
    pub messages: Vec<Message>,
    /// The clock of each ordered link, which is the time of its latest message, by sender and
    /// receiver.
    pub clocks: Vec<((Target, Target), Time)>,
}

/// Copies of other ranks' objects, so that the program can read their states. They never run.
#[derive(Default)]
pub(super) struct GatheredObjects {
    pub arena: Arena,
    pub places: HashMap<ObjectId, (Target, ObjectKey)>,
}

/// A shipment holds about so many objects or messages.
const SHIPMENT_SIZE: usize = 4096;

impl World {
    /// The codec context that must be entered while this world's values are written or read.
    pub fn context(&self, registry: &Arc<TypeRegistry>, purpose: Purpose) -> CodecContext {
        CodecContext::new(registry.clone(), self.names.simulation, self.objects().end, purpose)
    }

    /// Hands `take` copies of this process's objects, one shipment at a time. If a run is to
    /// `go_on` from the copy, the pending messages and the clocks of ordered links follow.
    pub fn copy<E>(
        &mut self,
        go_on: bool,
        mut take: impl FnMut(Shipment) -> Result<(), E>,
    ) -> Result<(), E> {
        for places in self.places().chunks(SHIPMENT_SIZE) {
            let image = |&(target, place): &(Target, Location)| {
                let worker_index = self.worker_index(place.worker)?;
                let objects = &mut self.partitions[worker_index].objects;
                Some((target, ObjectImage::of(&mut objects.arena.get_mut(place.object))?))
            };
            let objects = places.iter().filter_map(image).collect();
            take(Shipment { objects, ..Shipment::default() })?;
        }
        if !go_on {
            return Ok(());
        }
        let simulation = self.names.simulation;
        for partition in &self.partitions {
            let mut messages = partition.copy_pending(simulation).peekable();
            while messages.peek().is_some() {
                let messages = messages.by_ref().take(SHIPMENT_SIZE).collect();
                take(Shipment { messages, ..Shipment::default() })?;
            }
        }
        take(Shipment { clocks: self.clocks(|from| self.holds(from)), ..Shipment::default() })
    }

    /// The clocks of the ordered links whose senders `is_wanted` selects by index.
    pub(super) fn clocks(&self, is_wanted: impl Fn(u32) -> bool) -> Vec<((Target, Target), Time)> {
        let (Some(links), simulation) = (&self.names.links, self.names.simulation) else {
            return Vec::new();
        };
        let clocks = links.iter().filter(|((from, _), _)| is_wanted(*from)).filter_map(
            |((from, to), link)| {
                Some((
                    (Target::added(from, simulation), Target::added(to, simulation)),
                    links.clock(link.clock?),
                ))
            },
        );
        clocks.collect()
    }

    /// Whether `image` may replace `target`: both are spawned, or both are added and of one type.
    pub fn fits(&self, target: Target, image: &ObjectImage) -> bool {
        image.is_spawned() == target.id.is_spawned()
            && (image.is_spawned() || image.vtable().state.id == self.vtable(target.home).state.id)
    }

    /// Drops every pending message, every spawned object and all counts.
    pub fn clear_history(&mut self) {
        for partition in &mut self.partitions {
            partition.clear_pending();
            let spawned: Vec<_> = partition.objects.spawned(self.names.simulation).collect();
            spawned.iter().for_each(|(target, _)| partition.objects.remove_spawned(*target));
            partition.counters = Default::default();
        }
        self.latest_retired.clear();
    }

    /// Takes in what belongs to this process. Each object replaces the one that is there.
    pub fn unload(&mut self, Shipment { objects, messages, clocks }: Shipment) {
        for (target, image) in objects {
            let place = self.directory.get(target.home);
            if let Some(worker_index) = self.worker_index(place.worker) {
                let objects = &mut self.partitions[worker_index].objects;
                let key = if target.id.is_spawned() {
                    objects.place_for(target.id, target.home, || image.vtable())
                } else {
                    place.object
                };
                objects.changing(key, |object| image.move_into(object));
            }
        }
        messages.into_iter().for_each(|message| self.schedule(message));
        for ((from, to), time) in clocks {
            if let Some(links) = &self.names.links
                && let Some(clock) = links.between(from.home, to.home).and_then(|link| link.clock)
            {
                links.set_clock((clock, time));
            }
        }
    }

    /// Keeps other ranks' objects for [`Self::state`], until [`Self::drop_gathered`].
    pub fn keep_gathered(&mut self, shipment: Shipment) {
        for (target, image) in shipment.objects {
            let key = self.gathered.arena.add(image.vtable(), Core::default());
            image.move_into(&mut self.gathered.arena.get_mut(key));
            self.gathered.places.insert(target.id, (target, key));
        }
    }

    pub fn drop_gathered(&mut self) {
        self.gathered = GatheredObjects::default();
    }

    /// This process's share of the [`Origin`] of the first `count` objects. A [codec
    /// context](Self::context) must have been entered.
    pub fn origin(&self, count: u32, registry: &TypeRegistry) -> Origin {
        let fingerprint = |index| {
            let state = self.state(Target::added(index, self.names.simulation))?;
            Some(mix(registry.fingerprint(state) ^ u64::from(index)))
        };
        let states = (0..count).filter_map(fingerprint).fold(0, u64::wrapping_add);
        // All ranks have the constants, and their shares are added up.
        let constants =
            (self.first_worker == 0).then(|| registry.fingerprint_constants(&self.names));
        let states = states.wrapping_add(constants.unwrap_or(0));
        let mut origin = Origin { objects: count, states, ..Origin::default() };
        let simulation = self.names.simulation;
        let pending = self.partitions.iter().flat_map(|own| own.copy_pending(simulation));
        for message in pending.filter(|message| message.to.home < count) {
            origin.call_count += 1;
            origin.calls = origin.calls.wrapping_add(registry.fingerprint_message(&message));
        }
        origin
    }
}
