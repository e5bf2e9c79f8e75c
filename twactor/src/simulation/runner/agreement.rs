//! What the ranks of a cluster agree on and exchange between segments.
//!
//! A *rank* is one process of an MPI run. Every rank builds the same model and runs the same loop
//! of segments. The methods here that talk to other ranks are collective: all ranks must call them
//! in the same order. Without MPI the process is the only rank, and they need no communication.

use std::collections::BTreeMap;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Runner, Terms};
use crate::engine::Shipment;
use crate::engine::cluster::{self, Ranks};
use crate::error::{Error, ErrorKind, Result};
use crate::order::{ObjectId, Position, Time, mix};
use crate::partition::Counters;
use crate::persist::{
    Blob, CodecContext, CodecError, Purpose, TypeRegistry, fingerprint, from_bytes, to_bytes,
};
use crate::report::Outcome;
use crate::runtime::{Event, EventKey, ObjectLabel, State};
use crate::simulation::control::Control;
use crate::store::Message;

const MAX_WORKERS: usize = u16::MAX as usize;

/// This process's membership of an MPI run.
pub(in crate::simulation) struct Cluster {
    pub ranks: Ranks,
    /// A hash of the steps that built the model.
    steps: u64,
    /// The codec context in which those steps are hashed. It remembers the shared data that has
    /// been hashed since the latest run.
    context: Option<CodecContext>,
}

impl Cluster {
    /// Joins the other ranks, each of which has this many `workers`.
    pub fn join(workers: usize) -> Result<Self> {
        let ranks = cluster::join().map_err(Error::setup)?;
        if ranks.count * workers > MAX_WORKERS {
            let all = ranks.count * workers;
            return Err(Error::setup(format!(
                "a cluster cannot have {all} workers; use at most {MAX_WORKERS}"
            )));
        }
        Ok(Self { ranks, steps: 0, context: None })
    }
}

/// The counts of one rank, or their sums over all ranks.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Totals {
    pub counters: Counters,
    /// That of the counters, which leave it out when they are written.
    dropped_calls: u64,
    pub items: u64,
    pub peak_items: u64,
}

/// Where a run stands between two segments.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct RunStatus {
    /// How the run ends, if it ends now.
    pub outcome: Option<Outcome>,
    /// The time of the next event.
    pub next: Time,
    pub wants_checkpoint: bool,
}

/// An error on its way to the other ranks.
#[derive(Serialize, Deserialize)]
struct RankError {
    kind: ErrorKind,
    text: String,
    event: Option<WireEvent>,
    /// Whether the model cannot go on, so that every later run returns the error too.
    is_final: bool,
}

/// An [`Event`] on its way: its position, its receiver's id, and its four texts.
type WireEvent = (Position, ObjectId, [String; 4]);

fn to_wire(event: &Event) -> WireEvent {
    let Event { key, receiver, handler, sender, arguments, .. } = event.clone();
    (key.at, key.to, [receiver, handler, sender, arguments])
}

fn from_wire((at, to, [receiver, handler, sender, arguments]): WireEvent) -> Event {
    let (time, sent) = (at.time.get(), at.stamp.time.get());
    Event { time, receiver, handler, sender, sent, arguments, key: EventKey { at, to } }
}

/// Objects and messages as bytes, with the constant data that they share.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct PackedModel {
    /// The latest spawned objects to retire, which errors can still name.
    pub retired: Vec<ObjectLabel>,
    /// The constant data that the shipments refer to, by its number. Each piece is stored once.
    pub shared: BTreeMap<u64, Blob>,
    /// Each is one encoded [`Shipment`].
    pub shipments: Vec<Blob>,
}

impl PackedModel {
    /// Encodes a shipment, and adds the shared data that it needs. A codec context must be current.
    pub fn add(&mut self, shipment: &Shipment) -> std::result::Result<(), CodecError> {
        self.shipments.push(to_bytes(shipment)?.into());
        CodecContext::with(|context| {
            for (&number, data) in &context.shared {
                self.shared.entry(number).or_insert_with(|| data.clone());
            }
        })
    }
}

