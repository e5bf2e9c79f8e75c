//! Keeps enough of a simulation's past to run any stretch of it again.
//!
//! A history follows from its start and from what came from outside. So a [`Past`] has a list of
//! [`Step`]s, each with the count of events at which it came. A call, or an answer of real I/O, is
//! kept as its message. Any other change by the program is kept as a copy of the whole model, and the
//! start is such a change.
//!
//! A [`Cursor`] is a copy of the model that runs through that history on the sequential engine. Its
//! output and its actions are dropped, and it does no real I/O. To go back, it starts again from an
//! earlier copy. It leaves more copies on its way, of which a bounded number stay.

use std::sync::Arc;

use super::Runner;
use super::stop::Stop;
use crate::config::{Config, Engine};
use crate::engine::stepping::{Goal, Stepping, Watcher};
use crate::error::{Error, ErrorKind, Result};
use crate::order::Time;
use crate::runtime::PanicHookGuard;
use crate::store::Message;

/// So many copies stay at most, besides those for changes, and fewer if they would take more than
/// so many bytes. Two stay in any case.
const MOST_COPIES: usize = 32;
const MOST_BYTES: usize = 512 << 20;
/// Copies are made about so many times in the length of the history so far.
const COPIES_IN_HISTORY: u64 = 24;
/// So many events take no time that a person would notice.
const FEW_EVENTS: u64 = 1024;

pub(crate) struct Past {
    /// In order, each with the number of events that had run.
    steps: Vec<(u64, Step)>,
    /// The copies that only save time, the newest last.
    copies: Vec<Cursor>,
    /// The program has changed the model in a way that no step holds yet.
    is_changed: bool,
    /// How far the simulation itself has come.
    frontier: Goal,
    /// Its digest there, unless it has failed.
    digest: Option<u64>,
}

enum Step {
    Input(Box<Input>),
    Change(Cursor),
}

/// A message from outside, and what the runner noted with it.
struct Input {
    message: Message,
    now: Time,
    outside_call: (Time, u32),
    outside_sends: u64,
}

/// A copy of the model at some point of its past.
pub(crate) struct Cursor {
    pub runner: Box<Runner>,
    /// How many of the steps it has taken.
    steps: usize,
    bytes: usize,
}

impl Cursor {
    fn of(runner: &mut Runner, steps: usize) -> Self {
        let mut config = runner.config.clone().engine(Engine::Sequential);
        // The history has happened, whatever the limits and the checks were then.
        (config.item_limit, config.memory_limit) = (None, None);
        let (mut runner, bytes) = runner.copy(config, true);
        runner.stop = Stop::None;
        if runner.world.names.spawn_check.is_some() {
            Arc::make_mut(&mut runner.world.names).spawn_check = None;
        }
        Self { runner: Box::new(runner), steps, bytes }
    }

    pub fn events(&self) -> u64 {
        self.runner.totals.counters.events
    }

    /// Whether it is certain not to have passed `goal`.
    fn precedes(&mut self, Goal { events, before }: Goal) -> bool {
        let is_earlier = self.runner.totals.counters.latest < (before.time, before.depth());
        self.events() <= events
            && (self.events() == 0 || is_earlier || self.runner.world.next_position() <= before)
    }

    fn check(&self, digest: u64) -> Result<()> {
        let is_same = self.runner.totals.counters.digest == digest;
        is_same.then_some(()).ok_or_else(|| astray("had other events"))
    }

    /// A simulation that goes on from here by itself.
    pub fn branch(mut self, config: Config) -> Result<Runner> {
        self.runner.fork(config)
    }
}

fn astray(how: &str) -> Error {
    let text = format!(
        "when the model ran again from an earlier copy, it {how}. It depends on something that a copy \
         does not hold, such as a static, the clock or `rand::rng()`; `testing::check` can find where"
    );
    Error::new(ErrorKind::Unrepeatable, text)
}

impl Runner {
    /// Keeps the past from now on, and forgets any that was kept.
    pub(crate) fn start_past(&mut self) {
        let (steps, copies, frontier) = (Vec::new(), Vec::new(), Goal::NONE);
        self.past =
            Some(Box::new(Past { steps, copies, is_changed: true, frontier, digest: None }));
    }

    /// Must be called for each change by the program, other than a call.
    #[inline]
    pub(in crate::simulation) fn note_change(&mut self) {
        self.past.iter_mut().for_each(|past| past.is_changed = true);
    }

    #[inline]
    pub(super) fn note_input(&mut self, message: &Message) {
        let Self { now, outside_call, outside_sends, .. } = *self;
        if let Some(past) = self.past.as_mut().filter(|past| !past.is_changed) {
            let input = Input { message: message.clone(), now, outside_call, outside_sends };
            past.steps.push((self.totals.counters.events, Step::Input(Box::new(input))));
        }
    }

