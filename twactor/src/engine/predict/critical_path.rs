//! Finds the critical path: the longest chain of events of which each needs the one before.
//!
//! An event needs its object's previous event, and the event that sent it. No engine can run faster
//! than that chain, if all events take equally long.

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use crate::engine::world::World;
use crate::order::{ObjectId, Time};
use crate::partition::Observation;

/// One object's events at one time, in order. Each has the number of messages that the object had
/// sent at that time before it, and the length of the chain that ends in it. A message's stamp has
/// its own number, so this shows which event sent it.
type Burst = SmallVec<[(u32, u64); 1]>;

/// The lengths of the chains among the events that have committed so far.
#[derive(Default)]
pub(super) struct CriticalPath {
    events: u64,
    longest: u64,
    /// The length of the chain that ends in each object's latest event.
    objects: HashMap<ObjectId, u64>,
    /// The events whose messages may still be pending, by object and time.
    senders: HashMap<(ObjectId, Time), Burst>,
}

impl CriticalPath {
    /// The speedup if only the critical path took time.
    pub fn speedup(&self) -> f64 {
        self.events as f64 / self.longest as f64
    }

    /// Takes the observations of a world that has quiesced, and adds its committed events.
    pub fn take_observations(&mut self, world: &mut World) {
        let mut observations = Vec::new();
        world
            .observers()
            .flat_map(|observer| &mut observer.observations)
            .for_each(|own| observations.append(own));
        // An event may have run and been undone many times, and has committed if it ran more often
        // than it was undone. An undone event for another object may have had the same position.
        let event = |observation: &Observation| (observation.at, observation.object);
        observations.sort_by_key(event);
        for tries in observations.chunk_by(|a, b| event(a) == event(b)) {
            let mut runs = tries.iter().filter(|observation| !observation.is_undone);
            if 2 * runs.clone().count() > tries.len() {
                self.add(runs.next_back().expect("there are more runs than undoings"));
            }
        }
        let stamps = world.partitions.iter().flat_map(|partition| partition.pending());
        let wanted: HashSet<_> =
            stamps.map(|header| (header.at.stamp.sender, header.at.stamp.time)).collect();
        self.senders.retain(|sender, _| wanted.contains(sender));
        let lives = |id| world.partitions.iter().any(|own| own.objects.find_spawned(id).is_some());
        self.objects.retain(|&id, _| !id.is_spawned() || lives(id));
    }

    fn add(&mut self, &Observation { at, object, sends, .. }: &Observation) {
        let burst =
            self.senders.get(&(at.stamp.sender, at.stamp.time)).map_or(&[][..], |burst| burst);
        let causes =
            &burst[..burst.partition_point(|&(sends, _)| u64::from(sends) <= at.stamp.count())];
        let length = self.objects.entry(object).or_default();
        *length = 1 + causes.last().map_or(0, |&(_, length)| length).max(*length);
        self.senders.entry((object, at.time)).or_default().push((sends, *length));
        self.longest = self.longest.max(*length);
        self.events += 1;
    }
}
