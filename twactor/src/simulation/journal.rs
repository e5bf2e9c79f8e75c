//! A record of all that a simulation commits, for tests to compare with another.

use std::hash::{DefaultHasher, Hasher};

use super::setup::Simulation;
use crate::order::{ObjectId, Position};
use crate::runtime::{Effect, Names};
use crate::sample::{Part, Sample, Sampler};
use crate::store::Payload;

/// Later events count only towards the digest and a hash of the output, which bounds the memory.
pub(crate) const DETAILED_EVENTS: usize = 200_000;

/// An event that has committed, or is pending.
pub(crate) struct JournalEntry {
    pub at: Position,
    pub object: ObjectId,
    pub name: String,
    pub handler: &'static str,
    pub text: String,
    /// Its calls, of which a simultaneous set has several, and then its records.
    pub values: Vec<(Part, Sample)>,
}

/// An object's last state.
pub(crate) struct Survivor {
    pub id: ObjectId,
    pub name: String,
    pub type_name: &'static str,
    pub state: Sample,
}

#[derive(Default)]
pub(crate) struct Journal {
    pub sampler: Sampler,
    pub entries: Vec<JournalEntry>,
    /// A hash of the output after the last entry, once there is no room for more.
    pub overflow: Option<DefaultHasher>,
    /// The rest is filled in at the end.
    pub events: u64,
    pub digest: u64,
    pub survivors: Vec<Survivor>,
    pub pending: Vec<JournalEntry>,
}

impl Journal {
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
        Self { at, object, name, handler, text: String::new(), values: Vec::new() }
    }

    fn add(&mut self, call: &Payload, names: &Names, sampler: &mut Sampler) {
        names.sampled.iter().for_each(|registry| sampler.use_registry(registry));
        sampler.meet(call.handler());
        self.values.push(sampler.call(call));
    }
}

impl Simulation {
    pub(crate) fn open_journal(&mut self) {
        self.runner_mut().output.journal = Some(Journal::default());
    }

    /// Adds how the simulation has ended. After a failure, states are left out.
    pub(crate) fn close_journal(&mut self) -> Journal {
        let runner = self.runner_mut();
        let mut journal = runner.output.journal.take().unwrap_or_default();
        journal.sampler.use_registry(runner.registry());
        let (world, sampler) = (&runner.world, &mut journal.sampler);
        (journal.events, journal.digest) = (world.counters().events, world.counters().digest);
        if runner.failure.is_some() {
            return journal;
        }
        for (target, state) in world.states() {
            let (name, type_name) = (world.name(target), state.type_name());
            let state = state.sample_state(sampler);
            journal.survivors.push(Survivor { id: target.id, name, type_name, state });
        }
        for message in world.pending_messages() {
            let (name, handler) = (world.name(message.to), message.payload.handler().name);
            let mut entry = JournalEntry::new(message.at, message.to.id, name, handler);
            entry.add(&message.payload, &world.names, sampler);
            journal.pending.push(entry);
        }
        journal
    }
}
