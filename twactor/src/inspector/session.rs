//! Moves the present of an inspected run through its history.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::mpsc::RecvTimeoutError;
use std::time::Duration;

use super::commands::{Command, status};
use super::notes::{Notes, WINDOW};
use super::server::{Order, Server};
use crate::engine::World;
use crate::engine::stepping::{Goal, Stepping, Watcher};
use crate::order::{ObjectId, Position, Target};
use crate::simulation::{Cursor, Past, Transcript, Underway};
use crate::store::Message;
use crate::{Error, Outcome, Result};

/// How often an idle session looks whether the run has been interrupted.
const TICK: Duration = Duration::from_millis(50);

pub(super) struct Session<'a, 'run> {
    pub run: &'a mut Underway<'run>,
    /// How the simulation's own run has ended, if it has.
    pub ending: Option<Result<Outcome>>,
    /// The model at the present. It is `None` only after an error in going there.
    cursor: Option<Cursor>,
    pub notes: Notes,
    /// The time at which the session began.
    pub start: f64,
}

/// Serves a run until it is finished or interrupted.
pub(super) fn inspect(run: &mut Underway<'_>, announce: &mut dyn FnMut(&str)) -> Result<Outcome> {
    let control = run.control.clone();
    let pause = Box::new(move || {
        control.hold.store(true, SeqCst);
        control.request_pause();
    });
    let server =
        Server::start(pause).map_err(|error| Error::io("cannot serve the inspector", error))?;
    let kept = run.runner.past.is_some();
    if !kept {
        run.runner.start_past();
    }
    run.runner.output.transcript = Some(Transcript::default());
    let (start, now) = (run.runner.now.get(), run.runner.world.counters().events);
    let mut session = Session { run, ending: None, cursor: None, notes: Notes::new(), start };
    let outcome = session.show(now).and_then(|()| {
        announce(&server.url);
        session.serve(&server)
    });
    run.runner.output.transcript = None;
    run.runner.past.take_if(|_| !kept);
    outcome
}

/// Ends a run after the next event of one object.
struct EventOf(ObjectId);

impl Watcher for EventOf {
    fn after(&mut self, _: &mut World, receiver: Target, _: &[Message]) -> bool {
        receiver.id == self.0
    }
}

impl Session<'_, '_> {
    fn serve(&mut self, server: &Server) -> Result<Outcome> {
        while !self.run.control.is_stopped() {
            let Order { name, body, answer } = match server.orders.recv_timeout(TICK) {
                Ok(order) => order,
                Err(RecvTimeoutError::Timeout) => continue,
                Err(RecvTimeoutError::Disconnected) => break,
            };
            self.run.control.hold.store(false, SeqCst);
            match Command::parse(&name, &body) {
                Ok(Command::Finish {}) => {
                    while self.ending.is_none() && !self.run.control.is_stopped() {
                        self.run.control.hold.store(false, SeqCst);
                        let outcome = self.run.go(None);
                        self.ending =
                            (!matches!(outcome, Ok(Outcome::Interrupted))).then_some(outcome);
                    }
                    _ = answer.send(status(self));
                    break;
                }
                command => _ = answer.send(command.and_then(|command| command.carry_out(self))),
            }
        }
        self.ending.take().unwrap_or(Ok(Outcome::Interrupted))
    }

    pub fn past(&mut self) -> Result<&mut Past> {
        self.run.runner.past("the inspector")
    }

    /// The model at the present.
    pub fn cursor(&mut self) -> Result<&mut Cursor> {
        if self.cursor.is_none() {
            let first = self.past()?.first();
            self.show(first)?;
        }
        Ok(self.cursor.as_mut().expect("it has just been shown"))
    }

    /// How many events the simulation itself has run, without one that has failed.
    pub fn reached(&self) -> u64 {
        let has_failed = matches!(&self.ending, Some(Err(error)) if error.event().is_some());
        self.run.runner.world.counters().events - u64::from(has_failed)
    }

    pub fn is_paused(&self) -> bool {
        self.run.control.must_halt()
    }

    /// Moves the present to `goal`, or as near as the history goes.
    pub fn go_to(&mut self, goal: Goal) -> Result<()> {
        let reached = self.reached();
        self.extend(goal, None);
        let events = if self.reached() > reached || goal.before == Position::NEVER {
            goal.events.min(self.reached())
        } else {
            let old = self.cursor.take();
            self.past()?.seek_or_start(old, goal)?.events()
        };
        self.show(events)
    }

    /// Moves the present to just after the next event of an object, or to the end if it has none.
    pub fn go_to_event_of(&mut self, object: ObjectId) -> Result<()> {
        self.cursor()?;
        let (mut cursor, watcher) =
            (self.cursor.take().expect("it was just made"), &mut EventOf(object));
        if self.past()?.advance(&mut cursor, Goal::NONE, Some(watcher))? {
            return self.show(cursor.events());
        }
        self.extend(Goal::NONE, Some(watcher));
        self.show(self.reached())
    }

    /// Runs the simulation itself, with its effects, and leaves copies on the way.
    fn extend(&mut self, goal: Goal, watcher: Option<&mut dyn Watcher>) {
        let mut stepping = Stepping::new(goal, watcher);
        while self.ending.is_none()
            && !self.is_paused()
            && !goal.is_reached(&mut self.run.runner.world)
        {
            let stride = self.run.runner.leave_copy();
            stepping.goal = goal.or(Goal::after(self.reached() + stride));
            match self.run.go(Some(&mut stepping)) {
                Ok(Outcome::ReachedCount) => {}
                Ok(Outcome::Breakpoint | Outcome::Interrupted) => return,
                Ok(outcome) => self.ending = Some(Ok(outcome)),
                failure => {
                    // An error in the output has asked the run to stop, and the page must outlast that.
                    self.run.control.withdraw_stop();
                    self.ending = Some(failure);
                }
            }
        }
    }

    /// Makes the present the point after so many events, and notes the last of them.
    fn show(&mut self, events: u64) -> Result<()> {
        let (old, mut notes) =
            (self.cursor.take(), std::mem::replace(&mut self.notes, Notes::new()));
        let past = self.past()?;
        let (events, first) =
            (events.max(past.first()), events.saturating_sub(WINDOW).max(past.first()));
        let mut cursor = match old {
            Some(old) if (first..=events).contains(&old.events()) => old,
            old => {
                notes.latest.clear();
                past.seek_back(old, first)?
            }
        };
        past.advance(&mut cursor, Goal::after(events), Some(&mut notes))?;
        (self.cursor, self.notes) = (Some(cursor), notes);
        Ok(())
    }
}
