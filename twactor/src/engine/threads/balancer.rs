//! Decides how many workers to use, and when to move objects between them.
//!
//! The balancer measures the rate of events over short *windows* of wall-clock time. After each it
//! may ask for a [`Change`], which the engine carries out once the workers have quiesced.
//!
//! The [cost of speculation](super::overhead) is measured too, which tells what the workers gain
//! over the sequential loop. Once they have lost more time than a change would take, the objects
//! are *gathered* onto fewer workers, down to one, which runs that loop. Now and then they are
//! *spread* again. Each such change is a *trial*: it is taken back if the rate of events falls, and
//! the next trial then waits at least twice as long. Apart from trials, a
//! [search](super::placement_search) looks for a better placement on the workers in use.

use std::mem;
use std::time::{Duration, Instant};

use super::meter::{Meters, Work};
use super::overhead::OverheadGauge;
use super::placement_search::Units;
use crate::engine::world::World;
use crate::partition::Directory;

/// About what it costs to start threads and to quiesce them. A segment that may turn out shorter
/// runs without threads for this long.
const START_TIME: Duration = Duration::from_millis(1);
/// A rate is measured over at least this much time and this many events.
const SHORTEST_WINDOW: Duration = Duration::from_millis(2);
const FEWEST_EVENTS: u64 = 200;
/// The time between trials after one has succeeded. Failures double it, up to [`LONGEST_HOLD`].
const FIRST_HOLD: Duration = Duration::from_millis(40);
const LONGEST_HOLD: Duration = Duration::from_secs(2);
/// About what it takes to move one item to another worker.
const MOVE_TIME: Duration = Duration::from_nanos(60);
/// Changes are so many times as far apart as moving all items would take. So moving takes at most
/// about a twentieth of the time.
const MOVE_SHARE: u32 = 20;
/// A gathering starts once the workers have lost this much time, or four times what moving takes.
/// Less may only mean that a worker lost its core for a moment.
const PATIENCE: Duration = Duration::from_millis(6);
/// A trial has so many windows to reach the rate that it must beat, unless it stays under one of
/// these shares of it. Workers take a while to find their speculation budgets.
const TRIAL_WINDOWS: u32 = 4;
const HOPELESS_SPREADING: f64 = 0.5;
const HOPELESS_GATHERING: f64 = 0.9;
/// A failed trial is not repeated for so many times the time that it lost.
const LOSS_SHARE: f64 = 100.0;
/// The least time between searches for a better placement.
const SEARCH_GAP: Duration = Duration::from_millis(16);
/// A search for a better placement needs so many samples for each worker.
const FEWEST_SAMPLES: usize = 600;

/// A reason to quiesce the workers.
enum Change {
    /// Move all objects onto the first so many workers.
    Gather { workers: usize },
    /// Undo the latest gathering.
    Spread,
    /// Move objects, each given by its index and its new worker.
    Move(Vec<(u32, u32)>),
    /// Move nothing, and time so many events without speculation.
    Probe { events: u64 },
}

/// How to undo a gathering: the number of workers before it, and the moves back to them.
struct Spread {
    workers: usize,
    moves: Vec<(u32, u32)>,
}

/// A gathering or a spreading that has yet to prove itself.
struct Trial {
    rate_to_beat: f64,
    way_back: Change,
    windows: u32,
}

/// The measurements and decisions about placement, which last from one segment to the next.
pub(super) struct LoadBalancer {
    /// The number of workers in use.
    workers: usize,
    /// One for each gathering that is in force, the latest last.
    spreads: Vec<Spread>,
    trial: Option<Trial>,
    pub(super) overhead: OverheadGauge,
    /// The time that must pass between trials.
    hold: Duration,
    /// The time that has passed since the latest trial began.
    held: Duration,
    /// The seconds that the workers have lost lately, less those that they have gained.
    lost: f64,
    /// A running mean of the events a second since the latest change.
    rate: Option<f64>,
    /// The present window is the first after a change, and will be ignored.
    is_warming_up: bool,
    /// The time that has passed since the latest search for a better placement.
    since_search: Duration,
    /// The time that must pass between searches.
    search_gap: Duration,
    units: Units,
    /// [`World::settlements`] when the units were made.
    settlements: u64,
    /// About what it would take to move all items.
    move_time: Duration,
    work: Work,
    /// About what the latest segment would have taken on one thread.
    segment: Duration,
    /// The length of the current window, up to `since`.
    window: Duration,
    since: Instant,
    /// The change that is due.
    change: Option<Change>,
}

