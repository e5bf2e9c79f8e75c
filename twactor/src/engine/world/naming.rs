//! The names of spawned objects, and the lists of those that live.

use std::any::TypeId;

use super::World;
use crate::order::{ObjectId, Target};
use crate::runtime::{ObjectLabel, ObjectRef};

impl World {
    pub fn name(&self, target: Target) -> String {
        let who = self.find(target).map(|object| ObjectLabel::of(target.id, object));
        let mut who = who.unwrap_or(ObjectLabel::unnamed(target.id));
        self.complete(&mut who);
        self.names.of_label(&who)
    }

    /// Gives the label of a spawned object its name, if that object lives in this process or is among
    /// the latest to retire.
    pub fn complete(&self, who: &mut ObjectLabel) {
        if who.name.is_none() && who.id.is_spawned() {
            let living = self.partitions.iter().find_map(|partition| {
                let key = partition.objects.find_spawned(who.id)?;
                ObjectLabel::of(who.id, partition.objects.arena.get(key)).name
            });
            let retired = || self.latest_retired.iter().rfind(|own| own.id == who.id)?.name.clone();
            who.name = living.or_else(retired);
        }
    }

    /// The name of any object, as far as that is known.
    pub fn name_of(&self, id: ObjectId) -> String {
        self.names.of_label(&self.label_of(id))
    }

    pub(super) fn label_of(&self, id: ObjectId) -> ObjectLabel {
        let mut who = ObjectLabel::unnamed(id);
        self.complete(&mut who);
        let is_wanted = |own: &&ObjectLabel| own.id == id;
        let described = (id.is_spawned() && who.name.is_none())
            .then(|| self.latest_described.iter().rfind(is_wanted).cloned());
        described.flatten().unwrap_or(who)
    }

    /// The labels of all spawned objects whose names are known.
    pub fn spawned_labels(&self) -> Vec<ObjectLabel> {
        let living = self.living().filter(|(target, _)| target.id.is_spawned());
        let living = living.map(|(target, object)| ObjectLabel::of(target.id, object));
        self.latest_retired.iter().cloned().chain(living).collect()
    }

    /// The spawned objects that live, with their names, in the order of their ids.
    #[cfg(feature = "inspect")]
    pub fn living_spawned(&self) -> Vec<(Target, crate::store::Name)> {
        let all = self.partitions.iter().flat_map(|own| {
            own.objects.spawned(self.names.simulation).filter_map(|(target, key)| {
                Some((target, ObjectLabel::of(target.id, own.objects.arena.get(key)).name?))
            })
        });
        let mut all: Vec<_> = all.collect();
        all.sort_unstable_by_key(|(target, _)| target.id);
        all
    }

    /// The address of an added object, or of a spawned one that lives.
    #[cfg(feature = "inspect")]
    pub fn target_of(&self, id: ObjectId) -> Option<Target> {
        let mut homes = self.partitions.iter().filter_map(|own| own.objects.home_of_spawned(id));
        let home = id.index().or_else(|| homes.next())?;
        Some(Target { id, home, simulation: self.names.simulation })
    }

    /// The living objects with a state of this type, in the order of their ids.
    pub fn living_of(&self, state: TypeId) -> Vec<Target> {
        let wanted = self.living().filter(|(_, object)| object.state_type() == state);
        let mut targets: Vec<_> = wanted.map(|(target, _)| target).collect();
        targets.sort_unstable_by_key(|target| target.id);
        targets
    }

    /// The objects that live in this process or have been gathered into it, in no order.
    fn living(&self) -> impl Iterator<Item = (Target, ObjectRef<'_>)> {
        let own = self.unordered_places().filter_map(|(target, place)| {
            let partition = &self.partitions[self.worker_index(place.worker)?];
            Some((target, partition.objects.arena.get(place.object)))
        });
        let gathered = self.gathered.places.values();
        let gathered = gathered.map(|&(target, key)| (target, self.gathered.arena.get(key)));
        own.chain(gathered).filter(|(_, object)| object.lifecycle().is_alive())
    }
}
