//! A whole model between runs: its objects and pending events, spread over workers.

use std::ops::Range;
use std::sync::Arc;

use crate::kernel::{Location, Partition, Tally};
use crate::model::{Core, Message, Names, Position, SimObject, Store, Withdrawal};

/// A group this large is spread over the workers by itself. Smaller ones count as single objects.
const LARGE_GROUP: usize = 256;

pub(crate) struct World {
    pub names: Arc<Names>,
    pub(super) directory: Vec<Location>,
    pub(super) partitions: Vec<Partition>,
    /// Objects that wait on the first worker for their default place.
    unplaced: Vec<u32>,
    /// Places that the user chose, and that are not yet taken up.
    chosen: Vec<(u32, u32)>,
}

/// Splits `count` neighbours into equal blocks, since neighbours tend to talk to each other.
fn block_of(index: usize, count: usize, workers: usize) -> u32 {
    (index as u64 * workers.min(count) as u64 / count as u64) as u32
}

impl World {
    pub fn new(workers: usize) -> Self {
        Self {
            names: Arc::default(),
            directory: Vec::new(),
            partitions: (0..workers).map(|_| Partition::default()).collect(),
            unplaced: Vec::new(),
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
    pub fn reserve(&mut self, count: usize, mut core: impl FnMut() -> Core) {
        self.directory.reserve(count);
        for member in 0..count {
            let worker = if count >= LARGE_GROUP {
                block_of(member, count, self.workers())
            } else {
                self.unplaced.push(self.directory.len() as u32);
                0
            };
            let object = self.partitions[worker as usize].objects.reserve(core());
            self.directory.push(Location { worker, object });
        }
    }

    pub fn is_filled(&self, index: u32) -> bool {
        let Location { worker, object } = self.directory[index as usize];
        self.partitions[worker as usize].objects.is_filled(object)
    }

    pub fn fill<T: SimObject>(&mut self, index: u32, state: T) {
        let Location { worker, object } = self.directory[index as usize];
        self.partitions[worker as usize].objects.fill(object, state);
    }

    /// An object's store, and its index there.
    pub fn state(&self, index: u32) -> (&dyn Store, u32) {
        let Location { worker, object } = self.directory[index as usize];
        self.partitions[worker as usize].objects.state(object)
    }

    pub fn schedule(&mut self, message: Message) {
        let Location { worker, object } = self.directory[message.to.home as usize];
        self.partitions[worker as usize].schedule(message, object);
    }

    pub fn withdraw(&mut self, home: u32, withdrawal: Withdrawal) {
        self.partitions[self.directory[home as usize].worker as usize].withdraw(withdrawal);
    }

    /// The position of the earliest pending event.
    pub fn next_position(&mut self) -> Position {
        self.partitions.iter_mut().map(Partition::next_position).min().unwrap_or(Position::NEVER)
    }

    pub fn tally(&self) -> Tally {
        self.partitions.iter().map(|partition| partition.tally).fold(Tally::default(), Tally::merge)
    }

    pub fn choose_worker(&mut self, index: u32, worker: usize) {
        self.chosen.push((index, (worker % self.workers()) as u32));
    }

    /// Moves every object that is not yet in its place. All must be filled.
    pub fn settle(&mut self) {
        let (unplaced, workers) = (std::mem::take(&mut self.unplaced), self.workers());
        let defaults = unplaced
            .iter()
            .enumerate()
            .map(|(i, &index)| (index, block_of(i, unplaced.len(), workers)));
        let chosen = std::mem::take(&mut self.chosen);
        self.relocate(defaults.chain(chosen));
    }

    /// Moves objects to other workers, with their pending events.
    fn relocate(&mut self, moves: impl Iterator<Item = (u32, u32)>) {
        let mut left = vec![false; self.workers()];
        for (index, worker) in moves {
            let place = &mut self.directory[index as usize];
            if let Ok([from, to]) =
                self.partitions.get_disjoint_mut([place.worker as usize, worker as usize])
            {
                left[place.worker as usize] = true;
                *place = Location {
                    worker,
                    object: from.objects.move_to(place.object, &mut to.objects),
                };
            }
        }
        for worker in (0..left.len()).filter(|&worker| left[worker]) {
            // An object that left and came back has a new number, so its events are filed anew too.
            let directory = &self.directory;
            let messages = self.partitions[worker].extract(|message, object| {
                directory[message.to.home as usize] != Location { worker: worker as u32, object }
            });
            messages.into_iter().for_each(|message| self.schedule(message));
        }
    }
}
