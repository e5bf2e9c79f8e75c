//! Merges the committed effects of several worker threads into one ordered stream.
//!
//! Workers learn of a new GVT at different moments. Each then hands in all its effects before it.
//! So an effect may be delivered once every worker has handed in up to a later position.

use std::mem;

use super::sync::{Condvar, Mutex, lock, wait};
use crate::order::Position;
use crate::partition::Committed;

/// The weight of undelivered effects at which workers wait, so that a slow sink bounds their
/// memory.
const BACKLOG_LIMIT: usize = 1 << 12;

pub(in crate::engine) struct EffectMerger {
    state: Mutex<State>,
    /// Wakes the thread that delivers.
    ready: Condvar,
    /// Wakes the workers that wait for the backlog to shrink.
    taken: Condvar,
}

struct State {
    effects: Vec<Committed>,
    /// Their weight.
    backlog: usize,
    /// For each worker, the position before which it has handed in all its effects.
    handed_in: Vec<Position>,
    /// The effects before this have been taken for delivery.
    taken: Position,
    is_closed: bool,
}

fn weight_of(effects: &[Committed]) -> usize {
    effects.iter().map(|(_, effect)| effect.weight()).sum()
}

impl EffectMerger {
    pub fn new(workers: usize) -> Self {
        let state = State {
            effects: Vec::new(),
            backlog: 0,
            handed_in: vec![Position::START; workers],
            taken: Position::START,
            is_closed: false,
        };
        Self { state: Mutex::new(state), ready: Condvar::new(), taken: Condvar::new() }
    }

    /// Takes the last of a worker's effects before `gvt`. If there are any, it then waits while too
    /// many are undelivered.
    pub fn hand_in(&self, worker: usize, gvt: Position, mut effects: Vec<Committed>) {
        let weight = weight_of(&effects);
        let mut state = lock(&self.state);
        state.effects.append(&mut effects);
        state.backlog += weight;
        state.handed_in[worker] = gvt;
        if state.deliverable().is_some() {
            self.ready.notify_one();
        }
        while weight > 0
            && state.backlog > BACKLOG_LIMIT
            && state.deliverable().is_some()
            && !state.is_closed
        {
            state = wait(&self.taken, state);
        }
    }

    /// Waits for effects that precede all others, and gives them in no order. Gives nothing once
    /// the merger is closed.
    pub fn wait_for_effects(&self) -> Option<Vec<Committed>> {
        let mut state = lock(&self.state);
        while !state.is_closed {
            if let Some(end) = state.deliverable() {
                state.taken = end;
                let effects: Vec<_> = state.effects.extract_if(.., |(at, _)| *at < end).collect();
                state.backlog -= weight_of(&effects);
                self.taken.notify_all();
                return Some(effects);
            }
            state = wait(&self.ready, state);
        }
        None
    }

    /// Ends all waiting, because the segment is ending.
    pub fn close(&self) {
        lock(&self.state).is_closed = true;
        self.ready.notify_one();
        self.taken.notify_all();
    }

    /// The effects that were handed in and not delivered.
    pub fn take_rest(&self) -> Vec<Committed> {
        mem::take(&mut lock(&self.state).effects)
    }
}

impl State {
    /// The position before which every effect is here, if that has moved since the last delivery.
    fn deliverable(&self) -> Option<Position> {
        if self.effects.is_empty() {
            return None;
        }
        self.handed_in.iter().copied().min().filter(|end| *end > self.taken)
    }
}
