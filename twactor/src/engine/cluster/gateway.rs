//! Carries a rank's envelopes, and computes GVT with the other ranks without stopping any worker.
//!
//! This is Mattern's method. A segment is divided into *epochs*, one for each value of GVT, and all
//! mail is marked with its sender's epoch. Only two epochs can have mail in transit at once, so the
//! mark is just whether the epoch is odd.
//!
//! 1. A worker enters a new epoch by committing up to the new GVT. From then on it reports a
//!    minimum, and how much mail of the old epoch it has sent and received.
//! 2. Once all workers of a rank have entered the epoch, its gateway contributes their reports to a
//!    *reduction*, which combines the contributions of all ranks.
//! 3. If mail of the old epoch is still in transit, the gateways start another reduction. Otherwise
//!    the least minimum is the new GVT, and the next epoch begins.
//!
//! Effects count as mail. A worker sends those before one GVT just as it leaves its old epoch, so
//! rank 0 has them all when it learns of the next GVT.

use std::mem::take;
use std::sync::atomic::Ordering::Relaxed;

use super::codec::{EnvelopeCodec, Label};
use super::rank_state::RankState;
use super::ranks::{Reduction, Wire};
use crate::engine::merger::EffectMerger;
use crate::engine::primitives::Native;
use crate::order::Position;
use crate::partition::Rules;
use crate::sync::lock;

/// The part of a rank's first worker that talks to the other ranks.
pub(super) struct Gateway<'a> {
    wire: &'a mut dyn Wire,
    rules: Rules,
    is_reducing: bool,
    /// How many envelopes of effects have arrived from even and from odd epochs.
    effects_received: [i64; 2],
}

impl<'a> Gateway<'a> {
    pub fn new(wire: &'a mut dyn Wire, rules: Rules) -> Self {
        Self { wire, rules, is_reducing: false, effects_received: [0; 2] }
    }

    /// Sends all envelopes in the rank's outbox.
    pub fn send_all(&mut self, rank_state: &RankState) {
        let envelopes = take(&mut *lock(&rank_state.outbox));
        envelopes.into_iter().for_each(|(rank, envelope)| self.wire.send(rank, envelope));
    }

    /// Carries envelopes both ways, and acts on a reduction that has finished.
    pub fn carry(
        &mut self,
        rank_state: &RankState,
        merger: &EffectMerger<Native>,
        codec: &EnvelopeCodec,
    ) {
        self.send_all(rank_state);
        while let Some(envelope) = self.wire.receive() {
            let label = Label::of(&envelope);
            if let Some(worker_index) = label.worker_index {
                lock(&rank_state.slots[worker_index].inbox).envelopes.push(envelope);
            } else {
                self.effects_received[usize::from(label.is_odd)] += 1;
                lock(&rank_state.effects).extend(codec.open_effects(&envelope));
            }
        }
        let Some(reduction) = self.wire.finished_reduction() else { return };
        self.is_reducing = false;
        if reduction.wants_end || reduction.in_flight == 0 && self.rules.is_over(&reduction.minimum)
        {
            rank_state.end();
        } else if reduction.in_flight == 0 {
            // This waits for a slow sink, which holds up GVT and so all ranks.
            let effects = take(&mut *lock(&rank_state.effects));
            merger.hand_in(0, rank_state.gvt(), effects);
            rank_state.announce(reduction.minimum);
        }
    }

    /// Starts a reduction, if none is under way and every worker of this rank has entered `epoch`.
    pub fn contribute(&mut self, rank_state: &RankState, codec: &EnvelopeCodec, epoch: u64) {
        if self.is_reducing {
            return;
        }
        let in_flight = -self.effects_received[(epoch as usize + 1) % 2];
        let mut contribution = Reduction {
            minimum: Position::NEVER,
            in_flight,
            wants_end: rank_state.wants_end.load(Relaxed),
        };
        let mut items = 0;
        for report in rank_state.slots.iter().map(|slot| *lock(&slot.report)) {
            if report.epoch != epoch {
                return;
            }
            contribution.minimum = contribution.minimum.min(report.minimum);
            contribution.in_flight += report.in_flight;
            items += report.peak_items as u64;
        }
        // A worker withholds a message before it reports, so this must come after the reports.
        contribution.minimum = contribution.minimum.min(codec.withheld.earliest());
        contribution.wants_end |= codec.is_stuck_at(rank_state.gvt());
        rank_state.peak_items.fetch_max(items, Relaxed);
        self.wire.start_reduction(contribution);
        self.is_reducing = true;
    }
}
