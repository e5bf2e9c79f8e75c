//! Wakes the thread that runs a worker, and tells all threads to return.

use crossbeam_utils::CachePadded;

use super::primitives::{Bell, Primitives, Word};

pub(super) struct Alarms<P: Primitives> {
    /// One for each thread that there may be.
    bells: Vec<CachePadded<P::Bell>>,
    /// The thread of each worker. It changes only while no thread runs.
    threads: Vec<P::Word>,
    is_recalled: CachePadded<P::Word>,
}

impl<P: Primitives> Alarms<P> {
    /// At first each of the `workers` has a thread of its own.
    pub fn new(workers: usize) -> Self {
        Self {
            bells: (0..workers).map(|_| CachePadded::default()).collect(),
            threads: (0..workers as u64).map(P::Word::new).collect(),
            is_recalled: CachePadded::new(P::Word::new(0)),
        }
    }

    /// Gives each worker a thread, and ends a recall.
    pub fn assign(&self, threads: impl Iterator<Item = (usize, usize)>) {
        threads.for_each(|(worker, thread)| self.threads[worker].store(thread as u64));
        self.is_recalled.store(0);
    }

    pub fn wake(&self, worker: usize) {
        self.bells[self.threads[worker].load() as usize].ring();
    }

    /// Blocks until one of this thread's workers is woken, or until a recall. It may return sooner.
    pub fn wait(&self, thread: usize) {
        self.bells[thread].wait(None);
    }

    /// Asks all threads to return.
    pub fn recall(&self) {
        if self.is_recalled.update(|before| (before == 0).then_some(1)).is_ok() {
            self.bells.iter().for_each(|bell| bell.ring());
        }
    }

    #[inline]
    pub fn is_recalled(&self) -> bool {
        self.is_recalled.load() == 1
    }
}
