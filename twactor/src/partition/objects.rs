//! The objects of one partition, added and spawned, and the count of their memory.

use foldhash::{HashMap, HashSet};

use crate::order::{ObjectId, Target};
use crate::runtime::{Arena, Birth, ObjectMut, ObjectRef, ObjectVTable};
use crate::store::{Core, Lifecycle, ObjectKey, Pool, Slot, Status};

/// A spawned object's key in the arena, and the index of its home.
#[derive(Clone, Copy)]
struct SpawnedPlace {
    object: ObjectKey,
    home: u32,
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
    spawned: HashMap<ObjectId, SpawnedPlace>,
    /// The size of `spawned` after the latest sweep.
    swept: usize,
    /// Whether any object has ever been a process.
    has_processes: bool,
    /// Whether any plain object has ever had a field that points to more of its state.
    has_pointers: bool,
    /// The busy objects that have changed since the latest search for deadlocks, perhaps with
    /// repeats. It is `None` until a search starts the list, and again once the list is so long
    /// that looking at all objects would be about as quick.
    pub changed: Option<Vec<ObjectKey>>,
}

fn is_alive(object: ObjectRef<'_>) -> bool {
    matches!(object.lifecycle(), Lifecycle::Plain | Lifecycle::Process)
}

fn items_of(object: ObjectRef<'_>) -> usize {
    match object.lifecycle() {
        Lifecycle::Vacant | Lifecycle::Retired => 0,
        Lifecycle::Plain => 1,
        Lifecycle::Process => object.erased().map_or(0, |erased| erased.items()),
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

    pub fn has_processes(&self) -> bool {
        self.has_processes
    }

    /// Makes a place for an added object.
    pub fn reserve(&mut self, vtable: &'static ObjectVTable, core: Core) -> ObjectKey {
        self.count += 1;
        self.arena.add(vtable, core)
    }

    /// Calls `change` on an object, and keeps the totals up to date. Anything that may alter an
    /// object's number of items must go through this.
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
        self.has_processes |= object.shared().lifecycle() == Lifecycle::Process;
        self.has_pointers |= object.shared().has_pointers();
        if self.changed.is_some() && items_now > 1 {
            self.note_change(key);
        }
        result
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
            None => (header.handler().spawned_vtable)()
                .downcast_ref()
                .unwrap_or(ObjectVTable::of_any_process()),
        })
    }

    /// The key of a spawned object, if it is alive here.
    pub fn find_spawned(&self, id: ObjectId) -> Option<ObjectKey> {
        self.spawned.get(&id).map(|place| place.object).filter(|&key| is_alive(self.arena.get(key)))
    }

    /// The places of spawned objects, in no order.
    pub fn spawned(&self, simulation: u32) -> impl Iterator<Item = (Target, ObjectKey)> {
        self.spawned.iter().map(move |(&id, &SpawnedPlace { object, home })| {
            (Target { id, home, simulation }, object)
        })
    }

    /// Sweeps if enough places have been made since the last time to pay for it.
    #[inline]
    pub fn sweep_if_due(&mut self, pool: &mut Pool) {
        if self.spawned.len() > 2 * self.swept + pool.headers().len() / 4 + 64 {
            self.sweep(pool);
        }
    }

    /// Frees the spawned objects that no rollback can bring back to life. Every event that could be
    /// undone is held in the pool, so these are the dead objects without a message there.
    #[inline(never)]
    pub fn sweep(&mut self, pool: &mut Pool) {
        let Self { arena, spawned, .. } = self;
        if spawned.values().any(|place| !is_alive(arena.get(place.object))) {
            pool.mark_free_slots();
            let held = pool.headers().iter().filter(|header| header.status != Status::Gone);
            let wanted: HashSet<_> =
                held.map(|header| header.to).filter(|id| id.is_spawned()).collect();
            spawned.retain(|id, place| {
                let stays = is_alive(arena.get(place.object)) || wanted.contains(id);
                if !stays {
                    arena.remove(place.object);
                }
                stays
            });
        }
        self.swept = spawned.len();
    }

    /// Moves an added object without history to another partition, and gives its key there.
    pub fn move_added(&mut self, key: ObjectKey, other: &mut Self) -> ObjectKey {
        self.count -= 1;
        other.count += 1;
        self.move_to(key, other)
    }

    pub fn remove_added(&mut self, key: ObjectKey) {
        self.count -= 1;
        self.remove(key);
    }

    pub fn remove_spawned(&mut self, id: ObjectId) {
        self.spawned.remove(&id).into_iter().for_each(|place| self.remove(place.object));
    }

    fn remove(&mut self, key: ObjectKey) {
        self.changing(key, |object| object.go_back_to(Lifecycle::Vacant));
        self.arena.remove(key);
    }

    pub fn move_spawned(&mut self, id: ObjectId, other: &mut Self) {
        let SpawnedPlace { object, home } =
            self.spawned.remove(&id).expect("a spawned object has a place");
        let object = self.move_to(object, other);
        other.spawned.insert(id, SpawnedPlace { object, home });
    }

    fn move_to(&mut self, key: ObjectKey, other: &mut Self) -> ObjectKey {
        let (items, bytes) = (items_of(self.arena.get(key)), bytes_of(self.arena.get(key)));
        (self.items, self.bytes) = (self.items - items, self.bytes - bytes);
        (other.items, other.bytes) = (other.items + items, other.bytes + bytes);
        self.busy -= usize::from(items > 1);
        other.busy += usize::from(items > 1);
        other.has_processes |= self.has_processes;
        other.has_pointers |= self.has_pointers;
        other.changed = None;
        self.arena.move_to(key, &mut other.arena)
    }

    /// The key of a spawned object's place, which is made for `vtable` if there is none.
    #[inline]
    pub fn place_for(
        &mut self,
        id: ObjectId,
        home: u32,
        vtable: impl FnOnce() -> &'static ObjectVTable,
    ) -> ObjectKey {
        let new = || SpawnedPlace { object: self.arena.add(vtable(), Core::default()), home };
        self.spawned.entry(id).or_insert_with(new).object
    }
}
