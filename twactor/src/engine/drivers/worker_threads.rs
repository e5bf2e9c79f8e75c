//! Runs the workers of a segment on threads. The calling thread meanwhile delivers their effects,
//! and does all else that would hold a worker up.

use std::ops::ControlFlow;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

use super::team::{SPIN_TIME, Team, TeamThread};
use super::worker::{Exchange, Worker};
use crate::engine::alarms::Alarms;
use crate::engine::crowding::Usage;
use crate::engine::job::Job;
use crate::engine::merger::EffectMerger;
use crate::engine::primitives::Native;
use crate::engine::sink::EffectSink;
use crate::engine::standby::Threads;
use crate::engine::thread_pool::{ThreadPool, shares};

/// How often the calling thread looks at the workers at first. It may take a core from one for that,
/// so it looks half as often once a segment has lasted a while.
const TICK: Duration = Duration::from_millis(2);
const EARLY_TICKS: u32 = 16;

/// Where the effects of the workers go.
pub(in crate::engine) type EffectRoute<'a, 'sink> =
    (&'a EffectMerger<Native>, &'a mut (dyn EffectSink + 'sink));

/// Runs the workers in teams, until one of them ends the segment or `review` breaks. That is called
/// every few milliseconds.
pub(in crate::engine) fn run_teams<'run, L: Exchange<'run> + Send>(
    Threads { pool, crowding }: &mut Threads,
    (workers, alarms): (&mut [Worker<L>], &Alarms<Native>),
    (merger, sink): EffectRoute,
    job: &Job,
    mut review: impl FnMut() -> ControlFlow<()>,
) {
    let (origin, lost, is_over) = (Instant::now(), &AtomicU64::new(0), &AtomicBool::new(false));
    let events = || job.statuses.iter().map(|status| status.events_run()).sum::<u64>();
    let (count, mut seen) = (workers.len(), (origin, events()));
    while count > 0 && !is_over.load(Relaxed) {
        let (wanted, mut rest) = (crowding.threads(count), &mut *workers);
        let teams = shares(count, start(pool, wanted));
        let teams: Vec<_> = teams.filter_map(|len| rest.split_off_mut(..len)).collect();
        let places = teams.iter().enumerate();
        alarms.assign(
            places.flat_map(|(thread, team)| team.iter().map(move |own| (own.index, thread))),
        );
        let tasks = teams.into_iter().enumerate().map(|(index, team)| {
            let thread =
                TeamThread { index, workers: team.len(), alarms, origin, spin: SPIN_TIME, lost };
            move || {
                if Team::new(team).work(&thread, job).is_break() {
                    is_over.store(true, Relaxed);
                }
            }
        });
        let tick = || {
            let (before, now) = (seen, (Instant::now(), events()));
            let lost = Duration::from_nanos(lost.swap(0, Relaxed));
            let regroups = crowding.note(
                count,
                Usage { time: now.0 - before.0, lost, events: now.1.saturating_sub(before.1) },
            );
            seen = now;
            if review().is_break() {
                is_over.store(true, Relaxed);
            }
            if is_over.load(Relaxed) || regroups {
                alarms.recall();
            }
        };
        supervise(pool, tasks.collect(), (merger, &mut *sink), || alarms.recall(), tick);
    }
}

/// Starts so many threads, or as many as the system allows, and gives their number.
pub(in crate::engine) fn start(pool: &mut ThreadPool, count: usize) -> usize {
    pool.start(count).unwrap_or_else(|error| panic!("cannot start a worker ({error})"))
}

/// Runs each task on a thread. Meanwhile it delivers the effects that they hand to the merger, and
/// calls `tick`. As soon as any task returns or anything panics, `end` is called, which must make
/// all tasks return.
pub(in crate::engine) fn supervise(
    pool: &mut ThreadPool,
    tasks: Vec<impl FnOnce() + Send>,
    (merger, sink): EffectRoute,
    end: impl Fn() + Sync,
    mut tick: impl FnMut(),
) {
    let running = &AtomicU64::new(tasks.len() as u64);
    let leave = &|| {
        end();
        if running.fetch_sub(1, Release) == 1 {
            merger.wake();
        }
    };
    let tasks = tasks.into_iter().map(|task| {
        move || {
            let _leaving = OnLeaving(leave);
            task();
        }
    });
    let give_up = || {
        if running.load(Acquire) > 0 {
            end();
            merger.close();
        }
    };
    pool.run(tasks.collect(), || {
        let (_leaving, mut next_tick) = (OnLeaving(&give_up), Instant::now() + TICK);
        let mut ticks = 0_u32;
        while running.load(Acquire) > 0 {
            merger.wait(Some(next_tick.saturating_duration_since(Instant::now())));
            sink.deliver_all(merger.take_ready());
            if Instant::now() >= next_tick {
                tick();
                ticks = ticks.saturating_add(1);
                next_tick = Instant::now() + if ticks < EARLY_TICKS { TICK } else { 2 * TICK };
            }
        }
    });
}

/// A guard that calls a function when it is dropped, also by a panic. With it, no thread waits for
/// one that has gone.
struct OnLeaving<'a>(&'a dyn Fn());

impl Drop for OnLeaving<'_> {
    fn drop(&mut self) {
        self.0();
    }
}