fn hash(bytes: &[u8]) -> u64 {
    bytes.iter().fold(1, |hash, &byte| mix(hash ^ u64::from(byte)))
}

impl Runner {
    pub fn rank(&self) -> usize {
        self.cluster.as_ref().map_or(0, |cluster| cluster.ranks.me)
    }

    /// Notes a step in building the model, which all ranks must take alike.
    #[inline]
    pub(in crate::simulation) fn note_step(&mut self, step: &impl Serialize) {
        self.note(|_| fingerprint(step));
    }

    #[inline]
    pub(in crate::simulation) fn note_call(&mut self, message: &Message) {
        self.note(|registry| registry.fingerprint_message(message));
    }

    #[inline]
    pub(in crate::simulation) fn note_state(&mut self, state: &dyn State) {
        self.note(|registry| registry.fingerprint(state));
    }

    /// Mixes a step's hash into those of the earlier steps. Without a cluster it does nothing.
    #[inline]
    fn note(&mut self, hash: impl FnOnce(&TypeRegistry) -> u64) {
        if self.cluster.is_some() {
            let (registry, simulation) = (self.registry().clone(), self.world.names.simulation);
            let Some(cluster) = &mut self.cluster else { return };
            let new =
                || CodecContext::new(registry.clone(), simulation, u32::MAX, Purpose::Storage);
            let (context, step) =
                cluster.context.take().unwrap_or_else(new).lend(|| hash(&registry));
            (cluster.context, cluster.steps) =
                (Some(context), mix(cluster.steps ^ step).wrapping_add(1));
        }
    }

    /// Gives every rank the values of all ranks, in order. `step` names this exchange.
    pub(super) fn share<T: Serialize + DeserializeOwned>(
        &self,
        step: &str,
        value: T,
    ) -> Result<Vec<T>> {
        match &self.cluster {
            Some(cluster) => cluster.ranks.share(step, &value).map_err(Error::setup),
            None => Ok(vec![value]),
        }
    }

    /// Gives the first rank every rank's value, and the others nothing.
    pub(super) fn collect<T: Serialize + DeserializeOwned>(
        &self,
        step: &str,
        value: T,
    ) -> Result<Vec<T>> {
        match &self.cluster {
            Some(cluster) => cluster.ranks.collect(step, value).map_err(Error::setup),
            None => Ok(vec![value]),
        }
    }

    /// Gives `own` back if no rank has an error. Otherwise it gives every rank the same error, and
    /// prefers one after which the model cannot go on.
    pub(super) fn agree<T>(&mut self, own: Result<T>) -> Result<T> {
        let is_final = self.failure.is_some();
        let to_rank_error = |error: &Error| RankError {
            kind: error.kind(),
            text: error.to_string(),
            event: error.event().map(to_wire),
            is_final,
        };
        let rank_errors = self.share("result", own.as_ref().err().map(to_rank_error))?;
        let is_common = rank_errors.iter().all(Option::is_some);
        let rank_errors = rank_errors
            .into_iter()
            .enumerate()
            .filter_map(|(rank, rank_error)| Some((rank, rank_error?)));
        let Some((rank, RankError { kind, text, event, is_final })) =
            rank_errors.min_by_key(|(_, rank_error)| !rank_error.is_final)
        else {
            return own;
        };
        let error = own.err().filter(|_| rank == self.rank()).unwrap_or_else(|| {
            event.map(from_wire).into_iter().fold(Error::new(kind, text), Error::with_event)
        });
        let is_local = !is_common && kind != ErrorKind::Model;
        let error = if is_local { error.noting(&format!("on rank {rank}")) } else { error };
        Err(if is_final { self.fail(error) } else { error })
    }

