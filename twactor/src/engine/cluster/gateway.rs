//! Carries a rank's envelopes, and computes GVT with the other ranks. It stops no worker.
//!
//! This is Mattern's method. Mail bears its sender's epoch. Once every worker has entered a new
//! epoch, reductions add up the mail of the old one that was sent and that has arrived. When the two
//! are equal, the least bound in that reduction is GVT, and the next epoch begins.
//!
//! Effects count as mail. A worker sends those before one GVT just as it leaves its epoch, so the
//! first rank has them all when it learns of the next GVT.

use std::mem::take;
use std::sync::atomic::Ordering::Relaxed;

use super::codec::{EnvelopeCodec, Label};
use super::rank_state::RankState;
use super::ranks::{Reduction, Wire};
use crate::engine::merger::EffectMerger;
use crate::order::Position;
use crate::partition::Rules;
use crate::sync::lock;

pub(super) struct Gateway<'a> {
    wire: &'a mut dyn Wire,
    rules: Rules,
    is_reducing: bool,
    /// Envelopes of effects that have arrived from even and from odd epochs.
    effects_received: [i64; 2],
}

impl<'a> Gateway<'a> {
    pub fn new(wire: &'a mut dyn Wire, rules: Rules) -> Self {
        Self { wire, rules, is_reducing: false, effects_received: [0; 2] }
    }

    pub fn send_all(&mut self, rank_state: &RankState) {
        let envelopes = take(&mut *lock(&rank_state.outbox));
        envelopes.into_iter().for_each(|(rank, envelope)| self.wire.send(rank, envelope));
    }

    /// Carries envelopes both ways, and acts on a reduction that has finished.
    pub fn carry(&mut self, rank_state: &RankState, merger: &EffectMerger, codec: &EnvelopeCodec) {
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
        if reduction.wants_end
            || reduction.in_flight == 0 && self.rules.is_over(&reduction.local_minimum)
        {
            rank_state.end();
        } else if reduction.in_flight == 0 {
            // This waits for a slow sink, which holds up GVT and so all ranks.
            let effects = take(&mut *lock(&rank_state.effects));
            merger.hand_in(0, rank_state.gvt(), effects);
            rank_state.announce(reduction.local_minimum);
        }
    }

    /// Starts a reduction, if none is under way and every worker has entered the epoch.
    pub fn contribute(&mut self, rank_state: &RankState, codec: &EnvelopeCodec, epoch: u64) {
        if self.is_reducing {
            return;
        }
        let in_flight = -self.effects_received[(epoch as usize + 1) % 2];
        let mut reduction = Reduction {
            local_minimum: Position::NEVER,
            in_flight,
            wants_end: rank_state.wants_end.load(Relaxed),
        };
        let mut items = 0;
        for report in rank_state.slots.iter().map(|worker_index| *lock(&worker_index.report)) {
            if report.epoch != epoch {
                return;
            }
            reduction.local_minimum = reduction.local_minimum.min(report.local_minimum);
            reduction.in_flight += report.in_flight;
            items += report.peak_items as u64;
        }
        // A worker withholds a message before it reports, so this must come after the reports.
        reduction.local_minimum = reduction.local_minimum.min(codec.withheld.local_minimum());
        reduction.wants_end |= codec.is_stuck_at(rank_state.gvt());
        rank_state.peak_items.fetch_max(items, Relaxed);
        self.wire.start_reduction(reduction);
        self.is_reducing = true;
    }
}
