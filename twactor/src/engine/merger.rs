//! Merges the committed effects of several workers into one ordered stream.
//!
//! Workers learn of a new GVT at different moments. Each then sorts its effects before it, and
//! leaves them in a tray of its own. One thread empties the trays, and may deliver an effect once
//! every worker has handed in up to a later position.

use std::mem;
use std::time::Duration;

use crossbeam_utils::CachePadded;

use super::primitives::{Bell, Lock, Primitives};
use crate::order::Position;
use crate::partition::Committed;

/// The weight of effects in its tray at which a worker waits, so that a slow sink bounds their
/// memory.
const TRAY_LIMIT: usize = 1 << 11;

pub(super) struct EffectMerger<P: Primitives> {
    trays: Vec<CachePadded<Handover<P>>>,
    /// What the thread that delivers sleeps on.
    bell: CachePadded<P::Bell>,
    /// The effects that it has taken from the trays, and cannot deliver yet.
    held: P::Lock<Vec<Committed>>,
}

/// A worker's tray, and what the worker sleeps on while that is full.
type Handover<P> = (<P as Primitives>::Lock<Tray>, <P as Primitives>::Bell);

struct Tray {
    /// In order.
    effects: Vec<Committed>,
    weight: usize,
    /// The worker has handed in all its effects before this.
    handed_in: Position,
    /// The held effects wait for that to advance.
    is_awaited: bool,
    /// Nothing more will be delivered in this segment, so the worker must not wait.
    is_closed: bool,
}

impl<P: Primitives> EffectMerger<P> {
    pub fn new(workers: usize) -> Self {
        let tray = |_| {
            let (effects, handed_in) = (Vec::new(), Position::START);
            let tray = Tray { effects, weight: 0, handed_in, is_awaited: false, is_closed: false };
            CachePadded::new((Lock::new(tray), P::Bell::default()))
        };
        let trays = (0..workers).map(tray).collect();
        Self { trays, bell: CachePadded::default(), held: Lock::new(Vec::new()) }
    }

    /// Takes the last of a worker's effects before `gvt`. If there are any, it first waits while
    /// the worker's tray is full.
    pub fn hand_in(&self, worker: usize, gvt: Position, mut effects: Vec<Committed>) {
        // A stable sort, since one event's effects are in order already.
        effects.sort_by_key(|(at, _)| *at);
        let (has_effects, (tray, emptied)) = (!effects.is_empty(), &*self.trays[worker]);
        let weight: usize = effects.iter().map(|(_, effect)| effect.weight()).sum();
        let mut put = |tray: &mut Tray| {
            if has_effects && tray.weight > TRAY_LIMIT && !tray.is_closed {
                return None;
            }
            let is_first = has_effects && tray.effects.is_empty();
            tray.effects.append(&mut effects);
            (tray.weight, tray.handed_in) = (tray.weight + weight, tray.handed_in.max(gvt));
            Some(mem::take(&mut tray.is_awaited) || is_first)
        };
        loop {
            match tray.with(&mut put) {
                Some(true) => return self.bell.ring(),
                Some(false) => return,
                None => emptied.wait(None),
            }
        }
    }

    /// Takes the effects that precede all that are still to come, as a few sorted runs.
    pub fn take_ready(&self) -> Vec<Committed> {
        self.held.with(|held| {
            let (mut end, mut last) = (Position::NEVER, 0);
            for (worker, (tray, emptied)) in self.trays.iter().map(|tray| &**tray).enumerate() {
                let (mut effects, weight, handed_in) = tray.with(|tray| {
                    (mem::take(&mut tray.effects), mem::take(&mut tray.weight), tray.handed_in)
                });
                if weight > TRAY_LIMIT {
                    emptied.ring();
                }
                held.append(&mut effects);
                (end, last) = (end, last).min((handed_in, worker));
            }
            let ready = held.extract_if(.., |(at, _)| *at < end).collect();
            let has_advanced = |tray: &mut Tray| {
                tray.is_awaited = true;
                tray.handed_in > end
            };
            if !held.is_empty() && self.trays[last].0.with(has_advanced) {
                self.bell.ring();
            }
            ready
        })
    }

    /// Blocks until more effects may be ready, until [`Self::wake`], or until the `limit`.
    pub fn wait(&self, limit: Option<Duration>) {
        self.bell.wait(limit);
    }

    pub fn wake(&self) {
        self.bell.ring();
    }

    /// What [`Self::wait`] sleeps on, for a driver that cannot block.
    pub fn bell(&self) -> &P::Bell {
        &self.bell
    }

    /// Lets no worker wait any more, because the segment is ending.
    pub fn close(&self) {
        for (tray, emptied) in self.trays.iter().map(|tray| &**tray) {
            tray.with(|tray| tray.is_closed = true);
            emptied.ring();
        }
    }

    /// The effects that were handed in and not delivered.
    pub fn take_rest(&self) -> Vec<Committed> {
        let mut rest = self.held.with(mem::take);
        self.trays.iter().for_each(|tray| tray.0.with(|tray| rest.append(&mut tray.effects)));
        rest
    }
}
