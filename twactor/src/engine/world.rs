//! A whole model between runs: its objects and pending events, spread over workers.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::placement::cut;
use crate::kernel::{Directory, Load, Location, Partition, Tally};
use crate::model::{
    Awaited, Core, Kind, Life, Message, Names, ObjectId, ObjectRef, Position, Sack, SimObject,
    State, Target, Who, Withdrawal,
};

/// Whether a group is spread over the workers by itself, at once. Others count as single objects.
fn is_spread(name: &str, count: usize) -> bool {
    count >= 256 && !name.contains('/')
}

pub(crate) struct World {
    pub names: Arc<Names>,
    pub(super) directory: Directory,
    pub(super) partitions: Vec<Partition>,
    /// The objects from this one on are new. Unless they are spread already, they wait on the first
    /// worker for their default place.
    placed: u32,
    /// How often objects have moved to another worker during runs.
    pub migrations: u64,
    /// Places that the user chose, and that are not yet taken up.
    chosen: Vec<(u32, u32)>,
}

/// The pending messages.
pub(crate) struct Census {
    pub messages: usize,
    /// The count for the handler that has the most, its name, and the first of their receivers.
    pub commonest: Option<(usize, &'static str, Target)>,
}

impl World {
    pub fn new(workers: usize, simulation: u32) -> Self {
        Self {
            names: Arc::new(Names::new(simulation)),
            directory: Directory::default(),
            partitions: (0..workers).map(|_| Partition::default()).collect(),
            placed: 0,
            migrations: 0,
            chosen: Vec::new(),
        }
    }

    pub fn workers(&self) -> usize {
        self.partitions.len()
    }

    /// Every object's place in the order added.
    pub fn objects(&self) -> Range<u32> {
        0..self.directory.len() as u32
    }

    /// Makes room for the next `count` objects.
    pub fn reserve<T: SimObject>(
        &mut self,
        name: &str,
        count: usize,
        mut core: impl FnMut() -> Core,
    ) {
        let kind = Kind::of_added::<T>();
        let shares = if is_spread(name, count) { self.workers() } else { 1 };
        for (worker, partition) in (0..).zip(&mut self.partitions[..shares]) {
            let share = count * (worker as usize + 1) / shares - count * worker as usize / shares;
            partition.objects.arena.reserve(kind, share);
            partition.pool_mut().reserve(share);
            let places = (0..share).map(|_| partition.objects.reserve(kind, core()));
            self.directory.extend(places.map(|object| Location { worker, object }));
        }
    }

    pub fn is_filled(&self, index: u32) -> bool {
        self.added(index).life() != Life::Vacant
    }

    pub fn fill<T: SimObject>(&mut self, index: u32, state: T) {
        let Location { worker, object } = self.directory.get(index);
        self.partitions[worker as usize].objects.changing(object, |object| object.fill(state));
    }

    fn added(&self, index: u32) -> ObjectRef<'_> {
        let Location { worker, object } = self.directory.get(index);
        self.partitions[worker as usize].objects.arena.get(object)
    }