    /// Copies the model if the program has changed it. That must precede the next event.
    pub(super) fn keep_changes(&mut self) {
        let is_due = self.failure.is_none();
        let Some(mut past) = self.past.take_if(|past| past.is_changed && is_due) else { return };
        let events = self.totals.counters.events;
        while past.steps.pop_if(|(count, _)| *count == events).is_some() {}
        past.copies.retain(|copy| copy.events() < events);
        past.steps.push((events, Step::Change(Cursor::of(self, past.steps.len() + 1))));
        past.is_changed = false;
        self.past = Some(past);
    }

    /// The kept past up to now. `what` needs it.
    pub(crate) fn past(&mut self, what: &str) -> Result<&mut Past> {
        self.require_whole(what)?;
        self.keep_changes();
        let (frontier, digest) = (self.frontier(), self.totals.counters.digest);
        let past =
            self.past.as_deref_mut().filter(|past| !past.steps.is_empty()).ok_or_else(|| {
                Error::setup(format!(
                    "{what} runs the model again; call `keep_past` before the run"
                ))
            })?;
        (past.frontier, past.digest) = (frontier, self.failure.is_none().then_some(digest));
        Ok(past)
    }

    /// How far the history goes. After a failure, that is to just before the event that is to blame.
    fn frontier(&self) -> Goal {
        let (counters, effect) = (self.totals.counters, self.output.latest_effect);
        match self.failure.as_ref().map(|error| (error.kind(), error.event())) {
            Some((_, Some(event))) => Goal { events: counters.events, before: event.key.at },
            // The panic has left the totals as they were before the segment.
            Some((ErrorKind::Panic, None)) if (effect.time, effect.depth()) > counters.latest => {
                Goal { events: self.world.counters().events.max(counters.events), before: effect }
            }
            _ => Goal::after(counters.events),
        }
    }

    /// Leaves a copy in the kept past if one is due. Gives the number of events after which to ask
    /// again.
    #[cfg(feature = "inspect")]
    pub(crate) fn leave_copy(&mut self) -> u64 {
        let Some(mut past) = self.past.take() else { return u64::MAX };
        past.frontier.events = self.totals.counters.events;
        let stride = past.offer(self, past.steps.len());
        self.past = Some(past);
        stride
    }

    /// Runs events that have run before, until `stepping` ends them or there are none.
    fn repeat(&mut self, stepping: &mut Stepping<'_>) -> Result<()> {
        let (control, _panic_hook) = (self.output.listener.control.clone(), PanicHookGuard::new());
        self.output.names = self.world.names.clone();
        self.guarded(|runner| {
            while !stepping.is_broken_off && !stepping.goal.is_reached(&mut runner.world) {
                let next = runner.world.next_position().time;
                if next == Time::INFINITY {
                    return Err(astray("ran out of events"));
                }
                runner.run_segment(next, Time::INFINITY, &control, Some(stepping))?;
            }
            Ok(())
        })
        .map_err(|error| match error.kind() {
            ErrorKind::Unrepeatable => error,
            _ => astray(&format!("failed ({error})")),
        })
    }
}

impl Past {
    /// The number of events that had run when it began.
    pub fn first(&self) -> u64 {
        self.steps[0].0
    }

    /// The latest copy that has not passed `goal`.
    pub(super) fn start_for(&mut self, goal: Goal) -> Result<&mut Cursor> {
        let changes = self.steps.iter_mut().filter_map(|(_, step)| match step {
            Step::Change(copy) => Some(copy),
            Step::Input(_) => None,
        });
        let starts =
            changes.chain(&mut self.copies).filter_map(|own| own.precedes(goal).then_some(own));
        starts.max_by_key(|copy| copy.events()).ok_or_else(|| {
            Error::setup("the event lies before the kept past; call `keep_past` earlier".into())
        })
    }

    /// As [`Self::seek`], but gives the start for a goal that lies before that.
    pub fn seek_or_start(&mut self, old: Option<Cursor>, goal: Goal) -> Result<Cursor> {
        let goal = if self.start_for(goal).is_ok() { goal } else { Goal::after(self.first()) };
        self.seek(old, goal)
    }

    /// A cursor at `goal`, or where the simulation is if that is earlier. An `old` one goes on if that
    /// is the quickest way.
    pub fn seek(&mut self, old: Option<Cursor>, goal: Goal) -> Result<Cursor> {
        let goal = goal.or(self.frontier);
        let start = self.start_for(goal)?;
        let is_near = |old: &Cursor| old.events() + cost_of_copy(&old.runner) >= start.events();
        let old = old.filter(is_near).and_then(|mut old| old.precedes(goal).then_some(old));
        let mut cursor = old.unwrap_or_else(|| Cursor::of(&mut start.runner, start.steps));
        self.advance(&mut cursor, goal, None)?;
        Ok(cursor)
    }

