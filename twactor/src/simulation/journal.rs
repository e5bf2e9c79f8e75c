//! A record of all that a simulation commits, for tests to compare with another.

use std::hash::{DefaultHasher, Hasher};
use std::sync::Arc;

use crate::engine::World;
use crate::order::{ObjectId, Position};
use crate::persist::TypeRegistry;
use crate::runtime::{Effect, Measurement, Names};
use crate::sample::{Part, Sample, Sampler};
use crate::store::Payload;

/// How many events a journal keeps in full, which bounds its memory. Later events count only
/// towards the digest and a hash of the output.
pub(crate) const DETAILED_EVENTS: usize = 200_000;

/// An event that has committed, or is pending.
pub(crate) struct JournalEntry {
    pub at: Position,
    pub object: ObjectId,
    pub name: String,
    pub handler: &'static str,
    /// The output that the event wrote.
    pub text: String,
    /// Its calls, of which a simultaneous set has several, and then its records.
    pub values: Vec<(Part, Sample)>,
    pub measurements: Vec<Measurement>,
}

/// An object that exists when the simulation ends, with its last state.
pub(crate) struct FinalState {
    pub id: ObjectId,
    pub name: String,
    pub type_name: &'static str,
    pub state: Sample,
}

/// All that a simulation has committed, and how it ended. The sampler captures the model's values
/// in a form that can be compared between runs.
pub(crate) struct Journal {
    pub sampler: Sampler,
    pub entries: Vec<JournalEntry>,
    /// A hash of the output after the last entry, once there is no room for more.
    pub overflow: Option<DefaultHasher>,
    /// The number of committed events. [`Journal::close`] fills in this and the fields below.
    pub events: u64,
    pub digest: u64,
    pub final_states: Vec<FinalState>,
    pub pending: Vec<JournalEntry>,
}

impl Default for Journal {
    fn default() -> Self {
        Self {
            sampler: Sampler::new(Arc::<TypeRegistry>::default()),
            entries: Vec::new(),
            overflow: None,
            events: 0,
            digest: 0,
            final_states: Vec::new(),
            pending: Vec::new(),
        }
    }
}

impl Journal {
    /// Adds how the simulation has ended. After a failure, states are left out.
    pub(super) fn close(&mut self, world: &World, has_failed: bool) {
        (self.events, self.digest) = (world.counters().events, world.counters().digest);
        if has_failed {
            return;
        }
        for (target, state) in world.states() {
            let (name, type_name) = (world.name(target), state.type_name());
            let state = state.sample_state(&self.sampler);
            self.final_states.push(FinalState { id: target.id, name, type_name, state });
        }
        for message in world.pending_messages() {
            let (name, handler) = (world.name(message.to), message.payload.handler().name);
            let mut entry = JournalEntry::new(message.at, message.to.id, name, handler);
            entry.add(&message.payload, &world.names, &mut self.sampler);
            self.pending.push(entry);
        }
    }

    /// Records a committed effect. An event's trace starts a new entry, to which its other effects
    /// are added.
    pub(super) fn note(&mut self, at: &Position, effect: &Effect, names: &Names) {
        if let Effect::Trace(trace) = effect {
            if self.entries.len() == DETAILED_EVENTS {
                self.overflow.get_or_insert_default();
                return;
            }
            let name = names.of_label(&trace.object);
            self.entries.push(JournalEntry::new(*at, trace.object.id, name, trace.handler));
        }
        match (effect, &mut self.overflow, self.entries.last_mut()) {
            (Effect::Text(text), Some(hash), _) => hash.write(text.as_bytes()),
            (Effect::Text(text), None, Some(entry)) => entry.text += text,
            (Effect::Call(call), None, Some(entry)) => entry.add(call, names, &mut self.sampler),
            (Effect::Measurement(measurement), None, Some(entry)) => {
                entry.measurements.push(measurement.clone());
            }
            (Effect::Record(record), None, Some(entry)) => {
                let sample = self.sampler.value(&**record, None);
                entry.values.push((Part::Record(entry.handler), sample));
            }
            _ => {}
        }
    }
}

impl JournalEntry {
    fn new(at: Position, object: ObjectId, name: String, handler: &'static str) -> Self {
        let (text, values, measurements) = Default::default();
        Self { at, object, name, handler, text, values, measurements }
    }

    /// Adds the arguments of a call.
    fn add(&mut self, call: &Payload, names: &Names, sampler: &mut Sampler) {
        names.serialiser.iter().for_each(|serialiser| sampler.use_serialiser(serialiser.clone()));
        sampler.learn_answer_of(call.handler());
        self.values.push(sampler.call(call));
    }
}
