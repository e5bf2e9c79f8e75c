//! Gives every object of a world a new random stream.

use std::any::TypeId;

use foldhash::HashMap;

use super::World;
use crate::order::{ObjectId, Stream, Streams, Target};
use crate::runtime::{Birth, Names, Process};
use crate::store::{Delivery, Payload};

impl World {
    /// Each added object gets the stream that it would have started with under `seed`. That of a
    /// spawned one follows from its id, since its parent's draws are past.
    pub fn reseed(&mut self, seed: u64) {
        let (names, simulation) = (self.names.clone(), self.names.simulation);
        let (mut started, mut keys) = (HashMap::<&str, u32>::default(), HashMap::default());
        for (name, objects, is_group) in names.entries_with_groups() {
            let (stem, member) = if is_group { (name, Some(0)) } else { Names::split(name) };
            let mut streams = Streams::new(seed, stem, member);
            for index in objects {
                let target = Target::added(index, simulation);
                let stream = if self.vtable(index).state.id == TypeId::of::<Process>() {
                    let earlier = started.entry(name).or_default();
                    let key = Stream::key_of_added(seed, name, *earlier);
                    *earlier += 1;
                    keys.insert(target.id, key);
                    Stream::of_key(key)
                } else {
                    streams.next()
                };
                self.set_stream(target, stream);
            }
        }

        let family = Stream::key_of_text(seed, "\0spawned");
        let key_of = |id: ObjectId| {
            keys.get(&id).copied().unwrap_or_else(|| Stream::key_of_number(family, id.bits()))
        };
        let places = self.unordered_places().map(|(target, _)| target);
        for target in places.filter(|target| target.id.is_spawned()).collect::<Vec<_>>() {
            self.set_stream(target, Stream::of_key(key_of(target.id)));
        }
        // What has yet to come to life has its stream in a message.
        for partition in &mut self.partitions {
            for slot in partition.pending_slots().collect::<Vec<_>>() {
                let header = partition.header(slot);
                if let Delivery::Birth | Delivery::Launch = header.handler().delivery {
                    let key = key_of(header.to);
                    partition.pool_mut().change_payload(slot, |message| set_key(message, key));
                }
            }
        }
    }

    fn set_stream(&mut self, target: Target, stream: Stream) {
        self.change(target, |object| {
            object.erased_mut().into_iter().for_each(|erased| erased.note_new_stream(&stream));
            object.core_mut().stream = stream;
        });
    }
}

fn set_key(message: &mut Payload, key: u64) {
    match message.data_mut::<Birth>() {
        Some(birth) => birth.stream = Stream::of_key(key),
        None => message.launch_head().key = key,
    }
}