    /// As [`Self::seek`], and leaves a copy shortly before the goal, so that a next step back is quick.
    #[cfg(feature = "inspect")]
    pub fn seek_back(&mut self, old: Option<Cursor>, events: u64) -> Result<Cursor> {
        let start = self.start_for(Goal::after(events))?;
        let is_ahead = old.as_ref().is_some_and(|old| old.events() <= events);
        if is_ahead || events - start.events() <= FEW_EVENTS + cost_of_copy(&start.runner) {
            return self.seek(old, Goal::after(events));
        }
        let mut cursor = self.seek(old, Goal::after(events - FEW_EVENTS / 2))?;
        self.keep(Cursor::of(&mut cursor.runner, cursor.steps));
        self.seek(Some(cursor), Goal::after(events))
    }

    /// Runs a cursor forward as far as `goal`. Tells whether the `watcher` has ended that.
    pub fn advance(
        &mut self,
        cursor: &mut Cursor,
        goal: Goal,
        watcher: Option<&mut dyn Watcher>,
    ) -> Result<bool> {
        let goal = goal.or(self.frontier);
        let mut stepping = Stepping::new(goal, watcher);
        loop {
            self.take_steps(cursor)?;
            if let Some(digest) = self.digest.filter(|_| cursor.events() == self.frontier.events) {
                cursor.check(digest)?;
            }
            if stepping.is_broken_off || goal.is_reached(&mut cursor.runner.world) {
                return Ok(stepping.is_broken_off);
            }
            let stride = self.offer(&mut cursor.runner, cursor.steps);
            let next_step = self.steps.get(cursor.steps).map_or(u64::MAX, |(events, _)| *events);
            stepping.goal = goal.or(Goal::after(next_step.min(cursor.events() + stride)));
            cursor.runner.repeat(&mut stepping)?;
        }
    }

    /// Takes the steps that came before the cursor's next event.
    fn take_steps(&mut self, cursor: &mut Cursor) -> Result<()> {
        while let Some((events, step)) = self.steps.get_mut(cursor.steps)
            && *events == cursor.events()
        {
            match step {
                Step::Input(input) => {
                    let (runner, Input { now, outside_call, outside_sends, .. }) =
                        (&mut cursor.runner, &**input);
                    (runner.now, runner.outside_call, runner.outside_sends) =
                        (*now, *outside_call, *outside_sends);
                    runner.world.schedule(input.message.clone());
                    cursor.steps += 1;
                }
                Step::Change(copy) => {
                    cursor.check(copy.runner.totals.counters.digest)?;
                    *cursor = Cursor::of(&mut copy.runner, copy.steps);
                }
            }
        }
        Ok(())
    }

    /// Keeps a copy of a runner that has taken so many `steps`, unless there is one nearby. Gives the
    /// number of events after which to offer it again.
    fn offer(&mut self, runner: &mut Runner, steps: usize) -> u64 {
        let share = (self.frontier.events - self.first()) / COPIES_IN_HISTORY;
        let spacing = share.max(FEW_EVENTS).max(8 * cost_of_copy(runner));
        let events = runner.totals.counters.events;
        let mut others = self.copies.iter().map(Cursor::events).chain([self.first()]);
        if others.all(|other| other.abs_diff(events) >= spacing) {
            self.keep(Cursor::of(runner, steps));
        }
        spacing / 4
    }

    /// Adds a copy. If there are too many, those go whose loss leaves the shortest gaps. The newest
    /// two stay, since they lie where someone is looking.
    fn keep(&mut self, copy: Cursor) {
        self.copies.push(copy);
        let bytes = |copies: &[Cursor]| copies.iter().map(|own| own.bytes).sum::<usize>();
        while self.copies.len() > MOST_COPIES
            || self.copies.len() > 2 && bytes(&self.copies) > MOST_BYTES
        {
            let gap = |&index: &usize| {
                let (own, all) =
                    (self.copies[index].events(), self.copies.iter().map(Cursor::events));
                let before = all.clone().filter(|&other| other < own).max().unwrap_or(self.first());
                all.filter(|&other| other > own).min().unwrap_or(self.frontier.events) - before
            };
            let spare = (0..self.copies.len() - 2).min_by_key(gap);
            self.copies.remove(spare.unwrap_or(0));
        }
    }
}

/// About how many events could run in the time that it takes to copy a model.
fn cost_of_copy(runner: &Runner) -> u64 {
    runner.world.items() as u64 / 2
}
