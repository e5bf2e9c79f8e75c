//! Starts the worker threads of a segment, and delivers their effects on the calling thread.

use std::time::Duration;
use std::{panic, thread};

use crate::engine::cores::{self, STACK_SIZE};
use crate::engine::merger::EffectMerger;
use crate::engine::sink::EffectSink;
use crate::runtime::Logging;

/// How long an idle worker spins before it sleeps. A short wait is cheaper to spin through: a
/// thread that sleeps takes long to wake, and may wake on the core of the worker that woke it.
const SPIN_TIME: Duration = Duration::from_micros(250);

/// How to run a number of workers on this machine's cores.
#[derive(Clone, Copy)]
pub(in crate::engine) struct WorkerThreads {
    /// There are more workers than cores.
    is_crowded: bool,
}

impl WorkerThreads {
    pub fn of(workers: usize) -> Self {
        Self { is_crowded: workers > thread::available_parallelism().map_or(1, usize::from) }
    }

    /// How long an idle worker may spin. With more workers than cores, that would hold others up.
    pub fn spin(self) -> Duration {
        if self.is_crowded { Duration::ZERO } else { SPIN_TIME }
    }

    /// Runs each worker's closure on a thread, and meanwhile delivers the effects that they hand to
    /// the merger. As soon as any thread returns or panics, `end` is called, which must make all
    /// others return.
    pub fn run(
        self,
        workers: impl Iterator<Item = (usize, impl FnOnce() + Send)>,
        (merger, sink): (&EffectMerger, &mut dyn EffectSink),
        end: impl Fn() + Sync,
    ) {
        let end = &|| {
            end();
            merger.close();
        };
        thread::scope(|scope| {
            let ends = OnLeaving(end);
            let (origin, mut threads) = (cores::current(), Vec::new());
            for (worker_index, work) in workers {
                let builder = thread::Builder::new()
                    .name(format!("twactor worker {worker_index}"))
                    .stack_size(STACK_SIZE);
                let (logging, offset) = (Logging::current(), threads.len() + 1);
                let thread = builder.spawn_scoped(scope, move || {
                    let _ends = OnLeaving(end);
                    #[cfg(unix)]
                    crate::runtime::aborts::watch();
                    if !self.is_crowded {
                        cores::move_near(origin, offset);
                    }
                    logging.within(|| {
                        tracing::debug_span!("worker", seat = worker_index).in_scope(work)
                    });
                });
                threads.push(thread.unwrap_or_else(|error| {
                    panic!("cannot start a worker ({error}); ask for fewer")
                }));
            }
            while !threads.is_empty()
                && let Some(effects) = merger.wait_for_effects()
            {
                sink.deliver_all(effects);
            }
            drop(ends);
            for thread in threads {
                thread.join().unwrap_or_else(|panic| panic::resume_unwind(panic));
            }
        });
    }
}

/// A guard that calls a function when it is dropped, also by a panic. With it, no thread waits for
/// one that has gone.
struct OnLeaving<'a>(&'a dyn Fn());

impl Drop for OnLeaving<'_> {
    fn drop(&mut self) {
        self.0();
    }
}
