//! The loop that carries out a run as a series of segments.
//!
//! In each segment, an engine runs the model and quiesces at a committed point. Real I/O, injected
//! calls, pacing and checkpoints all happen in between, so no engine knows of them.
//! [The parent module](super) lists the steps.

use std::sync::Arc;
use std::time::Duration;

use super::agreement::RunStatus;
use super::limit::limit_error;
use super::pace::Pace;
use super::stop::Stop;
use super::{Runner, Terms};
use crate::config::Config;
use crate::engine::Job;
use crate::engine::stepping::{self, Stepping};
use crate::error::{Error, ErrorKind, Result};
use crate::order::Time;
use crate::partition::{Halt, Rules};
use crate::report::{Outcome, Warning};
use crate::runtime::{FOREIGN_ADDRESS, Fault, RECENT_EVENTS};
use crate::simulation::control::Control;
use crate::simulation::output::remember;

/// A run that has started.
pub(crate) struct Underway<'run> {
    pub runner: &'run mut Runner,
    pub end: Time,
    pub control: &'run Arc<Control>,
    terms: &'run Terms,
}

/// Takes a run from its start to its end, in one [stretch](Underway::go) or in many.
pub(crate) type Conductor<'a> = dyn FnMut(&mut Underway<'_>) -> Result<Outcome> + Send + 'a;

impl Underway<'_> {
    /// Runs segments until the run is over, or until `stepping` ends this stretch of it.
    pub fn go(&mut self, stepping: Option<&mut Stepping<'_>>) -> Result<Outcome> {
        let Self { runner, end, control, terms } = self;
        let outcome = runner.guarded(|runner| runner.run_segments(*end, terms, control, stepping));
        outcome.map_err(|error| runner.complete_by_repeat(error))
    }
}

impl Runner {
    /// Places the objects, runs the segments, and writes the last checkpoint if the run has a file.
    pub(super) fn run_and_save(
        &mut self,
        end: Time,
        terms: &Terms,
        control: &Arc<Control>,
        conductor: &mut Conductor<'_>,
    ) -> Result<Outcome> {
        self.settle()?;
        self.keep_changes();
        self.output.names = self.world.names.clone();
        // Saving drops the futures of tasks, and a review after it would have to replay them all.
        let mut run = |runner: &mut Self| {
            let outcome = conductor(&mut Underway { runner, end, control, terms })?;
            runner.review(outcome, terms).map(|()| outcome)
        };
        let Some(path) = &terms.checkpoint else { return run(self) };
        self.note_origin()?;
        control.plan_checkpoint(terms.checkpoint_every);
        let outcome = run(self);
        control.plan_checkpoint(None);
        // After any other error the model cannot go on, so the file stays as it is.
        if outcome.as_ref().err().is_none_or(|error| error.kind() == ErrorKind::Limit) {
            self.save(path, self.stop_to_store(&outcome)?)?;
        }
        outcome
    }

