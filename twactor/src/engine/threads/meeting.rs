//! A barrier at which threads find the least of their positions.

use std::{mem, thread};

use crossbeam_utils::CachePadded;

use crate::engine::primitives::{Bell, Lock, Primitives, Word};
use crate::order::Position;

/// The count of meetings once a thread has left for good.
const BROKEN: u64 = u64::MAX;

pub(super) struct Meeting<P: Primitives> {
    state: CachePadded<P::Lock<State>>,
    /// How many meetings have ended.
    ended: CachePadded<P::Word>,
    /// One for each thread.
    bells: Vec<CachePadded<P::Bell>>,
}

struct State {
    present: usize,
    /// The least position so far in this meeting, and that of the one before.
    least: Position,
    result: Position,
}

impl<P: Primitives> Meeting<P> {
    pub fn new(threads: usize) -> Self {
        let state = State { present: 0, least: Position::NEVER, result: Position::NEVER };
        Self {
            state: CachePadded::new(Lock::new(state)),
            ended: CachePadded::new(Word::new(0)),
            bells: (0..threads).map(|_| CachePadded::default()).collect(),
        }
    }

    /// Waits for all threads, and gives the least of their positions. Gives `None` if one has left.
    pub fn least(&self, thread: usize, position: Position) -> Option<Position> {
        let before = Some(self.ended.load()).filter(|&ended| ended != BROKEN)?;
        let is_last = self.state.with(|state| {
            (state.present, state.least) = (state.present + 1, state.least.min(position));
            if state.present == self.bells.len() {
                (state.present, state.result) =
                    (0, mem::replace(&mut state.least, Position::NEVER));
            }
            state.present == 0
        });
        if is_last {
            self.end(before + 1);
        }
        let mut yields = 0;
        while self.ended.load() == before {
            yields += 1;
            if yields <= P::YIELDS { thread::yield_now() } else { self.bells[thread].wait(None) }
        }
        (self.ended.load() != BROKEN).then(|| self.state.with(|state| state.result))
    }

    /// Ends this meeting and all later ones, because a thread has panicked.
    pub fn leave(&self) {
        self.end(BROKEN);
    }

    fn end(&self, count: u64) {
        _ = self.ended.update(|before| Some(before.max(count)));
        self.bells.iter().for_each(|bell| bell.ring());
    }
}
