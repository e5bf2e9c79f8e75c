//! Lists the busy objects and what they wait for, so that the simulation can look for deadlocks.

use foldhash::HashSet;

use super::World;
use crate::order::Target;
use crate::partition::Location;
use crate::runtime::{Awaited, ObjectLabel};
use crate::store::Lifecycle;

impl World {
    /// The busy objects of this process that might be in a cycle, in no order. A long queue at a
    /// resource adds none.
    pub fn busy_objects(&mut self) -> Vec<(ObjectLabel, Awaited)> {
        if !self.partitions.iter().any(|partition| partition.objects.any_is_busy()) {
            return Vec::new();
        }
        let places: Vec<_> = self.unordered_places().map(|(_, place)| place).collect();
        places.into_iter().filter_map(|place| self.awaited(place)).collect()
    }

    /// Those of them that have changed since [`Self::note_changes`], and those that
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

    /// The object at a location and what it waits for, if it is in this process and might be in a
    /// cycle.
    fn awaited(&mut self, Location { worker, object }: Location) -> Option<(ObjectLabel, Awaited)> {
        let worker_index = self.worker_index(worker)?;
        let arena = &mut self.partitions[worker_index].objects.arena;
        let awaited = arena.get_mut(object).erased_mut()?.awaited(&self.names)?;
        let may_be_busy = |&asked: &Target| {
            !self.holds(asked.home)
                || self.find(asked).is_some_and(|asked| asked.lifecycle() == Lifecycle::Wrapped)
        };
        let object = self.partitions[worker_index].objects.arena.get(object);
        let is_suspect = !awaited.will_wake && awaited.asked.iter().any(may_be_busy);
        is_suspect.then(|| (ObjectLabel::of(awaited.waiter, object), awaited))
    }
}
