//! The objects of one partition, added and spawned, and the count of their memory.

use hashbrown::HashTable;

use crate::order::{ObjectId, Target};
use crate::runtime::{Arena, Birth, ObjectMut, ObjectRef, ObjectVTable, Received};
use crate::store::{Core, Lifecycle, ObjectKey, Pool, Slot, Status};

/// A spawned object's id, its key in the arena, and the index of its home.
///
/// After a rollback an id may be used again with another home. Each of the two has its own place,
/// so that it moves with the messages that lead to it.
#[derive(Clone, Copy)]
struct SpawnedPlace {
    id: ObjectId,
    object: ObjectKey,
    home: u32,
}

/// The ids of siblings differ in few bits, so they are spread by a product.
#[inline(always)]
fn hash(id: ObjectId) -> u64 {
    let product = u128::from(id.bits()) * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}

/// An arena of objects, with running totals over them. A *place* is an entry of the arena, which
/// may be vacant.
#[derive(Default)]
pub(crate) struct Objects {
    pub arena: Arena,
    /// The number of added objects.
    count: usize,
    /// The number of states and messages that living objects hold.
    items: usize,
    /// How many objects are busy, or have calls waiting. Those are the ones with more than one
    /// item.
    busy: usize,
    /// The size of the living objects' current states.
    bytes: usize,
    /// A spawned object gets a place with the first message for it, which may come before it is
    /// born or after it has retired. It keeps that until a sweep finds it dead and without
    /// messages.
    spawned: HashTable<SpawnedPlace>,
    /// The size of `spawned` after the latest sweep.
    swept: usize,
    /// Whether any object has ever been [wrapped](Lifecycle::Wrapped).
    has_wrapped: bool,
    /// Whether any plain object has ever had a field that points to more of its state.
    has_pointers: bool,
    /// The busy objects that have changed since the latest search for deadlocks, perhaps with
    /// repeats. It is `None` until a search starts the list, and again once the list is so long
    /// that looking at all objects would be about as quick.
    pub changed: Option<Vec<ObjectKey>>,
}

#[inline(always)]
fn is_alive(object: ObjectRef<'_>) -> bool {
    object.lifecycle().is_alive()
}

fn items_of(object: ObjectRef<'_>) -> usize {
    match object.lifecycle() {
        Lifecycle::Vacant | Lifecycle::Retired => 0,
        Lifecycle::Plain => 1,
        Lifecycle::Wrapped => object.erased().map_or(0, |erased| erased.items()),
    }
}

fn bytes_of(object: ObjectRef<'_>) -> usize {
    if is_alive(object) { object.state_bytes() } else { 0 }
}

impl Objects {
    /// The number of added objects.
    pub fn len(&self) -> usize {
        self.count
    }

    #[inline(always)]
    pub fn items(&self) -> usize {
        self.items
    }

    #[inline(always)]
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn any_is_busy(&self) -> bool {
        self.busy > 0
    }

    #[inline(always)]
    pub fn has_pointers(&self) -> bool {
        self.has_pointers
    }

    #[inline(always)]
    pub fn has_wrapped(&self) -> bool {
        self.has_wrapped
    }

    /// Makes a place for an added object.
    pub fn reserve(&mut self, vtable: &'static ObjectVTable, core: Core) -> ObjectKey {
        self.count += 1;
        self.arena.add(vtable, core)
    }

