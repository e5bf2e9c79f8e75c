//! What lies behind an object's header: its bare state, or a [`Process`] around it.

use std::any::{Any, TypeId, type_name};
use std::sync::Arc;

use super::birth::ErasedState;
use super::frame::Scope;
use super::names::Names;
use super::process::Process;
use super::process::activity::Activity;
use crate::api::{SimObject, Snapshot, Target};
use crate::order::ObjectId;
use crate::sample::{Sample, Sampler};
use crate::store::{
    ALIGNMENT, ObjectMut, ObjectVTable, Payload, Retraction, Saved, Undo, WRONG_TYPE,
};

/// What a busy object waits for.
pub(crate) struct Awaited {
    pub waiter: ObjectId,
    pub handler: &'static str,
    pub asked: Vec<Target>,
    /// It also waits for something that is sure to come.
    pub has_timer: bool,
}

/// An object behind an interface that hides its type.
pub(crate) trait ErasedObject: Any + Send {
    /// Takes a message in the current scope. A plain resident gets its calls without this.
    fn receive(&mut self, _payload: Payload, _saved: Option<&mut Saved>) {
        Scope::catching(|| Err(WRONG_TYPE.into()));
    }

    /// Saves a plain resident apart from any event. A process saves as it receives.
    fn save(&mut self, _saved: &mut Saved) {}

    /// Removes a call that waits for the object.
    fn retract(&mut self, _withdrawal: &Retraction, _saved: Option<&mut Saved>) {}

    /// The state as of the object's latest event.
    fn state(&self, names: &Arc<Names>) -> &dyn State;

    /// The state from before the running handler, if there is one, and what follows from there.
    fn copy(&mut self) -> (Box<dyn ErasedState>, Option<Box<Activity>>);

    /// Goes on with what came with the state of a new resident.
    fn take_up(&mut self, _activity: Activity) {}

    /// The messages and states that the object holds.
    fn items(&self) -> usize {
        1
    }

    /// Starts to fetch what the resident points to, or, if that has been fetched, what lies beyond.
    fn prefetch(&mut self, _is_fetched: bool) {}

    /// The name of a spawned object.
    fn name(&self) -> Option<Arc<str>> {
        None
    }

    fn awaited(&mut self, _names: &Arc<Names>) -> Option<Awaited> {
        None
    }
}

/// A user's struct.
pub(crate) trait State: Any {
    fn type_name(&self) -> &'static str;

    fn sample_state(&self, sampler: &Sampler) -> Sample;
}

impl<T: Snapshot> State for T {
    fn type_name(&self) -> &'static str {
        type_name::<T>()
    }

    fn sample_state(&self, sampler: &Sampler) -> Sample {
        self.sample(sampler).unwrap_or(Sample::EMPTY)
    }
}

/// The state of an object that is never busy, or a snapshot of one.
#[repr(transparent)]
pub(crate) struct Plain<T>(pub T);

impl<T: SimObject> ErasedObject for Plain<T> {
    fn save(&mut self, saved: &mut Saved) {
        saved.put(Self(self.0.save()));
    }

    fn state(&self, _: &Arc<Names>) -> &dyn State {
        &self.0
    }

    fn copy(&mut self) -> (Box<dyn ErasedState>, Option<Box<Activity>>) {
        (Box::new(self.0.copy()), None)
    }
}

impl<T: SimObject> Undo for Plain<T> {
    fn undo(mut self, object: &mut ObjectMut<'_>) {
        object.downcast::<Self>().0.restore(&mut self.0);
    }

    fn bytes(&self) -> usize {
        size_of::<T>() + self.0.heap_bytes()
    }
}

/// A process keeps its state on the heap, which serves any alignment too.
const fn is_plain<T: SimObject>() -> bool {
    !T::CAN_BE_BUSY && align_of::<T>() <= ALIGNMENT
}

impl ObjectVTable {
    /// The kind of an object that is added from outside.
    pub fn of_added<T: SimObject>() -> &'static Self {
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
    pub fn fill<T: SimObject>(&mut self, state: T) {
        if const { is_plain::<T>() } {
            self.occupy(ObjectVTable::of_added::<T>(), Plain(state));
        } else {
            self.occupy(ObjectVTable::of_added::<T>(), Process::new(state, None));
        }
    }
}
