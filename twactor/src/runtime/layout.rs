//! Chooses how an object lies in the arena: as a [`Plain`] state, inside an [`AsyncObject`], or as a
//! [`ProcessObject`].

use std::any::TypeId;
use std::mem::{needs_drop, offset_of};

use super::async_object::AsyncObject;
use super::erased::{ErasedState, ObjectMut, ObjectVTable};
use super::plain::{KeptName, Plain};
use super::process::{Process, ProcessObject};
use super::saving::logged;
use super::snapshot::Object;
use crate::store::{ALIGNMENT, Name, PlainForm, boxed, unboxed};

/// Whether a `T` can lie in the arena itself. One that needs more alignment than the arena has is
/// treated as async, which keeps its state on the heap.
const fn can_be_plain<T: Object>() -> bool {
    !T::IS_WRAPPED && !T::IS_PROCESS && align_of::<T>() <= ALIGNMENT
}

impl ObjectVTable {
    /// The vtable of an object that the program adds.
    pub fn of_added<T: Object>() -> &'static Self {
        Self::of_object::<T, ()>()
    }

    pub fn of_spawned<T: Object>() -> &'static Self {
        Self::of_object::<T, Name>()
    }

    #[inline(always)]
    fn of_object<T: Object, N: KeptName>() -> &'static Self {
        if const { can_be_plain::<T>() } && T::is_wrapped_for_traits() {
            return Self::of_async::<T>();
        }
        const { Self::with_name::<T, N>() }
    }

    /// The vtable of a process. Its place fits any object that is not plain, so it also serves a
    /// signal, which does not tell its receiver's type.
    #[inline(always)]
    pub const fn of_process() -> &'static Self {
        const { &Self::of::<ProcessObject, Process>(None) }
    }

    const fn of_async<T: Object>() -> &'static Self {
        const { &Self::of::<AsyncObject<T>, T>(None) }
    }

    const fn with_name<T: Object, N: KeptName>() -> &'static Self {
        if T::IS_PROCESS {
            return Self::of_process();
        }
        const {
            &if can_be_plain::<T>() {
                Self::of::<Plain<T, N>, T>(Some(PlainForm {
                    state: TypeId::of::<T>(),
                    has_pointers: needs_drop::<T>(),
                    saving: &const { logged::vtable::<T>() },
                    name_offset: offset_of!(Plain<T, N>, name),
                }))
            } else {
                Self::of::<AsyncObject<T>, T>(None)
            }
        }
    }
}

impl ObjectMut<'_> {
    /// Gives an added object its state.
    pub fn fill<T: Object>(&mut self, state: T) {
        if const { T::IS_PROCESS } {
            self.occupy(ObjectVTable::of_process(), ProcessObject::new(false));
        } else if const { can_be_plain::<T>() } && !T::is_wrapped_for_traits() {
            self.occupy(ObjectVTable::of_added::<T>(), Plain { state, name: () });
        } else {
            self.occupy(ObjectVTable::of_async::<T>(), AsyncObject::new(Box::new(state), None));
        }
    }
}

impl<T: Object> ErasedState for T {
    fn boxed_copy(&self) -> Box<dyn ErasedState> {
        boxed(self.copy())
    }

    fn vtable(&self) -> &'static ObjectVTable {
        ObjectVTable::of_added::<T>()
    }

    fn spawned_vtable(&self) -> &'static ObjectVTable {
        ObjectVTable::of_spawned::<T>()
    }

    fn move_in(self: Box<Self>, name: Option<Name>, place: &mut ObjectMut<'_>) {
        let Some(name) = name else { return place.fill(*self) };
        let vtable = ObjectVTable::of_spawned::<T>();
        if const { T::IS_PROCESS } {
            place.occupy(vtable, ProcessObject::new(true));
        } else if const { can_be_plain::<T>() } && !T::is_wrapped_for_traits() && place.fits(vtable)
        {
            place.occupy(vtable, Plain { state: unboxed(self), name });
        } else {
            // A place has the size that the first message for it asked for. After a rollback that
            // may have been meant for another type, and a wrapper fits in any place.
            place.occupy(ObjectVTable::of_async::<T>(), AsyncObject::new(self, Some(name)));
        }
    }
}
