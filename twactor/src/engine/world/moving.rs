//! Where objects start, and how they move between workers.

use std::any::TypeId;
use std::collections::BTreeMap;

use foldhash::HashSet;

use super::World;
use super::placement::cut;
use super::shipping::Shipment;
use crate::order::Target;
use crate::partition::Location;
use crate::persist::ObjectImage;
use crate::runtime::Process;
use crate::store::{Core, MessageBuffer, ObjectKey, Pool};

/// Whether a group is spread evenly over the workers as soon as it is added. The members of other
/// groups are placed later, along with single objects.
fn is_spread(name: &str, count: usize) -> bool {
    count >= 256 && !name.contains('/')
}

/// What must go to the workers of other processes, by worker.
pub(crate) type Exports = BTreeMap<u32, Shipment>;

impl World {
    /// The workers on which to reserve `count` new objects, each with how many it gets.
    pub(super) fn shares(
        &mut self,
        name: &str,
        count: usize,
        is_process: bool,
    ) -> Vec<(u32, usize)> {
        let (workers, own) = (self.workers(), self.partitions.len());
        let top = name.split('/').next().unwrap_or(name);
        if is_spread(name, count) || own < workers && count > 1 && top == name {
            let share = |worker| count * (worker + 1) / workers - count * worker / workers;
            return (0..workers).map(|worker| (worker as u32, share(worker))).collect();
        }
        if own == workers {
            return vec![(0, count)];
        }
        // A rank must not hold the others' objects until the whole model is known and can be cut.
        // So each top-level name goes to a worker at once, with the ranks taking turns.
        let (ranks, next) = (workers / own, self.dealt.len());
        let turn = if is_process && top == name {
            self.directory.len()
        } else {
            *self.dealt.entry(top.into()).or_insert(next)
        };
        vec![((turn % ranks * own + turn / ranks % own) as u32, count)]
    }

    /// Notes the user's choice of worker for an object. [`Self::settle`] carries it out.
    pub fn choose_worker(&mut self, index: u32, worker: usize) {
        self.chosen.push((index, (worker % self.workers()) as u32));
    }

    /// Notes that a new process is to start wherever the object at `home` lies by then.
    pub fn choose_neighbour(&mut self, index: u32, home: u32) {
        self.neighbours.push((index, home));
    }

