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

use super::courier::{Courier, Label};
use super::desk::{Desk, lock};
use super::ranks::{Vote, Wire};
use crate::engine::threads::Board;
use crate::kernel::Rules;
use crate::model::Position;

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

    pub fn send_all(&mut self, desk: &Desk) {
        let envelopes = take(&mut *lock(&desk.outbox));
        envelopes.into_iter().for_each(|(rank, envelope)| self.wire.send(rank, envelope));
    }

    /// Carries envelopes both ways, and acts on a reduction that has finished.
    pub fn carry(&mut self, desk: &Desk, board: &Board, courier: &Courier) {
        self.send_all(desk);
        while let Some(envelope) = self.wire.receive() {
            let label = Label::of(&envelope);
            if let Some(seat) = label.seat {
                lock(&desk.seats[seat].inbox).envelopes.push(envelope);
            } else {
                self.effects_received[usize::from(label.is_odd)] += 1;
                lock(&desk.effects).extend(courier.open_effects(&envelope));
            }
        }
        let Some(vote) = self.wire.finished_reduction() else { return };
        self.is_reducing = false;
        if vote.wants_end || vote.in_flight == 0 && self.rules.is_over(&vote.bound) {
            desk.end();
        } else if vote.in_flight == 0 {
            // This waits for a slow sink, which holds up GVT and so all ranks.
            let effects = take(&mut *lock(&desk.effects));
            board.hand_in(0, desk.gvt(), effects);
            desk.announce(vote.bound);
        }
    }

    /// Starts a reduction, if none is under way and every worker has entered the epoch.
    pub fn vote(&mut self, desk: &Desk, courier: &Courier, epoch: u64) {
        if self.is_reducing {
            return;
        }
        let in_flight = -self.effects_received[(epoch as usize + 1) % 2];
        let mut vote =
            Vote { bound: Position::NEVER, in_flight, wants_end: desk.wants_end.load(Relaxed) };
        let mut items = 0;
        for report in desk.seats.iter().map(|seat| *lock(&seat.report)) {
            if report.epoch != epoch {
                return;
            }
            vote.bound = vote.bound.min(report.bound);
            vote.in_flight += report.in_flight;
            items += report.peak_items as u64;
        }
        // A worker withholds a message before it reports, so this must come after the reports.
        vote.bound = vote.bound.min(courier.withheld.bound());
        vote.wants_end |= courier.is_stuck_at(desk.gvt());
        desk.peak_items.fetch_max(items, Relaxed);
        self.wire.start_reduction(vote);
        self.is_reducing = true;
    }
}
