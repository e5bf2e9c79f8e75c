//! Chooses how an object lies in the arena: as a [`Plain`] state, or inside a [`Process`].

use std::any::TypeId;
use std::sync::Arc;

use super::activity::Activity;
use super::erased::{ErasedObject, ErasedState, ObjectMut, ObjectVTable};
use super::names::Names;
use super::plain::Plain;
use super::process::{PROCESS_WORDS, Process};
use super::snapshot::{Object, State};
use crate::store::ALIGNMENT;

/// Whether an added `T` lies in the arena as a bare state. One that needs more alignment than the
/// arena has becomes a process, which keeps its state on the heap.
const fn is_plain<T: Object>() -> bool {
    !T::IS_ASYNC && align_of::<T>() <= ALIGNMENT
}

impl ObjectVTable {
    /// The vtable of an object that the program adds.
    pub fn of_added<T: Object>() -> &'static Self {
        const {
            &if is_plain::<T>() {
                Self::of::<Plain<T>, T>(Some(TypeId::of::<T>()))
            } else {
                Self::of::<Process<T>, T>(None)
            }
        }
    }
}

impl ObjectMut<'_> {
    /// Gives an added object its state.
    pub fn fill<T: Object>(&mut self, state: T) {
        if const { is_plain::<T>() } {
            self.occupy(ObjectVTable::of_added::<T>(), Plain(state));
        } else {
            self.occupy(ObjectVTable::of_added::<T>(), Process::new(state, None));
        }
    }
}

impl<T: Object> ErasedState for T {
    fn boxed_copy(&self) -> Box<dyn ErasedState> {
        Box::new(self.copy())
    }

    fn vtable(&self) -> &'static ObjectVTable {
        ObjectVTable::of_added::<T>()
    }

    fn move_in(self: Box<Self>, name: Option<Arc<str>>, place: &mut ObjectMut<'_>) {
        if name.is_none() {
            return place.fill(*self);
        }
        place
            .occupy(const { &ObjectVTable::of::<Process<T>, T>(None) }, Process::boxed(self, name));
    }
}

/// A stand-in with the size of every [`Process`]. A spawned object needs a place as soon as a
/// message comes for it, which can be before its type is known.
struct AnyProcess(#[expect(dead_code, reason = "only its size counts")] [usize; PROCESS_WORDS]);

impl ErasedObject for AnyProcess {
    fn state(&self, _: &Arc<Names>) -> &dyn State {
        unreachable!("this type only measures places")
    }

    fn copy(&mut self) -> (Box<dyn ErasedState>, Option<Box<Activity>>) {
        unreachable!("this type only measures places")
    }
}

impl ObjectVTable {
    /// The vtable of a vacant place that fits any spawned object.
    pub fn of_spawned() -> &'static Self {
        const { &Self::of::<AnyProcess, ()>(None) }
    }
}