    /// Moves new objects to their default workers, and placed ones to their chosen workers. All
    /// objects must be filled. These moves do not count as migrations.
    pub fn settle(&mut self) -> Exports {
        let (end, migrations) = (self.objects().end, self.migrations);
        let first = std::mem::replace(&mut self.placed, end);
        self.settlements += u64::from(first < end || !self.chosen.is_empty());
        let mut defaults = Vec::new();
        if self.workers() > 1 && self.partitions.len() == self.workers() && first < end {
            let new =
                self.names.entries().zip(self.vtables()).filter(|((name, objects), vtable)| {
                    let are_processes = vtable.state.id == TypeId::of::<Process>();
                    objects.end > first && (are_processes || !is_spread(name, objects.len()))
                });
            let new = new.map(|((name, objects), _)| (name, objects.start.max(first)..objects.end));
            defaults = cut(new, self.workers(), 0.2);
        }
        // Only an object's last move counts, or it might have to leave a rank before it has
        // arrived.
        let mut chosen: BTreeMap<_, _> = self.chosen.drain(..).collect();
        let by_end: BTreeMap<_, _> = defaults.iter().map(|own| (own.0.end, own)).collect();
        for (index, home) in std::mem::take(&mut self.neighbours) {
            let default = by_end.range(home + 1..).next().filter(|(_, own)| own.0.contains(&home));
            let worker = chosen.get(&home).or(default.map(|(_, (_, worker))| worker)).copied();
            chosen.entry(index).or_insert(worker.unwrap_or(self.worker_of(home)));
        }
        let defaults = defaults
            .into_iter()
            .flat_map(|(objects, worker)| objects.map(move |index| (index, worker)));
        let exports = self.relocate(defaults.chain(chosen));
        self.migrations = migrations;
        exports
    }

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
        let (mut has_departures, mut exports) =
            (vec![false; self.partitions.len()], Exports::new());
        let migrations = self.migrations;
        for (index, worker) in moves {
            let place = self.directory.get(index);
            if place.worker != worker {
                self.worker_index(place.worker)
                    .into_iter()
                    .for_each(|worker_index| has_departures[worker_index] = true);
                self.migrations += 1;
                let object = self.move_added(index, worker, &mut exports);
                self.directory.set(index, Location { worker, object });
            }
        }
        if self.migrations == migrations {
            return exports;
        }
        self.directory.refresh();
        let mut buffers = BTreeMap::<u32, MessageBuffer>::new();
        for worker_index in
            (0..has_departures.len()).filter(|&worker_index| has_departures[worker_index])
        {
            let worker = self.first_worker + worker_index as u32;
            self.partitions[worker_index].pack_moved(worker, &self.directory, &mut buffers);
            self.move_spawned(worker_index, &mut exports);
        }
        for (worker, mut buffer) in buffers {
            match self.worker_index(worker) {
                Some(worker_index) => {
                    self.partitions[worker_index].unpack(&mut buffer, &self.directory)
                }
                None => {
                    let messages = buffer.take_all(&mut Pool::default(), self.names.simulation);
                    exports.entry(worker).or_default().messages = messages;
                }
            }
        }
        for shipment in exports.values_mut() {
            let leaving: HashSet<_> =
                shipment.objects.iter().map(|(target, _)| target.home).collect();
            shipment.clocks = self.clocks(|from| leaving.contains(&from));
        }
        exports
    }

    /// Moves one added object, without its events. Gives its key on the new worker, or a dummy if
    /// that belongs to another process.
    fn move_added(&mut self, index: u32, worker: u32, exports: &mut Exports) -> ObjectKey {
        let place = self.directory.get(index);
        match (self.worker_index(place.worker), self.worker_index(worker)) {
            (Some(from), Some(to)) => {
                let [from, to] = self.partitions.get_disjoint_mut([from, to]).expect("they differ");
                return from.objects.move_added(place.object, &mut to.objects);
            }
            (None, Some(to)) => {
                let vtable = self.vtable(index);
                return self.partitions[to].objects.reserve(vtable, Core::default());
            }
            (Some(from), None) => {
                let objects = &mut self.partitions[from].objects;
                let image = ObjectImage::of(&mut objects.arena.get_mut(place.object));
                objects.remove_added(place.object);
                let target = Target::added(index, self.names.simulation);
                exports
                    .entry(worker)
                    .or_default()
                    .objects
                    .extend(image.map(|image| (target, image)));
            }
            (None, None) => {}
        }
        ObjectKey::default()
    }

    /// Moves a partition's spawned objects whose homes have left it to their homes' new workers.
    fn move_spawned(&mut self, worker_index: usize, exports: &mut Exports) {
        let (worker, simulation) = (self.first_worker + worker_index as u32, self.names.simulation);
        let places: Vec<_> = self.partitions[worker_index].objects.spawned(simulation).collect();
        for (target, key) in places {
            let home = self.directory.get(target.home).worker;
            if home == worker {
                continue;
            }
            if let Some(other) = self.worker_index(home) {
                let [from, to] =
                    self.partitions.get_disjoint_mut([worker_index, other]).expect("they differ");
                from.objects.move_spawned(target, &mut to.objects);
            } else {
                let objects = &mut self.partitions[worker_index].objects;
                let image = ObjectImage::of(&mut objects.arena.get_mut(key));
                objects.remove_spawned(target);
                exports.entry(home).or_default().objects.extend(image.map(|image| (target, image)));
            }
        }
    }
}
