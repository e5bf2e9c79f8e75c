//! The changes to a tracked collection since its oldest snapshot.

use std::collections::VecDeque;

/// A collection whose changes can be undone one by one.
pub(in crate::collections) trait Undoable: Clone + Default {
    type Change: Clone;

    fn undo(&mut self, change: Self::Change);
}

/// Copies of the whole collection, each with the number of the step that it undoes.
type Wholes<C> = VecDeque<(u64, C)>;

/// Each entry is a *step*, and steps are numbered from 1.
#[derive(Clone)]
pub(super) struct Journal<C: Undoable> {
    /// How to undo each change, oldest first. `None` stands for arbitrary changes, which are undone
    /// by going back to the copy in `wholes` that has the step's number.
    steps: VecDeque<Option<C::Change>>,
    /// Those copies. They are kept apart so that dropping steps need not read them.
    wholes: Option<Box<Wholes<C>>>,
    /// The number of the first step.
    first: u64,
}

impl<C: Undoable> Journal<C> {
    pub fn new() -> Self {
        Self { steps: VecDeque::new(), wholes: None, first: 1 }
    }

    /// The number that the next step will get.
    #[inline]
    pub fn end(&self) -> u64 {
        self.first + self.steps.len() as u64
    }

    #[inline]
    pub fn add(&mut self, change: C::Change) {
        self.steps.push_back(Some(change));
    }

    pub fn add_whole(&mut self, before: C) {
        let number = self.end();
        self.wholes.get_or_insert_default().push_back((number, before));
        self.steps.push_back(None);
    }

    /// Drops the steps before the one that has this number.
    #[inline]
    pub fn forget_before(&mut self, number: u64) {
        if number <= self.first {
            return;
        }
        if number == self.end() {
            // This also starts the ring afresh, where it is still in the cache.
            self.steps.clear();
        } else {
            self.steps.drain(..(number - self.first) as usize);
        }
        self.first = number;
        if let Some(wholes) = &mut self.wholes {
            wholes.drain(..wholes.partition_point(|whole| whole.0 < number));
        }
    }

    /// Undoes the steps from `mark` on.
    pub fn undo_from(&mut self, mark: u64, data: &mut C) {
        assert!(mark >= self.first, "snapshots are dropped oldest first");
        while self.end() > mark {
            match self.steps.pop_back().expect("the mark lies in the journal") {
                Some(change) => data.undo(change),
                None => {
                    let whole = self.wholes.as_mut().and_then(|wholes| wholes.pop_back());
                    *data = whole.expect("such a step has a copy").1;
                }
            }
        }
    }
}
