//! Lists the busy objects and what they wait for, so that the simulation can look for deadlocks.

use foldhash::HashSet;

use super::World;
use crate::partition::Location;
use crate::runtime::{Awaited, ObjectLabel};

impl World {
    /// All busy objects of this process, in the order of their ids.
    pub fn busy_objects(&mut self) -> Vec<(ObjectLabel, Awaited)> {
        if !self.partitions.iter().any(|partition| partition.objects.any_is_busy()) {
            return Vec::new();
        }
        self.places().into_iter().filter_map(|(_, place)| self.awaited(place)).collect()
    }

    /// The busy objects that have changed since [`Self::note_changes`], and all busy objects that
    /// they wait for, directly or not. Gives `None` if it is not known which have changed.
    pub fn changed_busy_objects(&mut self) -> Option<Vec<(ObjectLabel, Awaited)>> {
        let mut next = Vec::new();
        for (worker, partition) in (self.first_worker..).zip(&self.partitions) {
            let changed = partition.objects.changed.as_ref()?;
            next.extend(changed.iter().map(|&object| Location { worker, object }));
        }
        let (mut seen, mut busy) = (HashSet::default(), Vec::new());
        while let Some(place) = next.pop() {
            if seen.insert((place.worker, place.object))
                && let Some((who, awaited)) = self.awaited(place)
            {
                next.extend(awaited.asked.iter().filter_map(|&target| self.locate(target)));
                busy.push((who, awaited));
            }
        }
        Some(busy)
    }

    /// Starts a new list of the busy objects that change.
    pub fn note_changes(&mut self) {
        self.partitions.iter_mut().for_each(|own| own.objects.changed = Some(Vec::new()));
    }

    /// The object at a location and what it waits for, if it is busy and in this process.
    fn awaited(&mut self, Location { worker, object }: Location) -> Option<(ObjectLabel, Awaited)> {
        let worker_index = self.worker_index(worker)?;
        let mut object = self.partitions[worker_index].objects.arena.get_mut(object);
        let awaited = object.erased_mut()?.awaited(&self.names)?;
        Some((ObjectLabel::of(awaited.waiter, object.shared()), awaited))
    }
}
