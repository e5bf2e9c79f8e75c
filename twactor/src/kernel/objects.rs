//! The objects of one partition: a header for each, and their states by type.

use std::any::TypeId;

use crate::model::{Core, SimObject, Store, new_store};

/// What the kernel needs to know about an object, in one cache line.
#[derive(Clone)]
#[repr(align(64))]
pub(super) struct Header {
    pub core: Core,
    /// The object's index in its store, or [`VACANT`].
    pub index: u32,
    pub store: u16,
    /// Events since the object's state was last saved. At zero the next event saves it.
    pub unsaved: u16,
    /// The object's latest record in the history, if it has uncommitted or unsaved events.
    pub latest: u32,
    pub uncommitted: u32,
}

/// The index of an object whose address is reserved, or that has left.
const VACANT: u32 = u32::MAX;

#[derive(Default)]
pub(crate) struct Objects {
    pub(super) headers: Vec<Header>,
    /// Headers that objects have left.
    free: Vec<u32>,
    pub(super) stores: Vec<Box<dyn Store>>,
    /// The type in each store.
    types: Vec<TypeId>,
}

impl Objects {
    #[inline]
    pub fn len(&self) -> usize {
        self.headers.len() - self.free.len()
    }

    /// Makes room for an object, and gives its number.
    pub fn reserve(&mut self, core: Core) -> u32 {
        let header =
            Header { core, index: VACANT, store: 0, unsaved: 0, latest: 0, uncommitted: 0 };
        if let Some(object) = self.free.pop() {
            self.headers[object as usize] = header;
            return object;
        }
        self.headers.push(header);
        self.headers.len() as u32 - 1
    }

    pub fn is_filled(&self, object: u32) -> bool {
        self.headers[object as usize].index != VACANT
    }

    pub fn fill<T: SimObject>(&mut self, object: u32, state: T) {
        let store = self.store_for(TypeId::of::<T>(), new_store::<T>);
        let header = &mut self.headers[object as usize];
        header.store = store;
        header.index = self.stores[usize::from(store)].insert(state);
    }

    /// An object's store, and its index there.
    pub fn state(&self, object: u32) -> (&dyn Store, u32) {
        let header = &self.headers[object as usize];
        (&*self.stores[usize::from(header.store)], header.index)
    }

    #[inline]
    pub fn state_mut(&mut self, object: u32) -> (&mut dyn Store, u32) {
        let header = &self.headers[object as usize];
        (&mut *self.stores[usize::from(header.store)], header.index)
    }

    #[inline]
    pub fn core_mut(&mut self, object: u32) -> &mut Core {
        &mut self.headers[object as usize].core
    }

    /// Moves an object without history to another partition, and gives its number there.
    pub fn move_to(&mut self, object: u32, other: &mut Self) -> u32 {
        let header = &mut self.headers[object as usize];
        let (from, index) =
            (usize::from(header.store), std::mem::replace(&mut header.index, VACANT));
        let moved = other.reserve(header.core.clone());
        self.free.push(object);

        let store = other.store_for(self.types[from], || self.stores[from].sibling());
        let header = &mut other.headers[moved as usize];
        header.store = store;
        header.index = self.stores[from].move_to(index, &mut *other.stores[usize::from(store)]);
        moved
    }

    fn store_for(&mut self, kind: TypeId, new: impl FnOnce() -> Box<dyn Store>) -> u16 {
        let store = self.types.iter().position(|&known| known == kind).unwrap_or_else(|| {
            self.types.push(kind);
            self.stores.push(new());
            self.types.len() - 1
        });
        u16::try_from(store).expect("a model has under 65,536 types of object")
    }
}