impl LoadBalancer {
    pub fn new(workers: usize) -> Self {
        Self {
            workers,
            spreads: Vec::new(),
            trial: None,
            hold: Duration::ZERO,
            held: Duration::ZERO,
            lost: 0.0,
            overhead: OverheadGauge::new(),
            rate: None,
            is_warming_up: false,
            since_search: Duration::ZERO,
            search_gap: SEARCH_GAP,
            units: Units::default(),
            settlements: 0,
            move_time: Duration::ZERO,
            work: Work::default(),
            segment: Duration::ZERO,
            window: Duration::ZERO,
            since: Instant::now(),
            change: None,
        }
    }

    /// Gives the moment until which a new segment should run without threads. Gives `None` if only
    /// one worker is in use, or the segment before was long enough to pay for threads.
    pub(super) fn begin_segment(&mut self) -> Option<Instant> {
        let is_short = mem::take(&mut self.segment) < 2 * START_TIME;
        (is_short && self.workers > 1).then(|| Instant::now() + START_TIME)
    }

    /// Notes the time that has passed since [`Self::begin_segment`] gave `deadline`.
    pub(super) fn end_wait_for_threads(&mut self, deadline: Instant) {
        self.segment = (deadline - START_TIME).elapsed();
    }

    /// Carries out any change that is due, starts the clock, and gives the number of workers.
    pub(super) fn arrange(&mut self, world: &mut World) -> usize {
        match self.change.take() {
            Some(Change::Gather { workers }) => {
                self.spreads.push(Spread {
                    workers: mem::replace(&mut self.workers, workers),
                    moves: Vec::new(),
                });
            }
            Some(Change::Spread) => {
                let spread = self.spreads.pop().expect("only what was gathered is spread");
                self.workers = spread.workers;
                world.relocate(spread.moves.into_iter());
            }
            Some(Change::Move(moves)) => _ = world.relocate(moves.into_iter()),
            Some(Change::Probe { .. }) | None => {}
        }
        // Between runs, more objects may have come to the workers that are not in use.
        if let Some(spread) = self.spreads.last_mut() {
            spread.moves.extend(world.gather(self.workers));
        }
        if self.workers > 1 && self.settlements != world.settlements {
            self.settlements = world.settlements;
            self.units = Units::new(&world.names, &world.directory, world.workers());
        }
        self.move_time = MOVE_TIME.mul_f64(world.items() as f64);
        self.since = Instant::now();
        self.workers
    }

    pub(super) fn wants_change(&self) -> bool {
        self.change.is_some()
    }

    /// If a probe is the change that is due, gives its number of events.
    pub(super) fn take_probe(&mut self) -> Option<u64> {
        let Some(Change::Probe { events }) = self.change else { return None };
        self.change = None;
        Some(events)
    }

    /// Takes in what the workers have measured.
    pub(super) fn review(&mut self, meters: &Meters, directory: &Directory) {
        let before = self.work.busy;
        meters.read_into(&mut self.work);
        self.move_time = MOVE_TIME.mul_f64(self.work.items as f64);
        self.segment += (self.work.busy - before).mul_f64(self.overhead.useful_share());
        self.review_events(0, directory);
    }