    fn run_segments(
        &mut self,
        end: Time,
        terms: &Terms,
        control: &Control,
        mut stepping: Option<&mut Stepping<'_>>,
    ) -> Result<Outcome> {
        let pace = terms.pace.map(|rate| Pace::new(rate, self.now));
        let is_rank_0 = self.rank() == 0;
        if self.stop == Stop::Reported {
            self.stop = if terms.keeps_stop { Stop::Unreported } else { Stop::None };
        }
        let mut segment = self.output.open(is_rank_0);
        let outcome = loop {
            let mut outcome = segment.and_then(|()| self.finish_segment(control));
            // An injector may send its last call and be dropped at any moment. Looking for
            // injectors before taking the calls makes sure that no call is missed.
            let may_get_calls = control.has_injectors() && !terms.is_step;
            let horizon = pace.as_ref().map_or(end, |pace| pace.horizon().min(end));
            if let Ok(None) = outcome {
                outcome = self.take_calls(control, pace.as_ref().map(|_| horizon)).map(|()| None);
            }
            if let (Ok(None), Some(stepping)) = (&outcome, &stepping) {
                let has_arrived = stepping.goal.is_reached(&mut self.world);
                let count = has_arrived.then_some(Outcome::ReachedCount);
                outcome = Ok(stepping.is_broken_off.then_some(Outcome::Breakpoint).or(count));
            }
            let RunStatus { outcome, next, wants_checkpoint } =
                self.agree_on_status(outcome, control)?;
            if let Some(outcome) = outcome {
                break outcome;
            }
            if let Some(path) = terms.checkpoint.as_ref().filter(|_| wants_checkpoint) {
                self.save(path, Stop::None)?;
                control.plan_checkpoint(terms.checkpoint_every);
            }

            segment = Ok(());
            if next < horizon {
                segment = self.run_segment(next, horizon, control, stepping.as_deref_mut());
            } else if let Some(pace) =
                pace.as_ref().filter(|_| horizon < end && (may_get_calls || next < Time::INFINITY))
            {
                self.now = self.now.max(horizon);
                self.output.listener.wait(pace.delay_until(next.min(end)));
            } else if may_get_calls && end == Time::INFINITY {
                self.output.listener.wait(Duration::MAX);
            } else {
                break self.end_at(end, next)?;
            }
        };
        // A sweep frees retired objects, and visits every spawned object to do so. In a large model
        // the next one therefore waits for about as many events as there are items.
        let events = self.totals.counters.events;
        if events >= self.next_sweep {
            self.world.sweep();
            self.next_sweep = events + self.world.items().saturating_sub(1024) as u64;
        }
        Ok(outcome)
    }

    /// Waits for the real I/O that a segment has asked for, and gives the outcome if the run ends
    /// with that segment.
    fn finish_segment(&mut self, control: &Control) -> Result<Option<Outcome>> {
        self.finish_io(Control::is_stopped)?;
        if let Some(error) = self.output.error.clone() {
            Err(self.fail(error))
        } else if self.stop == Stop::Unreported {
            self.check_limit().map(|()| Some(Outcome::Stopped))
        } else {
            Ok(control.must_halt().then_some(Outcome::Interrupted))
        }
    }

    fn check_limit(&self) -> Result<()> {
        let passed = self.config.limit().filter(|&limit| !self.world.load().fits_in(limit));
        passed.map_or(Ok(()), |limit| Err(limit_error(&self.world, limit, self.now)))
    }

    /// Takes in the injected calls. In a paced run they arrive at the `horizon`, if no event is
    /// earlier.
    fn take_calls(&mut self, control: &Control, horizon: Option<Time>) -> Result<()> {
        if let Some(horizon) = horizon.filter(|_| control.has_calls()) {
            self.now = self.now.max(horizon.min(self.world.next_position().time));
        }
        let mut result = Ok(());
        for call in control.take_calls() {
            if self.world.owns(call.to) {
                let message = self.message_from_outside(self.now, call);
                self.take_in(message);
            } else {
                result =
                    Err(Error::setup(format!("an injected call was refused: {FOREIGN_ADDRESS}")));
            }
        }
        self.peak_items = self.peak_items.max(self.world.items());
        result.and_then(|()| self.check_limit())
    }

    /// Runs one segment, from the event at the time `next` until `end` at the latest. It ends
    /// earlier where tracing starts or stops.
    pub(super) fn run_segment(
        &mut self,
        next: Time,
        end: Time,
        control: &Control,
        stepping: Option<&mut Stepping<'_>>,
    ) -> Result<()> {
        control.clear_pause();
        let Config { depth_limit, schedule_seed, patience, .. } = self.config;
        let (is_traced, change) = self.output.tracing_from(next);
        for tracer in self.output.displays.tracers.iter_mut().filter(|own| own.is_wanted_at(next).0)
        {
            tracer.meet(|| self.world.spawned_labels());
        }
        let traced_depth = if is_traced { 0 } else { depth_limit.saturating_sub(RECENT_EVENTS) };
        let job = Job {
            rules: Rules {
                end: end.min(change),
                depth_limit,
                traced_depth,
                outside_call: self.outside_call,
            },
            interrupt: &control.pause,
            statuses: &self.statuses,
            policy: self.config.policy(),
            schedule_seed: schedule_seed.wrapping_add(self.world.counters().events),
            patience,
            is_pinned: self.config.is_pinned,
            limit: self.config.limit(),
        };
        let cluster =
            self.cluster.as_ref().map(|cluster| &cluster.ranks).zip(self.registry.as_ref());
        let (world, output) = (&mut self.world, &mut self.output);
        let result = match stepping {
            Some(stepping) => stepping::run(world, &job, output, stepping),
            None => self.engines.run((&self.config, cluster), world, &job, output),
        };

        let retired = self.output.latest_retired.drain(..);
        retired.for_each(|who| remember(&mut self.world.latest_retired, who));
        self.world.show_on(&self.statuses);
        self.totals.counters = self.world.counters();
        tracing::debug!(self.totals.counters.events, self.totals.counters.rolled_back, "quiescent");
        self.now = self.now.max(self.totals.counters.latest.0);
        self.peak_items = self.peak_items.max(result.peak_items);
        result
            .halt
            .filter(|_| self.output.error.is_none())
            .map_or(Ok(()), |halt| self.act_on_halt(halt))
    }

