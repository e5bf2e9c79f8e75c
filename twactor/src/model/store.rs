//! Holds the objects of one type side by side, with their saved states.

use std::any::Any;

use slab::Slab;

use super::address::Target;
use super::object::{Cause, SimObject};
use super::payload::{Arguments, Payload};

/// The objects of one type on one worker, behind an interface that hides the type.
///
/// Objects and snapshots are named by the indices that the store gives out.
pub(crate) trait Store: Any + Send {
    /// Runs one message. The caller has entered a frame.
    fn deliver(
        &mut self,
        index: u32,
        me: Target,
        payload: &mut Payload,
        arguments: Arguments,
    ) -> Result<(), Cause>;

    fn save(&mut self, index: u32) -> u32;

    /// Goes back to a snapshot, which is used up.
    fn restore(&mut self, index: u32, snapshot: u32);

    fn forget(&mut self, snapshot: u32);

    /// A field in which the object is seen to differ from a snapshot.
    fn difference(&self, index: u32, snapshot: u32) -> Option<&'static str>;

    /// A field in which the object is seen to differ from its twin in another simulation.
    fn difference_from(&self, index: u32, other: &dyn Store, twin: u32) -> Option<&'static str>;

    /// An empty store for the same type.
    fn sibling(&self) -> Box<dyn Store>;

    /// Moves an object to a sibling, and gives its index there.
    fn move_to(&mut self, index: u32, sibling: &mut dyn Store) -> u32;
}

pub(crate) fn new_store<T: SimObject>() -> Box<dyn Store> {
    Box::new(Typed::<T> { objects: Slab::new(), snapshots: Slab::new() })
}

impl dyn Store {
    pub fn insert<T: SimObject>(&mut self, object: T) -> u32 {
        self.typed_mut().objects.insert(object) as u32
    }

    pub fn get<T: SimObject>(&self, index: u32) -> &T {
        let store: &Typed<T> = (self as &dyn Any).downcast_ref().expect("a store has one type");
        &store.objects[index as usize]
    }

    fn typed_mut<T: SimObject>(&mut self) -> &mut Typed<T> {
        (self as &mut dyn Any).downcast_mut().expect("a store has one type")
    }
}

struct Typed<T> {
    objects: Slab<T>,
    snapshots: Slab<T>,
}

impl<T: SimObject> Store for Typed<T> {
    #[inline]
    fn deliver(
        &mut self,
        index: u32,
        me: Target,
        payload: &mut Payload,
        arguments: Arguments,
    ) -> Result<(), Cause> {
        payload.run(arguments, &mut self.objects[index as usize], me)
    }

    fn save(&mut self, index: u32) -> u32 {
        self.snapshots.insert(self.objects[index as usize].snapshot()) as u32
    }

    fn restore(&mut self, index: u32, snapshot: u32) {
        self.objects[index as usize] = self.snapshots.remove(snapshot as usize);
    }

    fn forget(&mut self, snapshot: u32) {
        self.snapshots.remove(snapshot as usize);
    }

    fn difference(&self, index: u32, snapshot: u32) -> Option<&'static str> {
        self.objects[index as usize].difference(&self.snapshots[snapshot as usize])
    }

    fn difference_from(&self, index: u32, other: &dyn Store, twin: u32) -> Option<&'static str> {
        let other: &Self = (other as &dyn Any).downcast_ref()?;
        self.objects[index as usize].difference(&other.objects[twin as usize])
    }

    fn sibling(&self) -> Box<dyn Store> {
        new_store::<T>()
    }

    fn move_to(&mut self, index: u32, sibling: &mut dyn Store) -> u32 {
        sibling.insert(self.objects.remove(index as usize))
    }
}