    /// Notes that so many more events have committed. If that completes a window, this decides
    /// whether a change is due.
    pub(super) fn review_events(&mut self, events: u64, directory: &Directory) {
        let now = Instant::now();
        self.window += now - mem::replace(&mut self.since, now);
        self.work.events += events;
        if self.change.is_some()
            || self.window < SHORTEST_WINDOW.max(self.move_time)
            || self.work.events < FEWEST_EVENTS
        {
            return;
        }
        let window = mem::take(&mut self.window);
        let (events, busy) =
            (mem::take(&mut self.work.events) as f64, mem::take(&mut self.work.busy));
        self.held += window;
        self.since_search += window;
        // The first window after a change starts with cold caches and a small speculation budget.
        if mem::take(&mut self.is_warming_up) {
            return;
        }
        if self.workers > 1 {
            self.overhead.note_window(window, busy.as_secs_f64() / events);
        }
        let speedup = busy.div_duration_f64(window) * self.overhead.useful_share();
        let latest = events / window.as_secs_f64();
        let rate =
            *self.rate.insert(self.rate.map_or(latest, |before| before + (latest - before) / 8.0));
        self.change = match self.trial.take() {
            Some(trial) => self.judge(trial, window, events),
            None => (self.rebalance(directory))
                .or_else(|| self.start_trial(rate, speedup, window))
                // The mean still remembers the slow start of a run.
                .or_else(|| self.measure_overhead(rate.max(latest))),
        };
        if let Some(Change::Probe { .. }) = self.change {
            self.is_warming_up = true;
        } else if self.change.is_some() {
            tracing::debug!(self.workers, rate, speedup, "the placement changes");
            if self.workers == 1 {
                self.overhead.note_sequential(1.0 / rate);
            }
            self.work.samples.clear();
            (self.rate, self.is_warming_up) = (None, true);
        }
    }

    /// Measures the sequential loop if that is due: by a probe, or by a trial on one worker where
    /// a probe would be inexact and moving there and back takes no longer.
    fn measure_overhead(&mut self, rate_to_beat: f64) -> Option<Change> {
        let events = (self.workers > 1).then(|| self.overhead.take_probe())??;
        if self.overhead.is_probe_exact() || 2 * self.move_time > SHORTEST_WINDOW {
            return Some(Change::Probe { events });
        }
        self.trial = Some(Trial { rate_to_beat, way_back: Change::Spread, windows: 0 });
        (self.held, self.lost) = (Duration::ZERO, 0.0);
        Some(Change::Gather { workers: 1 })
    }

    /// Adds a window with so many `events` to a trial. Gives the way back if the trial has failed.
    fn judge(&mut self, mut trial: Trial, window: Duration, events: f64) -> Option<Change> {
        let share = events / window.as_secs_f64() / trial.rate_to_beat;
        trial.windows += 1;
        // A gathering needs no time to get going, and a lucky window must not make it stand.
        let is_gathering = matches!(trial.way_back, Change::Spread);
        let has_passed = share >= 1.0 && (trial.windows == TRIAL_WINDOWS || !is_gathering);
        let hopeless = if is_gathering { HOPELESS_GATHERING } else { HOPELESS_SPREADING };
        if has_passed {
            self.hold = FIRST_HOLD;
            return None;
        }
        if trial.windows < TRIAL_WINDOWS && share > hopeless {
            self.trial = Some(trial);
            return None;
        }
        // The window that warmed up counts too.
        let lost = window.as_secs_f64() * f64::from(trial.windows + 1) * (1.0 - share).max(0.0);
        let hold = (2 * self.hold).max(Duration::from_secs_f64(LOSS_SHARE * lost));
        self.hold = hold.clamp(FIRST_HOLD, LONGEST_HOLD);
        Some(trial.way_back)
    }

    /// Searches for a better placement, if it is time to and there are enough samples.
    fn rebalance(&mut self, directory: &Directory) -> Option<Change> {
        if self.work.samples.len() < FEWEST_SAMPLES * self.workers {
            return None;
        }
        let search_in =
            self.search_gap.max(MOVE_SHARE * self.move_time).saturating_sub(self.since_search);
        if !search_in.is_zero() {
            // Samples from a longer time are less likely to show only that one core was slow.
            if search_in > SEARCH_GAP || self.work.samples.len() > 8 * FEWEST_SAMPLES * self.workers
            {
                self.work.samples.clear();
            }
            return None;
        }
        let moves = self.units.improve(&self.work.samples, directory, self.workers);
        self.work.samples.clear();
        // A placement that never stays good for long is not worth chasing.
        self.search_gap =
            if moves.is_some() { 2 * self.search_gap } else { self.search_gap * 3 / 4 };
        self.search_gap = self.search_gap.clamp(SEARCH_GAP, LONGEST_HOLD);
        self.since_search = Duration::ZERO;
        moves.map(Change::Move)
    }

