//! Chooses how an object lies in the arena: as a [`Plain`] state, or inside a [`Process`].

use std::any::TypeId;
use std::mem::{needs_drop, offset_of};
use std::sync::Arc;

use super::activity::Activity;
use super::erased::{ErasedObject, ErasedState, ObjectMut, ObjectVTable};
use super::names::Names;
use super::plain::{OwnName, Plain};
use super::process::{PROCESS_WORDS, Process};
use super::saving::logged;
use super::snapshot::{Object, State};
use crate::store::{ALIGNMENT, PlainForm};

/// Whether a `T` can lie in the arena itself. One that needs more alignment than the arena has
/// becomes a process, which keeps its state on the heap.
const fn is_plain<T: Object>() -> bool {
    !T::IS_ASYNC && align_of::<T>() <= ALIGNMENT
}

impl ObjectVTable {
    /// The vtable of an object that the program adds.
    pub fn of_added<T: Object>() -> &'static Self {
        const { Self::with_name::<T, ()>() }
    }

    pub fn of_spawned<T: Object>() -> &'static Self {
        const { Self::with_name::<T, Arc<str>>() }
    }

    /// The vtable of a vacant place for a process, whatever its type.
    pub fn of_any_process() -> &'static Self {
        const { &Self::of::<AnyProcess, ()>(None) }
    }

    const fn with_name<T: Object, Name: OwnName>() -> &'static Self {
        const {
            &if is_plain::<T>() {
                Self::of::<Plain<T, Name>, T>(Some(PlainForm {
                    state: TypeId::of::<T>(),
                    has_pointers: needs_drop::<T>(),
                    saving: &const { logged::vtable::<T>() },
                    name_offset: offset_of!(Plain<T, Name>, name),
                }))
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
            self.occupy(ObjectVTable::of_added::<T>(), Plain { state, name: () });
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

    fn spawned_vtable(&self) -> &'static ObjectVTable {
        ObjectVTable::of_spawned::<T>()
    }

    fn move_in(self: Box<Self>, name: Option<Arc<str>>, place: &mut ObjectMut<'_>) {
        let Some(name) = name else { return place.fill(*self) };
        let vtable = ObjectVTable::of_spawned::<T>();
        if const { is_plain::<T>() } && place.fits(vtable) {
            place.occupy(vtable, Plain { state: *self, name });
        } else {
            // A place has the size that the first message for it asked for. After a rollback that
            // may have been meant for another type, and a process fits in any place.
            let process = Process::boxed(self, Some(name));
            place.occupy(const { &ObjectVTable::of::<Process<T>, T>(None) }, process);
        }
    }
}

/// A stand-in with the size of every [`Process`]. A spawned object needs a place as soon as a
/// message comes for it, and a signal does not tell its receiver's type.
struct AnyProcess(#[expect(dead_code, reason = "only its size counts")] [usize; PROCESS_WORDS]);

impl ErasedObject for AnyProcess {
    fn state(&self, _: &Arc<Names>) -> &dyn State {
        unreachable!("this type only measures places")
    }

    fn copy(&mut self) -> (Box<dyn ErasedState>, Option<Box<Activity>>) {
        unreachable!("this type only measures places")
    }
}