    /// An added object, or a spawned one that is alive.
    fn find(&self, target: Target) -> Option<ObjectRef<'_>> {
        if !target.id.is_spawned() {
            return Some(self.added(target.home));
        }
        let objects = &self.partitions[self.directory.get(target.home).worker as usize].objects;
        objects.find_spawned(target.id).map(|object| objects.arena.get(object))
    }

    /// An object's state, unless it has none yet or was spawned and has retired.
    pub fn state(&self, target: Target) -> Option<&dyn State> {
        Some(self.find(target)?.resident()?.state(&self.names))
    }

    pub fn name(&self, target: Target) -> String {
        let who = self.find(target).map(|object| Who::of(target.id, object));
        who.map_or_else(|| self.names.of(target.id), |who| self.names.of_who(&who))
    }

    /// The objects that are busy, in order, with what they wait for.
    pub fn busy_objects(&mut self) -> Vec<(Who, Awaited)> {
        if !self.partitions.iter().any(|partition| partition.objects.any_is_busy()) {
            return Vec::new();
        }
        let added = (0..).map(ObjectId::added).zip(self.directory.iter());
        let spawned = (0..).zip(&self.partitions).flat_map(|(worker, partition)| {
            partition.objects.spawned().map(move |(id, object)| (id, Location { worker, object }))
        });
        let mut places: Vec<_> = added.chain(spawned).collect();
        places.sort_unstable_by_key(|&(id, _)| id);
        let busy = places.into_iter().filter_map(|(id, Location { worker, object })| {
            let mut object = self.partitions[worker as usize].objects.arena.get_mut(object);
            let awaited = object.resident_mut()?.awaited(&self.names)?;
            Some((Who::of(id, object.shared()), awaited))
        });
        busy.collect()
    }

    pub fn schedule(&mut self, message: Message) {
        let worker = self.directory.get(message.to.home).worker;
        self.partitions[worker as usize].schedule(message, &self.directory);
    }

    pub fn withdraw(&mut self, withdrawal: &Withdrawal, to: Target) {
        let worker = self.directory.get(to.home).worker;
        self.partitions[worker as usize].withdraw(withdrawal, to, &self.directory);
    }

    /// Frees the spawned objects that have retired.
    pub fn sweep(&mut self) {
        self.partitions.iter_mut().for_each(Partition::sweep);
    }

    /// The position of the earliest pending event.
    pub fn next_position(&mut self) -> Position {
        self.partitions.iter_mut().map(Partition::next_position).min().unwrap_or(Position::NEVER)
    }

    pub fn items(&self) -> usize {
        self.partitions.iter().map(Partition::items).sum()
    }

    pub fn load(&self) -> Load {
        self.partitions.iter().map(Partition::load).fold(Load::default(), |sum, load| sum + load)
    }

    pub fn census(&self) -> Census {
        let mut kinds = BTreeMap::new();
        for head in self.partitions.iter().flat_map(Partition::pending) {
            let receiver = (head.to, head.home);
            let (count, first) = kinds.entry(head.handler().name).or_insert((0, receiver));
            (*count, *first) = (*count + 1, receiver.min(*first));
        }
        let simulation = self.names.simulation;
        let kinds = kinds.into_iter().map(|(handler, (count, (id, home)))| {
            (count, handler, Target { id, home, simulation })
        });
        let kinds: Vec<_> = kinds.collect();
        Census {
            messages: kinds.iter().map(|kind| kind.0).sum(),
            commonest: kinds.into_iter().max_by_key(|kind| kind.0),
        }
    }

    pub fn tally(&self) -> Tally {
        self.partitions.iter().map(|partition| partition.tally).fold(Tally::default(), Tally::merge)
    }

    pub fn choose_worker(&mut self, index: u32, worker: usize) {
        self.chosen.push((index, (worker % self.workers()) as u32));
    }

    /// Moves every object that is not yet in its place. All must be filled.
    pub fn settle(&mut self) {
        let (end, migrations) = (self.objects().end, self.migrations);
        let first = std::mem::replace(&mut self.placed, end);
        let mut defaults = Vec::new();
        if self.workers() > 1 && first < end {
            let new = self.names.entries().filter(|(name, objects)| {
                objects.start >= first && !is_spread(name, objects.len())
            });
            defaults = cut(new, self.workers(), 0.2);
        }
        let defaults = defaults
            .into_iter()
            .flat_map(|(objects, worker)| objects.map(move |index| (index, worker)));
        let chosen = std::mem::take(&mut self.chosen);
        self.relocate(defaults.chain(chosen));
        self.migrations = migrations;
    }

    /// Moves all objects onto the first `workers`, and gives the moves that would take that back.
    pub(super) fn gather(&mut self, workers: usize) -> Vec<(u32, u32)> {
        if self.partitions[workers..].iter().all(|partition| partition.objects.len() == 0) {
            return Vec::new();
        }
        let places = (0..).zip(self.directory.iter()).map(|(index, place)| (index, place.worker));
        let away: Vec<_> = places.filter(|&(_, worker)| worker as usize >= workers).collect();
        self.relocate(away.iter().map(|&(index, worker)| (index, worker % workers as u32)));
        away
    }

    /// Moves objects to other workers, with their pending events.
    pub(super) fn relocate(&mut self, moves: impl Iterator<Item = (u32, u32)>) {
        let mut left = vec![false; self.workers()];
        for (index, worker) in moves {
            let place = self.directory.get(index);
            if let Ok([from, to]) =
                self.partitions.get_disjoint_mut([place.worker as usize, worker as usize])
            {
                left[place.worker as usize] = true;
                self.migrations += 1;
                self.directory.set(
                    index,
                    Location {
                        worker,
                        object: from.objects.move_added(place.object, &mut to.objects),
                    },
                );
            }
        }
        if left.contains(&true) {
            self.directory.refresh();
        }
        let mut sacks: Vec<_> = left.iter().map(|_| Sack::default()).collect();
        for worker in (0..left.len()).filter(|&worker| left[worker]) {
            self.partitions[worker].pack_strays(worker as u32, &self.directory, &mut sacks);
            for (id, other) in
                self.partitions[worker].objects.strays(worker as u32, &self.directory)
            {
                let pair = self.partitions.get_disjoint_mut([worker, other as usize]);
                let [from, to] = pair.expect("a stray belongs to another worker");
                from.objects.move_spawned(id, &mut to.objects);
            }
        }
        for (partition, sack) in self.partitions.iter_mut().zip(&mut sacks) {
            partition.unpack(sack, &self.directory);
        }
    }
}
