//! A copy of one object, which can be written as bytes and put back in any worker's arena.

use serde::{Deserialize, Serialize};

use crate::runtime::{Activity, ErasedState, ObjectMut, ObjectVTable, muted};
use crate::store::{Core, Lifecycle, Name};

/// All of one object, outside any arena.
#[derive(Serialize, Deserialize)]
pub(crate) struct ObjectImage {
    core: Core,
    is_retired: bool,
    /// Only a spawned object has one.
    name: Option<Name>,
    /// For a busy object, the state from before its handler started.
    state: Box<dyn ErasedState>,
    activity: Option<Box<Activity>>,
}

impl ObjectImage {
    /// Copies an object, unless its place is vacant. A busy object's future is dropped, and is
    /// rebuilt by replay when it is next needed.
    pub fn of(object: &mut ObjectMut<'_>) -> Option<Self> {
        let (core, lifecycle) = (object.shared().core().clone(), object.shared().lifecycle());
        let erased = object.erased_mut()?;
        let (state, activity) = match lifecycle {
            Lifecycle::Plain => erased.copy(),
            _ => muted(|| erased.copy()),
        };
        Some(Self {
            core,
            is_retired: lifecycle == Lifecycle::Retired,
            name: erased.name(),
            state,
            activity,
        })
    }

    /// The vtable of the place that it needs.
    pub fn vtable(&self) -> &'static ObjectVTable {
        if self.is_spawned() { self.state.spawned_vtable() } else { self.state.vtable() }
    }

    /// The size of the buffers that its state owns, as far as their types tell.
    pub fn owned_bytes(&self) -> usize {
        self.state.owned_bytes()
    }

    pub fn is_spawned(&self) -> bool {
        self.name.is_some()
    }

    /// Replaces what is in `place`, which must have the right size.
    pub fn move_into(self, place: &mut ObjectMut<'_>) {
        place.go_back_to(Lifecycle::Vacant);
        self.state.move_in(self.name, place);
        *place.core_mut() = self.core;
        if let Some((erased, activity)) = place.erased_mut().zip(self.activity) {
            erased.restore_activity(*activity);
        }
        if self.is_retired {
            place.retire();
        }
    }
}
