//! Copies a whole world, without serde.
//!
//! A copy has what a checkpoint has. So its cost follows from the objects, their logs of answers and
//! the pending messages, and from nothing else that has happened.

use std::any::TypeId;
use std::sync::Arc;

use super::World;
use crate::partition::Location;
use crate::persist::ObjectImage;
use crate::runtime::Process;

impl World {
    /// A copy of a world that is all in this process, for so many `workers`, and about its size in
    /// bytes. It has the same tag, so the same addresses work in both.
    ///
    /// Unless it `keeps_places`, its objects are placed as if they had just been added.
    pub fn fork(&mut self, workers: usize, keeps_places: bool) -> (Self, usize) {
        let mut fork = Self::new(workers, (0, 1), self.names.simulation);
        fork.names = self.names.clone();
        if let Some(links) = self.names.links.as_ref().filter(|links| links.has_clocks()) {
            Arc::make_mut(&mut fork.names).links = Some(Arc::new((**links).clone()));
        }
        fork.vtables = self.vtables.clone();
        fork.latest_retired = self.latest_retired.clone();
        fork.latest_described = self.latest_described.clone();
        fork.wait_searches.deadlocks = self.wait_searches.deadlocks.clone();
        fork.wait_searches.cost = self.wait_searches.cost;
        if workers == self.workers {
            (fork.chosen, fork.neighbours) = (self.chosen.clone(), self.neighbours.clone());
            fork.is_placed_by_hand =
                self.is_placed_by_hand && (keeps_places || !self.chosen.is_empty());
        }
        let keeps_places = keeps_places && workers == self.workers;
        if keeps_places {
            (fork.placed, fork.links_placed) = (self.placed, self.links_placed);
        }
        let owned = self.copy_added(&mut fork, keeps_places) + self.copy_spawned(&mut fork);
        for partition in &self.partitions {
            fork.partitions[0].pool_mut().reserve(partition.events.held() / workers);
            partition.copy_pending(self.names.simulation).for_each(|own| fork.schedule(own));
        }
        fork.carry_over(self.counters());
        let bytes = owned + fork.load().bytes as usize;
        (fork, bytes)
    }

    /// Gives the size of what the states own.
    fn copy_added(&mut self, fork: &mut Self, keeps_places: bool) -> usize {
        let (mut locations, mut owned) = (Vec::with_capacity(self.directory.len()), 0);
        for ((name, objects), &(_, vtable)) in self.names.entries().zip(&self.vtables) {
            let shares =
                fork.shares(name, objects.len(), vtable.state.id == TypeId::of::<Process>());
            for &(worker, count) in &shares {
                fork.partitions[worker as usize].objects.arena.reserve(vtable, count);
            }
            let defaults =
                shares.into_iter().flat_map(|(own, count)| std::iter::repeat_n(own, count));
            for (index, default) in objects.zip(defaults) {
                let place = self.directory.get(index);
                let worker = if keeps_places { place.worker } else { default };
                let from = &mut self.partitions[place.worker as usize].objects.arena;
                let to = &mut fork.partitions[worker as usize].objects;
                let object = to.reserve(vtable, from.get(place.object).core().clone());
                if let Some(image) = ObjectImage::of(&mut from.get_mut(place.object)) {
                    owned += image.owned_bytes();
                    to.changing(object, |place| image.move_into(place));
                }
                locations.push(Location { worker, object });
            }
        }
        fork.directory.extend(locations.into_iter());
        owned
    }

    fn copy_spawned(&mut self, fork: &mut Self) -> usize {
        let mut owned = 0;
        for partition in &mut self.partitions {
            let places: Vec<_> = partition.objects.spawned(self.names.simulation).collect();
            for (target, key) in places {
                let object = &mut partition.objects.arena.get_mut(key);
                let is_alive = object.shared().lifecycle().is_alive();
                let Some(image) = is_alive.then(|| ObjectImage::of(object)).flatten() else {
                    continue;
                };
                let to =
                    &mut fork.partitions[fork.directory.get(target.home).worker as usize].objects;
                let key = to.place_for(target.id, target.home, || image.vtable());
                owned += image.owned_bytes();
                to.changing(key, |place| image.move_into(place));
            }
        }
        owned
    }
}