    /// Acts on the committed event that ended a segment: starts its real I/O and notes its stop, or
    /// turns its failure into the run's error.
    fn act_on_halt(&mut self, halt: Halt) -> Result<()> {
        match halt {
            // The log of the past has the answers, and the run has gone on after any stop.
            Halt::Pause { .. } if self.output.is_repeat => Ok(()),
            Halt::Pause { stop, requests } => {
                for request in requests {
                    let task =
                        self.output.tokio.handle().map(|tokio| tokio.spawn(request.carry_out()));
                    let task = task.map_err(|error| self.fail(error))?;
                    self.io.push_back(task);
                }
                if stop {
                    self.stop = Stop::Unreported;
                }
                Ok(())
            }
            Halt::Failure(mut failure) => {
                self.world.complete(&mut failure.object);
                if let Fault::Retired(sender) = &mut failure.fault {
                    self.world.complete(sender);
                    self.unnamed_sender =
                        Some(sender.id).filter(|id| id.is_spawned() && sender.name.is_none());
                }
                let (deepest, limit) =
                    (self.output.latest_traces.make_contiguous(), self.config.depth_limit);
                let chain = &deepest[deepest.len().saturating_sub(limit as usize + 1)..];
                let error = Error::of_failure(*failure, &self.world, chain, limit);
                Err(self.fail(error))
            }
        }
    }

    /// Waits for the real I/O that is under way, and schedules its answers. It leaves the rest for
    /// later if `gives_up` holds first.
    pub(super) fn finish_io(&mut self, gives_up: fn(&Control) -> bool) -> Result<()> {
        while let Some(task) = self.io.front_mut()
            && let Some(answer) = self.output.listener.block_on(task, gives_up)
        {
            self.io.pop_front();
            let answer = answer.map_err(|error| {
                let text = format!(
                    "the future given to `cx.io` at time {} did not finish: {error}",
                    self.now.get()
                );
                self.fail(Error::new(ErrorKind::Panic, text))
            })?;
            self.take_in(answer);
        }
        Ok(())
    }

    /// Ends a run that has no event left before `end`. `next` is the time of the earliest pending
    /// event. A cycle of asks is an error if no event is left at all, and otherwise a warning.
    fn end_at(&mut self, end: Time, next: Time) -> Result<Outcome> {
        let (is_drained, events) = (next == Time::INFINITY, self.totals.counters.events);
        if is_drained || events >= self.next_deadlock_search {
            // The search may visit every object. In a large model the next one therefore waits for
            // about as many events as there are items.
            self.next_deadlock_search = events + self.totals.items.saturating_sub(1024);
            match self.find_deadlock()? {
                Some(cycle) if is_drained => {
                    let text = format!("at time {}, {cycle}", self.now.get());
                    return Err(Error::new(ErrorKind::Deadlock, text));
                }
                // An interrupt may yet break the cycle.
                Some(cycle) => {
                    if self.rank() == 0 {
                        self.output.warn(Warning::new(end.get(), "cycle", format!("{cycle}.")));
                    }
                    self.next_deadlock_search = u64::MAX;
                }
                None => {}
            }
        }
        if end < Time::INFINITY {
            self.now = end;
        }
        Ok(if is_drained { Outcome::Drained } else { Outcome::ReachedEnd })
    }
}