    /// Lets a run start if all ranks are ready for the same one.
    pub(super) fn agree_to_start<T>(&mut self, own: Result<T>, terms: &Terms) -> Result<T> {
        let ready = self.agree(own)?;
        let Some(Cluster { steps, context, .. }) = &mut self.cluster else { return Ok(ready) };
        *context = None;
        let (steps, registry) = (*steps, self.registry().clone());
        let constants = self.storing(|runner| registry.fingerprint_constants(&runner.world.names));
        let names = self.world.names.entries().zip(self.world.vtables());
        let objects = names.fold(0, |all, ((name, objects), vtable)| {
            hash(format!("{all} {name} {objects:?} {}", (vtable.state.name)()).as_bytes())
        });
        let text = |value: &dyn std::fmt::Debug| hash(format!("{value:?}").as_bytes());
        let facets = [
            ("seed", self.config.seed),
            ("settings", text(&self.config)),
            ("program", registry.digest()),
            ("constants", constants),
            ("objects", objects),
            ("states, calls, links or places", steps ^ text(&self.world.chosen_places())),
            (
                "end or checkpoints",
                text(&(terms.end, terms.checkpoint.is_some(), terms.checkpoint_every)),
            ),
            ("arguments", text(&terms.arguments)),
        ];
        let all = self.share("start", facets.map(|(_, hash)| hash))?;
        for (index, (facet, _)) in facets.iter().enumerate() {
            if let Some(rank) = all.iter().position(|other| other[index] != all[0][index]) {
                return Err(Error::setup(format!(
                    "ranks 0 and {rank} differ in their {facet}; start all ranks with the same program, files and arguments"
                )));
            }
        }
        Ok(ready)
    }

    /// Combines where each rank stands after a segment, and updates the totals and the clock. The
    /// run ends if it ends on any rank, and a stop comes before any other outcome.
    pub(super) fn agree_on_status(
        &mut self,
        outcome: Result<Option<Outcome>>,
        control: &Control,
    ) -> Result<RunStatus> {
        let unsent = self.cluster.as_ref().and_then(|cluster| cluster.ranks.failure().cloned());
        let outcome = match unsent.filter(|_| self.failure.is_none()) {
            Some(error) => Err(self.fail(Error::setup(error))),
            None => outcome,
        };
        let (next, wants_checkpoint) =
            (self.world.next_position().time, control.is_checkpoint_due());
        let status =
            RunStatus { outcome: *outcome.as_ref().unwrap_or(&None), next, wants_checkpoint };
        let (items, peak_items) = (self.world.items() as u64, self.peak_items as u64);
        let counters = self.world.counters();
        let own = Totals { counters, dropped_calls: counters.dropped_calls, items, peak_items };
        let all = self.share("standing", (status, own))?;
        self.totals = all.iter().fold(Totals::default(), |sum, (_, own)| Totals {
            counters: sum
                .counters
                .merge(Counters { dropped_calls: own.dropped_calls, ..own.counters }),
            dropped_calls: sum.dropped_calls + own.dropped_calls,
            items: sum.items + own.items,
            peak_items: sum.peak_items + own.peak_items,
        });
        self.now = self.now.max(self.totals.counters.latest.0);
        self.agree(outcome).map_err(|error| self.name_sender(error))?;
        Ok(all.into_iter().fold(status, |sum, (own, _)| RunStatus {
            outcome: sum
                .outcome
                .filter(|&outcome| outcome == Outcome::Stopped)
                .or(own.outcome)
                .or(sum.outcome),
            next: sum.next.min(own.next),
            wants_checkpoint: sum.wants_checkpoint | own.wants_checkpoint,
        }))
    }

    /// Completes an error that all ranks have agreed on, if its call came from a spawned object of
    /// another rank.
    fn name_sender(&mut self, error: Error) -> Error {
        let own = self.unnamed_sender.take();
        let name = self.share("sender", own).ok().and_then(|all| {
            let mut sender = ObjectLabel::unnamed(all.into_iter().flatten().next()?);
            self.world.complete(&mut sender);
            self.share("sender's name", sender.name).ok()?.into_iter().flatten().next()
        });
        match name {
            Some(name) => self.fail(error.naming_sender(&name)),
            None => error,
        }
    }

