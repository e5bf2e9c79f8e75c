//! Spawning. A new object travels to its place in a message, so a spawn rolls back like any send.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::erased::{ErasedState, ObjectMut, ObjectVTable};
use super::snapshot::Object;
use crate::order::Stream;
use crate::sample::{Part, Sample, Sampler, plain};
use crate::store::{Core, Delivery, Internal, Name, Payload, boxed};

/// The data of a spawn message: all that the new object starts with.
#[derive(Serialize, Deserialize)]
pub(crate) struct Birth {
    state: Box<dyn ErasedState>,
    name: Name,
    pub stream: Stream,
}

impl Birth {
    #[inline(always)]
    pub fn payload<T: Object>(state: T, name: Name, stream: Stream) -> Payload {
        Payload::of_data(Self { state: boxed(state), name, stream })
    }

    pub fn sample(&self, sampler: &Sampler) -> Sample {
        let state = (Part::State(self.state.type_name()), self.state.sample_state(sampler));
        Sample::of_parts(vec![(Part::Name, plain(&Arc::<str>::from(&*self.name))), state])
    }

    pub fn name(&self) -> Name {
        self.name.clone()
    }

    /// The vtable of the place that the object needs.
    pub fn vtable(&self) -> &'static ObjectVTable {
        self.state.spawned_vtable()
    }

    /// Brings the object to life in its vacant place.
    #[inline]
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
