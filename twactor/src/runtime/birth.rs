//! Spawning. A new object travels to its place in a message, so it rolls back like any other.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::erased::{ErasedObject, State};
use super::frame::Core;
use super::names::Names;
use super::process::activity::Activity;
use super::process::{PROCESS_WORDS, Process};
use crate::api::{Delivery, SimObject};
use crate::derive_support::probe;
use crate::order::Stream;
use crate::sample::{Part, Sample, Sampler};
use crate::store::{Internal, ObjectMut, ObjectVTable, Payload};

/// A state that has no place yet.
pub(crate) trait ErasedState: State + Send {
    fn boxed_copy(&self) -> Box<dyn ErasedState>;

    /// The kind that it has as an added object.
    fn vtable(&self) -> &'static ObjectVTable;

    /// With a name it moves in as a spawned object, and without as an added one.
    fn move_in(self: Box<Self>, name: Option<Arc<str>>, place: &mut ObjectMut<'_>);
}

impl<T: SimObject> ErasedState for T {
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

#[derive(Serialize, Deserialize)]
pub(crate) struct Birth {
    state: Box<dyn ErasedState>,
    name: Arc<str>,
    stream: Stream,
}

impl Birth {
    pub fn payload<T: SimObject>(state: T, name: Arc<str>, stream: Stream) -> Payload {
        Payload::of_data(Self { state: Box::new(state), name, stream })
    }

    pub fn sample(&self, sampler: &Sampler) -> Sample {
        let state = (Part::State(self.state.type_name()), self.state.sample_state(sampler));
        Sample::of_parts(vec![(Part::Name, probe::plain(&self.name)), state])
    }

    pub fn happen(self, place: &mut ObjectMut<'_>) {
        self.state.move_in(Some(self.name), place);
        let core = place.core_mut();
        *core = Core { time: core.time, ..Core::new(self.stream) };
    }
}

impl Clone for Birth {
    fn clone(&self) -> Self {
        let state = ErasedState::boxed_copy(&*self.state);
        Self { state, name: self.name.clone(), stream: self.stream.clone() }
    }
}

impl Internal for Birth {
    const NAME: &'static str = "(spawn)";
    const DELIVERY: Delivery = Delivery::Birth;
}

/// Has the size of every process. Messages for a spawned object can come before its type is known.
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
    /// The kind of a place for any spawned object.
    pub fn of_spawned() -> &'static Self {
        const { &Self::of::<AnyProcess, ()>(None) }
    }
}
