//! Writes mail and effects into envelopes for other ranks, and reads them back.
//!
//! An envelope is a string of bytes: the serialised content, and then a [`Label`]. A gateway can
//! read the label without decoding the content.

use std::any::{Any, TypeId};
use std::mem::take;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use serde::{Deserialize, Serialize};

use super::ranks::{Ranks, or_abort};
use super::withheld::Withheld;
use crate::engine::kernels::Undelivered;
use crate::engine::world::World;
use crate::order::Position;
use crate::partition::Committed;
use crate::persist::{
    AnyRecord, CodecContext, CodecError, Purpose, TypeRegistry, from_bytes, to_bytes,
};
use crate::runtime::{Effect, Measurement, Names, Notice, Record};
use crate::store::Pool;
use crate::sync::lock;
use crate::timewarp::{Batch, WireBatch};

/// The last bytes of an envelope, which say who gets it and in which epoch it counts.
#[derive(Clone, Copy)]
pub(super) struct Label {
    /// The receiver's index among the workers of its rank. An envelope of effects has none.
    pub worker_index: Option<usize>,
    /// Whether the sender's epoch was odd.
    pub is_odd: bool,
}

const LABEL_BYTES: usize = 3;

impl Label {
    pub fn of(envelope: &[u8]) -> Self {
        let [low, high, is_odd] = *envelope.last_chunk().expect("an envelope has a label");
        Self {
            worker_index: usize::from(u16::from_le_bytes([low, high])).checked_sub(1),
            is_odd: is_odd == 1,
        }
    }

    /// Makes an envelope of `content` and this label.
    fn seal(self, content: &impl Serialize) -> Result<Vec<u8>, CodecError> {
        let mut envelope = to_bytes(content)?;
        envelope.extend(
            (self.worker_index.map_or(0, |worker_index| worker_index + 1) as u16).to_le_bytes(),
        );
        envelope.push(self.is_odd.into());
        Ok(envelope)
    }
}

fn content<'a, T: Deserialize<'a>>(envelope: &'a [u8]) -> T {
    or_abort(from_bytes(&envelope[..envelope.len() - LABEL_BYTES]))
}

/// An effect in the form in which it goes to rank 0.
#[derive(Serialize, Deserialize)]
enum Output {
    Text(String),
    Record(AnyRecord),
    RecordType(String),
    Measurement(Measurement),
    Warning(Notice),
}

/// Seals and opens the envelopes of one rank. All its workers share it.
pub(super) struct EnvelopeCodec {
    /// The workers of this rank, by their numbers in the whole cluster.
    workers: Range<usize>,
    simulation: u32,
    names: Arc<Names>,
    /// The number of added objects.
    objects: u32,
    registry: Arc<TypeRegistry>,
    ranks: Ranks,
    /// The types of record whose names rank 0 has been told.
    announced: Mutex<Vec<TypeId>>,
    pub withheld: Withheld,
}

impl EnvelopeCodec {
    pub fn new(world: &World, registry: &Arc<TypeRegistry>, ranks: &Ranks) -> Self {
        let (first, objects) = (world.first_worker as usize, world.objects().end);
        let (workers, simulation) = (first..first + world.partitions.len(), world.names.simulation);
        let (registry, ranks) = (registry.clone(), ranks.clone());
        let (names, (announced, withheld)) = (world.names.clone(), Default::default());
        Self { workers, simulation, names, objects, registry, ranks, announced, withheld }
    }

    /// Whether the run cannot get past `gvt`, because of something that could not be sent.
    pub fn is_stuck_at(&self, gvt: Position) -> bool {
        self.ranks.failure().is_some() || self.withheld.earliest() <= gvt
    }

    /// The codec context, which a thread must have entered while it seals or opens envelopes.
    pub fn context(&self) -> CodecContext {
        CodecContext::new(self.registry.clone(), self.simulation, self.objects, Purpose::Transit)
    }

    /// A worker's index among those of this rank, if it is one of them.
    pub fn worker_index(&self, worker: usize) -> Option<usize> {
        self.workers.contains(&worker).then(|| worker - self.workers.start)
    }

