//! Moves objects between workers.
//!
//! Each worker packs what leaves it, and unpacks what comes to it. In a large model it does both on
//! its own thread, which so is the first to touch the objects' new memory.

use std::collections::BTreeMap;

use foldhash::HashSet;

use super::shipping::Shipment;
use super::{WORTH_A_THREAD, World};
use crate::order::Target;
use crate::partition::{Directory, Location, Objects, Partition};
use crate::persist::ObjectImage;
use crate::store::{Core, MessageBuffer, ObjectKey, Pool};

/// What must go to the workers of other processes, by worker.
pub(crate) type Exports = BTreeMap<u32, Shipment>;

/// What goes from one worker to another.
#[derive(Default)]
struct Consignment {
    objects: Objects,
    /// The index of each added object, and its key where it lies just now.
    added: Vec<(u32, ObjectKey)>,
    messages: MessageBuffer,
}

impl World {
    /// Moves all objects onto the first `workers`, and gives the moves that would take that back.
    pub(in crate::engine) fn gather(&mut self, workers: usize) -> Vec<(u32, u32)> {
        if self.partitions[workers..].iter().all(|partition| partition.objects.len() == 0) {
            return Vec::new();
        }
        let places = (0..).zip(self.directory.iter()).map(|(index, place)| (index, place.worker));
        let away: Vec<_> = places.filter(|&(_, worker)| worker as usize >= workers).collect();
        self.relocate(away.iter().map(|&(index, worker)| (index, worker % workers as u32)));
        away
    }

    /// Moves objects to other workers, with their pending events and what they have spawned. Each
    /// move is an object's index and its new worker.
    pub(in crate::engine) fn relocate(
        &mut self,
        moves: impl Iterator<Item = (u32, u32)>,
    ) -> Exports {
        let mut origins = Vec::new();
        for (index, worker) in moves {
            let place = self.directory.get(index);
            if place.worker != worker {
                origins.push((index, place));
                self.directory.set(index, Location { worker, ..place });
            }
        }
        if origins.is_empty() {
            return Exports::new();
        }
        self.migrations += origins.len() as u64;
        // An object that moves twice goes straight from its first place to its last.
        origins.sort_by_key(|&(index, _)| index);
        origins.dedup_by_key(|&mut (index, _)| index);
        let worth_threads = self.items() >= WORTH_A_THREAD;
        let consignments = self.pack(origins, worth_threads);

        let mut arriving: Vec<Vec<_>> = self.partitions.iter().map(|_| Vec::new()).collect();
        let mut exports = Exports::new();
        for (worker, consignment) in consignments {
            match self.worker_index(worker) {
                Some(worker_index) => arriving[worker_index].push(consignment),
                None => {
                    consignment.export(exports.entry(worker).or_default(), self.names.simulation)
                }
            }
        }
        for shipment in exports.values_mut() {
            let leaving: HashSet<_> =
                shipment.objects.iter().map(|(target, _)| target.home).collect();
            shipment.clocks = self.clocks(|from| leaving.contains(&from));
        }
        self.unpack(arriving, worth_threads);
        exports
    }

    /// Takes objects from their `origins`, and gives all that leaves, with the worker that it is for.
    /// Those that come from other processes get vacant places.
    fn pack(
        &mut self,
        origins: Vec<(u32, Location)>,
        worth_threads: bool,
    ) -> Vec<(u32, Consignment)> {
        let mut leaving: Vec<_> =
            self.partitions.iter().map(|_| (Vec::new(), BTreeMap::new())).collect();
        for (index, origin) in origins {
            let worker = self.worker_of(index);
            match (self.worker_index(origin.worker), self.worker_index(worker)) {
                _ if origin.worker == worker => {}
                (Some(from), _) => leaving[from].0.push((index, origin.object)),
                (None, Some(to)) => {
                    let vtable = self.vtable(index);
                    let object = self.partitions[to].objects.reserve(vtable, Core::default());
                    self.directory.set(index, Location { worker, object });
                }
                (None, None) => {}
            }
        }
        let places = (&self.directory, self.names.simulation);
        let parts = self.partitions.iter_mut().zip(self.first_worker..).zip(&mut leaving);
        self.standby.threads.pool.for_each(parts, worth_threads, |(own, (added, packed))| {
            if !added.is_empty() {
                *packed = Consignment::pack(own, added, places);
            }
        });
        leaving.into_iter().flat_map(|(_, packed)| packed).collect()
    }

    /// Gives each partition what is `arriving` for it.
    fn unpack(&mut self, mut arriving: Vec<Vec<Consignment>>, worth_threads: bool) {
        let (pool, simulation) = (&mut self.standby.threads.pool, self.names.simulation);
        pool.for_each(
            self.partitions.iter_mut().zip(&mut arriving),
            worth_threads,
            |(own, all)| {
                all.iter_mut().for_each(|one| one.unpack_objects(&mut own.objects, simulation));
            },
        );
        for (all, worker) in arriving.iter().zip(self.first_worker..) {
            for &(index, object) in all.iter().flat_map(|one| &one.added) {
                self.directory.set(index, Location { worker, object });
            }
        }
        self.directory.refresh();
        pool.for_each(self.partitions.iter_mut().zip(arriving), worth_threads, |(own, all)| {
            all.into_iter().for_each(|mut one| own.unpack(&mut one.messages, &self.directory));
        });
    }
}

impl Consignment {
    /// Takes these `added` objects out of a worker's partition, with their events and what they have
    /// spawned. The directory must have their new workers.
    fn pack(
        (partition, worker): (&mut Partition, u32),
        added: &[(u32, ObjectKey)],
        (directory, simulation): (&Directory, u32),
    ) -> BTreeMap<u32, Self> {
        let mut packed = BTreeMap::<u32, Self>::new();
        for (to, messages) in partition.pack_moved(worker, directory) {
            packed.entry(to).or_default().messages = messages;
        }
        for &(index, key) in added {
            let own = packed.entry(directory.get(index).worker).or_default();
            own.added.push((index, partition.objects.move_added(key, &mut own.objects)));
        }
        let spawned: Vec<_> = partition.objects.spawned(simulation).collect();
        for (target, _) in spawned {
            let to = directory.get(target.home).worker;
            if to != worker {
                partition.objects.move_spawned(target, &mut packed.entry(to).or_default().objects);
            }
        }
        packed
    }

    fn unpack_objects(&mut self, objects: &mut Objects, simulation: u32) {
        for (_, key) in &mut self.added {
            *key = self.objects.move_added(*key, objects);
        }
        let spawned: Vec<_> = self.objects.spawned(simulation).collect();
        spawned.into_iter().for_each(|(target, _)| self.objects.move_spawned(target, objects));
    }

    /// Adds all of it to a shipment for another process.
    fn export(mut self, shipment: &mut Shipment, simulation: u32) {
        let added = self.added.iter().map(|&(index, key)| (Target::added(index, simulation), key));
        for (target, key) in added.chain(self.objects.spawned(simulation)).collect::<Vec<_>>() {
            let image = ObjectImage::of(&mut self.objects.arena.get_mut(key));
            shipment.objects.extend(image.map(|image| (target, image)));
        }
        shipment.messages.extend(self.messages.take_all(&mut Pool::default(), simulation));
    }
}