    /// If a trial is due, gathers when enough time has been lost, or spreads when none is.
    fn start_trial(&mut self, rate: f64, speedup: f64, window: Duration) -> Option<Change> {
        let expected = 1_f64.max(self.workers as f64 / 4.0);
        // A window is longer than usual if a worker has lost its core, which soon passes.
        let length = window.min(2 * SHORTEST_WINDOW.max(self.move_time)).as_secs_f64();
        let loss = if self.workers > 1 { (1.0 - speedup / expected) * length } else { 0.0 };
        self.lost = (self.lost + loss).max(0.0);
        if self.held < self.hold.max(MOVE_SHARE * self.move_time) {
            return None;
        }
        let (change, way_back) =
            if loss > 0.0 && self.lost >= PATIENCE.max(4 * self.move_time).as_secs_f64() {
                (
                    Change::Gather { workers: if speedup < 1.0 { 1 } else { self.workers / 2 } },
                    Change::Spread,
                )
            } else if self.lost == 0.0 && !self.spreads.is_empty() {
                (Change::Spread, Change::Gather { workers: self.workers })
            } else {
                return None;
            };
        self.trial = Some(Trial { rate_to_beat: rate, way_back, windows: 0 });
        (self.held, self.lost) = (Duration::ZERO, 0.0);
        Some(change)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::engine::processor::EventSample;
    use crate::partition::Location;

    /// A balancer that is due to measure a model with so many `items`, and gives its choice.
    fn measuring(items: u32, event_time: f64) -> (LoadBalancer, Option<Change>) {
        let mut balancer = LoadBalancer::new(2);
        balancer.move_time = items * MOVE_TIME;
        balancer.overhead.note_window(Duration::from_secs(1), event_time);
        let change = balancer.measure_overhead(1000.0);
        (balancer, change)
    }

    #[test]
    fn only_a_small_model_with_short_events_is_gathered_to_be_measured() {
        assert!(matches!(measuring(2000, 1e-7).1, Some(Change::Gather { workers: 1 })));
        assert!(matches!(measuring(200_000, 1e-7).1, Some(Change::Probe { .. })));
        assert!(matches!(measuring(2000, 1e-5).1, Some(Change::Probe { .. })));
    }

    #[test]
    fn a_gathering_is_given_up_at_its_first_slow_window_and_stands_after_four_fast_ones() {
        let (mut balancer, _) = measuring(2000, 1e-7);
        let judge = |balancer: &mut LoadBalancer, events| {
            let trial = balancer.trial.take().expect("a trial is running");
            balancer.judge(trial, Duration::from_secs(1), events)
        };
        assert!(judge(&mut balancer, 1100.0).is_none());
        assert!(matches!(judge(&mut balancer, 800.0), Some(Change::Spread)));

        let (mut balancer, _) = measuring(2000, 1e-7);
        assert!((0..4).all(|_| judge(&mut balancer, 1100.0).is_none()));
        assert!(balancer.trial.is_none());
    }

    #[test]
    fn a_place_that_is_chosen_between_runs_is_not_given_up_for_a_small_gain() {
        // The balancer looks only at names and places, so the objects need not exist.
        let (mut world, mut balancer) = (World::new(2, (0, 1), 0), LoadBalancer::new(2));
        let place = |worker| Location { worker, object: Default::default() };
        Arc::get_mut(&mut world.names).unwrap().add("node", Some(64));
        world.directory.extend((0..64).map(|index| place(index / 32)));
        let sample = |object| EventSample {
            object,
            peer: object,
            sends: 1.0,
            events: 1.0,
            nanoseconds: 1.0,
        };
        let samples: Vec<_> = (0..128).map(|index| sample(index / 2)).collect();
        let mut wants_move = |world: &mut World| {
            world.settle(true);
            balancer.arrange(world);
            balancer.units.improve(&samples, &world.directory, 2).is_some()
        };
        assert!(!wants_move(&mut world));
        world.directory.set(5, place(1));
        assert!(wants_move(&mut world), "a displaced object goes back");
        world.choose_worker(5, 1);
        assert!(!wants_move(&mut world));
    }
}