    /// Empties `batch` into an envelope for `worker`, and gives that with the worker's rank.
    /// Messages that cannot be written are withheld.
    pub fn seal(
        &self,
        worker: usize,
        batch: &mut Batch,
        is_odd: bool,
        pool: &mut Pool,
    ) -> (usize, Vec<u8>) {
        let label = Label { worker_index: Some(worker % self.workers.len()), is_odd };
        loop {
            self.withheld.cancel(worker, &batch.antimessages);
            let wire_batch = WireBatch::of(batch, pool, self.simulation);
            if let Ok(envelope) = label.seal(&wire_batch) {
                return (worker / self.workers.len(), envelope);
            }
            wire_batch.add_to(batch, pool);
            self.withhold_unwritable(worker, batch, pool);
        }
    }

    /// Moves the messages that cannot be written from `batch` to [`Self::withheld`]. All that
    /// remains can be written.
    #[cold]
    fn withhold_unwritable(&self, worker: usize, batch: &mut Batch, pool: &mut Pool) {
        let messages = batch.messages.take_all(pool, self.simulation);
        for (message, message_id) in messages.into_iter().zip(take(&mut batch.message_ids)) {
            if let Err(error) = to_bytes(&message) {
                self.withheld.add((worker, message_id), &message, error);
            } else {
                let slot = pool.put(message);
                batch.messages.pack(pool, slot);
                batch.message_ids.push(message_id);
            }
        }
    }

    /// Adds the mail in an envelope to `batch`.
    pub fn open(&self, envelope: &[u8], batch: &mut Batch, pool: &mut Pool) {
        content::<WireBatch>(envelope).add_to(batch, pool);
    }

    /// Moves the text, records, figures and warnings among `effects` into an envelope for rank 0.
    /// Gives `None` if there are none, or if this is rank 0.
    pub fn seal_effects(&self, effects: &mut Vec<Committed>, is_odd: bool) -> Option<Vec<u8>> {
        if self.workers.start == 0 {
            return None;
        }
        let mut outputs = Vec::new();
        for (at, effect) in take(effects) {
            match effect.into_notice(&self.names) {
                Ok(notice) => outputs.push((at, Output::Warning(notice))),
                Err(Effect::Text(text)) => outputs.push((at, Output::Text(text))),
                Err(Effect::Measurement(value)) => outputs.push((at, Output::Measurement(value))),
                Err(Effect::Record(record)) => {
                    outputs.extend(self.announce(&record).map(|output| (at, output)));
                    // The registry knows every type that has a sink or a stream, so others can be
                    // dropped.
                    if AnyRecord::is_known_to(&*record, &self.registry) {
                        outputs.push((at, Output::Record(AnyRecord(record.value))));
                    }
                }
                Err(effect) => effects.push((at, effect)),
            }
        }
        let envelope =
            (!outputs.is_empty()).then(|| Label { worker_index: None, is_odd }.seal(&outputs))?;
        // These effects have committed, so no rollback can take the error back.
        let fail = |error| self.ranks.fail(format!("a record cannot go to rank 0: {error}"));
        envelope.map_err(fail).ok()
    }

    /// The name of a record's type, the first time that it comes.
    fn announce(&self, record: &Record) -> Option<Output> {
        let (id, mut announced) = (Any::type_id(&**record), lock(&self.announced));
        let name = record.type_name.filter(|_| !announced.contains(&id))?;
        announced.push(id);
        Some(Output::RecordType(name().into()))
    }

    pub fn open_effects(&self, envelope: &[u8]) -> impl Iterator<Item = Committed> + use<> {
        content::<Vec<(Position, Output)>>(envelope).into_iter().map(|(at, output)| match output {
            Output::Text(text) => (at, Effect::Text(text)),
            Output::Record(AnyRecord(value)) => {
                (at, Effect::Record(Record { value, type_name: None }))
            }
            Output::RecordType(name) => (at, Effect::RecordType(name)),
            Output::Measurement(measurement) => (at, Effect::Measurement(measurement)),
            Output::Warning(notice) => (at, Effect::Warning(Box::new(notice))),
        })
    }

    /// Opens an envelope, whether of mail or of effects, and adds its content to `undelivered`.
    pub fn open_into(&self, envelope: &[u8], undelivered: &mut Undelivered) {
        let Some(worker_index) = Label::of(envelope).worker_index else {
            return undelivered.effects.extend(self.open_effects(envelope));
        };
        let mut batch = Batch::default();
        self.open(envelope, &mut batch, &mut Pool::default());
        undelivered.mail.push((worker_index, batch));
    }
}
