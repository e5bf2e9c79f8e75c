//! The workers that share one thread, and that thread's loop.
//!
//! Mostly a team has one worker. Where it has more, the one with the earliest event runs next. So
//! they hardly roll each other back, as they would if the system took turns between them.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};
use std::{hint, thread};

use super::worker::{Clock, Exchange, Urgency, Worker};
use crate::engine::alarms::Alarms;
use crate::engine::crowding::LONG_YIELD;
use crate::engine::job::Job;
use crate::engine::primitives::Native;

/// How long an idle thread spins before it sleeps. A short wait is cheaper to spin through: a
/// thread that sleeps takes long to wake, and may wake on the core of the one that woke it.
pub(in crate::engine) const SPIN_TIME: Duration = Duration::from_micros(250);

/// What a turn came to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::engine) enum Turn {
    Ran,
    /// A worker has found nothing to run.
    Stalled,
    /// All had stalled before, and none has input.
    Waited,
}

pub(in crate::engine) struct Team<'team, 'a, L> {
    workers: &'team mut [Worker<'a, L>],
    /// The one that had the latest batch, and whether it ran nothing in that.
    latest: usize,
    was_empty: bool,
    request: Option<Urgency>,
}

impl<'team, 'a, 'run, L: Exchange<'run>> Team<'team, 'a, L> {
    pub fn new(workers: &'team mut [Worker<'a, L>]) -> Self {
        Self { workers, latest: 0, was_empty: false, request: None }
    }

    pub fn first(&mut self) -> &mut L {
        &mut self.workers[0].link
    }

    /// Lets all workers exchange that have reason to, and one run a batch. Breaks when the segment
    /// must end.
    #[inline]
    pub fn turn(&mut self, clock: &mut impl Clock) -> ControlFlow<(), Turn> {
        self.request_gvt();
        let is_alone = self.workers.len() == 1;
        // The one that ran last posts first, so that the others find its mail.
        let (before, from_latest) = self.workers.split_at_mut(self.latest);
        for worker in from_latest.iter_mut().chain(before) {
            if worker.poll() {
                worker.exchange()?;
                if !is_alone {
                    worker.link.relay();
                }
            }
        }
        let Some(next) = self.next() else { return ControlFlow::Continue(Turn::Waited) };
        let (ran, request) = self.workers[next].run(clock, is_alone)?;
        self.was_empty = ran == 0;
        let is_idle = ran == 0 && self.workers.iter().all(Worker::is_stalled);
        (self.latest, self.request) = (next, request.max(is_idle.then_some(Urgency::IfBehind)));
        ControlFlow::Continue(if ran > 0 { Turn::Ran } else { Turn::Stalled })
    }

    /// The worker that runs next, unless all have stalled. After an empty batch they go in turn, or
    /// two that only trade null messages could keep a third from sending its own.
    fn next(&mut self) -> Option<usize> {
        let count = self.workers.len();
        if self.was_empty {
            let mut in_turn = (self.latest + 1..count).chain(0..=self.latest);
            return in_turn.find(|&index| !self.workers[index].is_stalled());
        }
        let ready = self.workers.iter_mut().zip(0..).filter(|(worker, _)| !worker.is_stalled());
        let earliest = ready.map(|(worker, index)| (worker.link.kernel().next_position(), index));
        earliest.min().map(|(_, index)| index)
    }

    fn request_gvt(&mut self) {
        if let Some(urgency) = self.request.take() {
            self.workers.iter().for_each(|worker| worker.link.request_gvt(urgency));
        }
    }

    /// Whether any worker has reason to exchange.
    pub fn poll(&mut self) -> bool {
        self.workers.iter_mut().any(Worker::poll)
    }

    /// Tells whether the thread may sleep until it is woken. All workers must have stalled.
    pub fn doze(&mut self) -> bool {
        self.workers.iter_mut().all(Worker::doze)
    }

    /// Works until the segment must end, which breaks, or until the threads are recalled.
    pub fn work(mut self, thread: &TeamThread, job: &Job) -> ControlFlow<()> {
        let (mut clock, mut idle_since) = (thread.origin, None);
        while !thread.alarms.is_recalled() {
            let turn = self.turn(&mut clock)?;
            if job.is_interrupted() {
                return ControlFlow::Break(());
            }
            if turn == Turn::Ran {
                idle_since = None;
            } else if self.workers.iter().all(Worker::is_stalled) {
                self.request_gvt();
                let now = Instant::now();
                let since = if L::SPINS_AFRESH { now } else { *idle_since.get_or_insert(now) };
                self.wait(thread, now, since + thread.spin);
            }
        }
        // The workers may be in other teams next, where nothing would ask again.
        self.request_gvt();
        ControlFlow::Continue(())
    }

    /// Spins until there is input or `deadline` comes, and sleeps from then on.
    fn wait(&mut self, thread: &TeamThread, mut now: Instant, deadline: Instant) {
        while now < deadline {
            let spin = |_| {
                hint::spin_loop();
                self.poll()
            };
            if (0..64_usize.div_ceil(thread.workers)).any(spin) || thread.alarms.is_recalled() {
                return;
            }
            now = thread.give_way();
        }
        if self.doze() && !self.poll() {
            thread.alarms.wait(thread.index);
        } else if !self.poll() {
            thread.give_way();
        }
    }
}

/// What a team needs to know of its thread.
pub(in crate::engine) struct TeamThread<'a> {
    pub index: usize,
    /// The size of its team.
    pub workers: usize,
    pub alarms: &'a Alarms<Native>,
    /// When the segment began.
    pub origin: Instant,
    /// How long it spins when it has nothing to do.
    pub spin: Duration,
    /// The nanoseconds that all threads have lost in long yields.
    pub lost: &'a AtomicU64,
}

impl TeamThread<'_> {
    /// Yields, since the thread that this one waits for may have been put on the same core. Gives
    /// the time afterwards.
    fn give_way(&self) -> Instant {
        let before = Instant::now();
        thread::yield_now();
        let after = Instant::now();
        if after - before > LONG_YIELD {
            self.lost.fetch_add((after - before).as_nanos() as u64, Relaxed);
        }
        after
    }
}
