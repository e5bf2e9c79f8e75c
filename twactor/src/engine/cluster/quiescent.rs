//! What the ranks do together while no worker thread runs. Every step here waits for all ranks.

use super::codec::EnvelopeCodec;
use super::ranks::{Ranks, or_abort};
use super::withheld::describe;
use crate::engine::job::{Job, SegmentResult};
use crate::engine::kernels::{Others, Undelivered};
use crate::engine::sequential;
use crate::engine::sink::EffectSink;
use crate::engine::world::World;
use crate::order::Position;
use crate::partition::Committed;
use crate::persist::{Blob, to_bytes};
use crate::store::{Message, Pool};
use crate::timewarp::Batch;

/// How many events run in order when speculation has found no room under a memory limit.
const STRIDE: usize = 16;

/// The other ranks, as this one deals with them while it quiesces and afterwards.
pub(super) struct QuiescentRanks<'a> {
    pub ranks: &'a Ranks,
    pub codec: &'a EnvelopeCodec,
}

impl QuiescentRanks<'_> {
    /// Runs a few events sequentially, each on its own rank, if the segment has ended early for
    /// want of memory. That gets the run past the point where speculation was stuck.
    pub fn run_in_order(
        &self,
        world: &mut World,
        job: &Job,
        sink: &mut dyn EffectSink,
        mut result: SegmentResult,
    ) -> SegmentResult {
        for _ in 0..STRIDE {
            let next = world.next_position();
            let may_go_on = job.may_go_on(world, &result) && self.ranks.failure().is_none();
            let all = or_abort(self.ranks.share("next", &(next, may_go_on)));
            if all.iter().any(|(_, may_go_on)| !may_go_on)
                || all.iter().all(|(next, _)| next.time >= job.rules.end)
            {
                break;
            }
            let (mut effects, mut exports) = (Vec::new(), Vec::new());
            if all.iter().all(|(other, _)| next <= *other) {
                result = result.then(sequential::run_across(
                    world,
                    job,
                    &mut effects,
                    |_| false,
                    &mut exports,
                ));
            }
            let mut outgoing: Vec<Vec<Message>> = vec![Vec::new(); self.ranks.count];
            for message in exports {
                let rank = world.rank_of_worker(world.worker_of(message.to.home));
                match to_bytes(&message) {
                    Ok(_) => outgoing[rank].push(message),
                    Err(error) => self.ranks.fail(describe(&message, &error)),
                }
            }
            let incoming = or_abort(self.ranks.swap("sends", &outgoing));
            incoming.into_iter().flatten().for_each(|message| world.deliver(message));
            sink.deliver_all(self.swap_effects(effects));
        }
        result
    }
}

impl Others for QuiescentRanks<'_> {
    fn carry(&self, mail: Vec<(usize, Batch)>) -> Option<Vec<(usize, Batch)>> {
        let mut outgoing = vec![(!mail.is_empty(), Vec::new()); self.ranks.count];
        let mut arrived = Undelivered::default();
        for (worker, mut batch) in mail {
            if let Some(worker_index) = self.codec.worker_index(worker) {
                arrived.mail.push((worker_index, batch));
            } else {
                let (rank, envelope) =
                    self.codec.seal(worker, &mut batch, false, &mut Pool::default());
                outgoing[rank].1.push(Blob(envelope));
            }
        }
        let incoming = or_abort(self.ranks.swap("mail", &outgoing));
        let envelopes = incoming.iter().flat_map(|(_, envelopes)| envelopes);
        envelopes.for_each(|envelope| self.codec.open_into(envelope, &mut arrived));
        incoming.iter().any(|(has_sent, _)| *has_sent).then_some(arrived.mail)
    }

    fn least(&self, local_minimum: Position) -> Position {
        let local_minimum = local_minimum.min(self.codec.withheld.earliest());
        or_abort(self.ranks.share("minimum", &local_minimum))
            .into_iter()
            .fold(local_minimum, Position::min)
    }

    fn swap_effects(&self, mut effects: Vec<Committed>) -> Vec<Committed> {
        let envelope = self.codec.seal_effects(&mut effects, false).map(Blob);
        for envelope in or_abort(self.ranks.collect("effects", envelope)).into_iter().flatten() {
            effects.extend(self.codec.open_effects(&envelope));
        }
        effects
    }
}