    /// Calls `work` with a codec context for storage as the current one.
    pub(super) fn storing<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R {
        self.writing_for(Purpose::Storage, work)
    }

    fn writing_for<R>(&mut self, purpose: Purpose, work: impl FnOnce(&mut Self) -> R) -> R {
        let registry = self.registry().clone();
        self.world.context(&registry, purpose).enter(|| work(self))
    }

    /// Reads each shipment of `packed_model`, and hands it to `take`.
    pub(super) fn unpack(
        &mut self,
        packed_model: PackedModel,
        mut take: impl FnMut(&mut Self, Shipment) -> std::result::Result<(), CodecError>,
    ) -> std::result::Result<(), CodecError> {
        self.storing(|runner| {
            CodecContext::with(|context| context.shared = packed_model.shared)?;
            packed_model
                .shipments
                .into_iter()
                .try_for_each(|bytes| take(runner, from_bytes(&bytes)?))
        })
    }

    /// Encodes copies of this rank's objects. With `go_on`, it adds all else that a run needs in
    /// order to go on from them, such as the pending messages.
    pub(super) fn pack(&mut self, go_on: bool) -> Result<PackedModel> {
        let retired = self.world.latest_retired.iter().filter(|_| go_on).cloned().collect();
        let mut packed_model = PackedModel { retired, ..PackedModel::default() };
        let purpose = if go_on { Purpose::Storage } else { Purpose::Gathering };
        let packed = self.writing_for(purpose, |runner| {
            runner.world.copy(go_on, |shipment| packed_model.add(&shipment))
        });
        packed
            .map(|()| packed_model)
            .map_err(|why| Error::setup(format!("the model cannot be serialised: {why}")))
    }

    /// Moves every object to the worker where it belongs, which may be on another rank.
    pub(super) fn settle(&mut self) -> Result<()> {
        self.world.drop_gathered();
        // The hierarchy follows the names, and a move between ranks needs memory on both.
        let follows_links = self.cluster.is_none()
            && self.config.protocol() != Some(crate::config::Protocol::Hierarchical);
        let exports = self.world.settle(follows_links);
        let Some(ranks) = self.cluster.as_ref().map(|cluster| cluster.ranks.clone()) else {
            return Ok(());
        };
        let mut outgoing: Vec<_> = (0..ranks.count).map(|_| PackedModel::default()).collect();
        let refusal = |why| Error::setup(format!("an object cannot move to its rank: {why}"));
        let packed = self.writing_for(Purpose::Move, |runner| {
            let rank = |worker| runner.world.rank_of_worker(worker);
            exports
                .into_iter()
                .try_for_each(|(worker, shipment)| outgoing[rank(worker)].add(&shipment))
        });
        let packed = packed.map_err(|why| self.fail(refusal(why)));
        self.agree(packed)?;
        let incoming = ranks.swap("objects", &outgoing).map_err(Error::setup)?;
        let unpacked = incoming.into_iter().try_for_each(|packed_model| {
            self.unpack(packed_model, |runner, shipment| {
                runner.world.unload(shipment);
                Ok(())
            })
        });
        let unpacked = unpacked.map_err(|why| self.fail(refusal(why)));
        self.agree(unpacked)
    }

    /// Gives the first rank copies of all objects.
    pub(in crate::simulation) fn gather(&mut self) -> Result<()> {
        if self.cluster.is_none() {
            return Ok(());
        }
        let packed_model =
            if self.rank() == 0 { Ok(PackedModel::default()) } else { self.pack(false) };
        let packed_model = self.agree(packed_model)?;
        self.world.drop_gathered();
        let admitted =
            self.collect("gather", packed_model)?.into_iter().try_for_each(|packed_model| {
                self.unpack(packed_model, |runner, shipment| {
                    runner.world.keep_gathered(shipment);
                    Ok(())
                })
            });
        self.agree(admitted.map_err(Error::setup))
    }
}