    /// Calls `change` on an object, and keeps the totals up to date. Anything that may alter an
    /// object's number of items must go through this, or be [counted](Self::count_event).
    #[inline]
    pub fn changing<R>(
        &mut self,
        key: ObjectKey,
        change: impl FnOnce(&mut ObjectMut<'_>) -> R,
    ) -> R {
        let mut object = self.arena.get_mut(key);
        let (items, bytes) = (items_of(object.shared()), bytes_of(object.shared()));
        let result = change(&mut object);
        let items_now = items_of(object.shared());
        self.items = self.items + items_now - items;
        self.busy = self.busy + usize::from(items_now > 1) - usize::from(items > 1);
        self.bytes = self.bytes + bytes_of(object.shared()) - bytes;
        self.has_wrapped |= object.shared().lifecycle() == Lifecycle::Wrapped;
        self.has_pointers |= object.shared().has_pointers();
        if self.changed.is_some() && items_now > 1 {
            self.note_change(key);
        }
        result
    }

    /// Keeps the totals up to date after an event of an object that was not plain.
    #[inline(always)]
    pub fn count_event(&mut self, key: ObjectKey, received: Received) {
        let (items_before, items_after) =
            (received.items_before as usize, received.items_after as usize);
        self.items = self.items + items_after - items_before;
        if items_before < 2 || items_after < 2 {
            self.busy = self.busy + usize::from(items_after > 1) - usize::from(items_before > 1);
            // Only a process ends in this way, and it has no bytes.
            if items_before == 0 && items_after > 0 {
                let object = self.arena.get(key);
                self.bytes += object.state_bytes();
                self.has_wrapped |= object.lifecycle() == Lifecycle::Wrapped;
                self.has_pointers |= object.has_pointers();
            }
        }
        if self.changed.is_some() && items_after > 1 {
            self.note_change(key);
        }
    }

    #[inline(never)]
    fn note_change(&mut self, key: ObjectKey) {
        let most = 64 + self.count + self.spawned.len();
        self.changed.take_if(|changed| changed.len() >= most);
        self.changed.iter_mut().for_each(|changed| changed.push(key));
    }

    /// The key of a message's receiver, given the key of its home in this partition. This makes a
    /// place for a spawned receiver that has none.
    #[inline(always)]
    pub fn receiver(&mut self, pool: &Pool, slot: Slot, home: ObjectKey) -> ObjectKey {
        if pool[slot].to.is_spawned() { self.spawned_receiver(pool, slot) } else { home }
    }

    #[inline(never)]
    fn spawned_receiver(&mut self, pool: &Pool, slot: Slot) -> ObjectKey {
        let header = &pool[slot];
        self.place_for(header.to, header.home, || match pool.data::<Birth>(slot) {
            Some(birth) => birth.vtable(),
            None if header.handler().launches() => ObjectVTable::of_process(),
            None => (header.handler().spawned_vtable)()
                .downcast_ref()
                .unwrap_or(ObjectVTable::of_process()),
        })
    }

    /// The key of a spawned object, if it is alive here.
    pub fn find_spawned(&self, id: ObjectId) -> Option<ObjectKey> {
        self.place_of_living(id).map(|place| place.object)
    }

    #[cfg(feature = "inspect")]
    pub fn home_of_spawned(&self, id: ObjectId) -> Option<u32> {
        self.place_of_living(id).map(|place| place.home)
    }

    #[inline]
    fn place_of_living(&self, id: ObjectId) -> Option<&SpawnedPlace> {
        let is_wanted =
            |place: &SpawnedPlace| place.id == id && is_alive(self.arena.get(place.object));
        self.spawned.find(hash(id), is_wanted)
    }

    /// The places of spawned objects, in no order.
    pub fn spawned(&self, simulation: u32) -> impl Iterator<Item = (Target, ObjectKey)> {
        self.spawned.iter().map(move |&SpawnedPlace { id, object, home }| {
            (Target { id, home, simulation }, object)
        })
    }

    /// Sweeps if enough places have been made since the last time to pay for it.
    #[inline]
    pub fn sweep_if_due(&mut self, pool: &mut Pool) {
        let cost = pool.headers().len() / 4 + self.spawned.num_buckets() / 8;
        if self.spawned.len() > self.swept + self.swept / 2 + cost + 64 {
            self.sweep(pool);
        }
    }

    /// Frees the spawned objects that no rollback can bring back to life. Every event that could be
    /// undone is held in the pool, so these are the dead objects without a message there.
    #[inline(never)]
    pub fn sweep(&mut self, pool: &mut Pool) {
        let Self { arena, spawned, .. } = self;
        if spawned.iter().any(|place| !is_alive(arena.get(place.object))) {
            pool.mark_free_slots();
            let mut is_wanted = vec![false; spawned.num_buckets()];
            for header in pool.headers() {
                let is_receiver =
                    |place: &SpawnedPlace| (place.id, place.home) == (header.to, header.home);
                if header.status != Status::Gone
                    && header.to.is_spawned()
                    && let Some(bucket) = spawned.find_bucket_index(hash(header.to), is_receiver)
                {
                    is_wanted[bucket] = true;
                }
            }
            // A table that is filled anew has no tombstones to lengthen its searches.
            let mut staying = Vec::new();
            for bucket in spawned.iter_buckets() {
                let place = *spawned.get_bucket(bucket).expect("the bucket is full");
                if is_wanted[bucket] || is_alive(arena.get(place.object)) {
                    staying.push(place);
                } else {
                    arena.remove(place.object);
                }
            }
            spawned.clear();
            staying.into_iter().for_each(|place| insert(spawned, place));
        }
        self.swept = spawned.len();
    }

    /// Moves an added object without history to another partition, and gives its key there.
    pub fn move_added(&mut self, key: ObjectKey, other: &mut Self) -> ObjectKey {
        self.count -= 1;
        other.count += 1;
        self.move_to(key, other)
    }

    pub fn remove_spawned(&mut self, target: Target) {
        let place = self.take_place(target);
        self.remove(place.object);
    }

    fn take_place(&mut self, Target { id, home, .. }: Target) -> SpawnedPlace {
        let entry = self.spawned.find_entry(hash(id), |place| (place.id, place.home) == (id, home));
        entry.ok().expect("a spawned object has a place").remove().0
    }

    fn remove(&mut self, key: ObjectKey) {
        self.changing(key, |object| object.go_back_to(Lifecycle::Vacant));
        self.arena.remove(key);
    }

    pub fn move_spawned(&mut self, target: Target, other: &mut Self) {
        let place = self.take_place(target);
        let object = self.move_to(place.object, other);
        insert(&mut other.spawned, SpawnedPlace { object, ..place });
    }

    fn move_to(&mut self, key: ObjectKey, other: &mut Self) -> ObjectKey {
        let (items, bytes) = (items_of(self.arena.get(key)), bytes_of(self.arena.get(key)));
        (self.items, self.bytes) = (self.items - items, self.bytes - bytes);
        (other.items, other.bytes) = (other.items + items, other.bytes + bytes);
        self.busy -= usize::from(items > 1);
        other.busy += usize::from(items > 1);
        other.has_wrapped |= self.has_wrapped;
        other.has_pointers |= self.has_pointers;
        other.changed = None;
        self.arena.move_to(key, &mut other.arena)
    }

    /// The key of a spawned object's place, which is made for `vtable` if there is none.
    #[inline(always)]
    pub fn place_for(
        &mut self,
        id: ObjectId,
        home: u32,
        vtable: impl FnOnce() -> &'static ObjectVTable,
    ) -> ObjectKey {
        match self.spawned.find(hash(id), |place| (place.id, place.home) == (id, home)) {
            Some(place) => place.object,
            None => self.make_place(id, home, vtable),
        }
    }

    #[inline(never)]
    fn make_place(
        &mut self,
        id: ObjectId,
        home: u32,
        vtable: impl FnOnce() -> &'static ObjectVTable,
    ) -> ObjectKey {
        let object = self.arena.add(vtable(), Core::default());
        insert(&mut self.spawned, SpawnedPlace { id, object, home });
        object
    }
}

#[inline(always)]
fn insert(places: &mut HashTable<SpawnedPlace>, place: SpawnedPlace) {
    places.insert_unique(hash(place.id), place, |place| hash(place.id));
}
