//! Processes: objects that have async handlers.
//!
//! From the start of an async handler until it returns, its object is *busy*. The handler's run is
//! a [`Task`], which signals resume as its waits end. Calls that arrive meanwhile wait in a queue,
//! except for interrupts, which end the task. When the object becomes idle, it sends itself a
//! [`Start`] signal to run the first call that waits.
//!
//! A future cannot be cloned, so a [`Process`] is not saved by a snapshot. Each event puts its
//! [`UndoSteps`] in the undo log, and a task that was taken back rebuilds its future by replay.

mod image;
mod task;
pub(super) mod waker;

use std::any::Any;
use std::cell::Cell;
use std::collections::BTreeMap;
use std::mem;
use std::ptr::NonNull;
use std::sync::Arc;

use smallvec::SmallVec;

use self::task::{Naming, Polled, Task};
use super::activity::{Activity, Arrival, WaitingKey};
use super::effect::{Effect, EventTrace};
use super::erased::{Awaited, ErasedObject, ErasedState};
use super::logs::muted;
use super::names::{Names, ObjectLabel};
use super::saving::owned::SavedState;
use super::scope::Scope;
use super::send::send_now;
use super::signal::{Answer, Asker, Start};
use super::snapshot::{Object, Snapshot, State};
use crate::order::Position;
use crate::store::{
    Cause, Delivery, Payload, Recycled, Retraction, Signal, Undo, UndoLog, prefetch, prefetch_all,
};

/// One run of a handler that waits this often gets a warning, since its log of answers only grows.
pub(crate) const MANY_WAITS: usize = 10_000;

/// The size of a process, which does not depend on the type of its state.
pub(super) const PROCESS_WORDS: usize = 8;

/// An object's state, with its running async handler and the calls that wait for it.
///
/// | State | `task` | `is_starting` | A call | `state` is used by | Entered by |
/// |---|---|---|---|---|---|
/// | Idle | `None` | No | Runs | The process | `new`, `end_task`, `start_first_waiting` |
/// | Starting | `None` | Yes | Waits | The process | `become_idle`, if calls wait; `end_task` |
/// | Busy | `Some` | Either | Waits | The task | `begin` |
/// | Showing | Taken out | Either | Cannot come | The task, if any | [`Showing::of`] |
///
/// An interrupt never waits. That is how a process can become busy while a [`Start`] is on its way.
/// [`UndoSteps::undo`] and `resume` can lead to any of the first three states. Showing lasts only
/// for the call of [`ErasedObject::state`], which then lends out a shared reference to the state.
///
/// The process owns `state` throughout, and drops its task first. A task that has ended may outlive
/// the process in an undo log. It has no future, and does not use its pointer unless it is put
/// back.
pub(super) struct Process<T: Snapshot> {
    /// Owned, as by a box. It lies on the heap because a task's future borrows it, and the process
    /// may move.
    state: NonNull<T>,
    /// In a cell because showing the state takes only `&self`, and may drop or rebuild the future.
    task: Cell<Option<Recycled<Task<T>>>>,
    /// The calls that wait for the object, in the order of their positions.
    waiting: BTreeMap<WaitingKey, Arrival>,
    /// A [`Start`] is on its way, so calls must still queue.
    is_starting: bool,
    /// The task is out of its cell, to show the state.
    is_showing: Cell<bool>,
    /// Only a spawned object has one.
    name: Option<Arc<str>>,
}

// SAFETY: the pointer owns a `T`, as a box would.
unsafe impl<T: Snapshot> Send for Process<T> {}

/// A change to a process, with what it takes to undo it.
enum UndoStep<T: Snapshot> {
    /// A handler that is not async ran. This is the snapshot from before it.
    Ran(Recycled<SavedState<T>>),
    /// A task began.
    Began,
    /// The task logged an answer.
    Woke,
    /// This task returned, was interrupted, or gave way to a restart of its loop.
    Ended(Recycled<Task<T>>),
    /// A call began to wait.
    Queued(Recycled<WaitingKey>),
    /// A waiting call was started or cancelled.
    Unqueued(Recycled<(WaitingKey, Arrival)>),
}

/// The steps of one event. Each is noted before the model's code runs, since that may panic.
struct UndoSteps<T: Snapshot> {
    /// `None` if the event will never be undone.
    steps: Option<SmallVec<[UndoStep<T>; 3]>>,
    was_starting: bool,
}

impl<T: Snapshot> UndoSteps<T> {
    fn note(&mut self, step: impl FnOnce() -> UndoStep<T>) {
        if let Some(steps) = &mut self.steps {
            steps.push(step());
        }
    }
}

impl<T: Object> Undo for UndoSteps<T> {
    fn bytes(&self) -> usize {
        let states = self.steps.iter().flatten().filter_map(|step| match step {
            UndoStep::Ran(before) => Some(&**before),
            UndoStep::Ended(task) => task.start_state(),
            _ => None,
        });
        states.map(|state| state.bytes()).sum()
    }

    fn undo(self, object: &mut dyn Any) {
        let process: &mut Process<T> = object.downcast_mut().expect("an object keeps its type");
        process.is_starting = self.was_starting;
        for step in self.steps.into_iter().flatten().rev() {
            match step {
                UndoStep::Ran(before) => before.into_inner().restore(process.idle_state()),
                UndoStep::Began => process.task.take().expect(HAS_TASK).rewind(),
                UndoStep::Woke => process.task().unlog(),
                UndoStep::Ended(task) => process.task.set(Some(task)),
                UndoStep::Queued(at) => drop(process.waiting.remove(&at)),
                UndoStep::Unqueued(entry) => drop(process.waiting.insert(entry.0, entry.1.clone())),
            }
        }
    }
}

const HAS_TASK: &str = "the process is busy";

fn current_naming() -> Naming {
    Scope::with(|scope| (scope.frame.names.clone(), scope.frame.own_name().cloned()))
}

impl<T: Object> Process<T> {
    pub fn new(state: T, name: Option<Arc<str>>) -> Self {
        Self::boxed(Box::new(state), name)
    }

    pub fn boxed(state: Box<T>, name: Option<Arc<str>>) -> Self {
        const { assert!(size_of::<Self>() <= size_of::<[usize; PROCESS_WORDS]>()) };
        let state = NonNull::from(Box::leak(state));
        Self {
            state,
            task: Cell::new(None),
            waiting: BTreeMap::new(),
            is_starting: false,
            is_showing: Cell::new(false),
            name,
        }
    }

    fn task(&mut self) -> &mut Task<T> {
        self.task.get_mut().as_mut().expect(HAS_TASK)
    }

    fn is_busy(&mut self) -> bool {
        self.task.get_mut().is_some()
    }

    fn idle_state(&mut self) -> &mut T {
        assert!(!self.is_busy());
        // SAFETY: the process owns the state, and only the future of its task ever borrows it.
        unsafe { self.state.as_mut() }
    }

    fn steps(&self, wanted: bool) -> UndoSteps<T> {
        UndoSteps { steps: wanted.then(SmallVec::new), was_starting: self.is_starting }
    }

    fn dispatch(&mut self, payload: Payload, steps: &mut UndoSteps<T>) -> Result<(), Cause> {
        let at = Scope::with(|scope| scope.frame.at);
        match payload.handler().delivery {
            Delivery::Single | Delivery::Simultaneous => {
                let askers = Scope::with(|scope| mem::take(&mut scope.frame.askers));
                self.arrive(at, Arrival { call: payload, askers }, steps)
            }
            Delivery::Signal(Signal::Wake) => {
                self.wake(Answer { wait: at.stamp, value: Box::new(()) }, steps)
            }
            Delivery::Signal(Signal::Answer) => {
                self.wake(payload.into_data().expect("its delivery names its type"), steps)
            }
            Delivery::Signal(Signal::Start) => self.start_first_waiting(steps),
            Delivery::Retraction | Delivery::Birth => {
                unreachable!("these are carried out before they reach a process")
            }
        }
    }

    fn start_first_waiting(&mut self, steps: &mut UndoSteps<T>) -> Result<(), Cause> {
        self.is_starting = false;
        // An interrupt may have come in between, and a cancellation may have emptied the queue.
        if !self.is_busy()
            && let Some((at, arrival)) = self.waiting.pop_first()
        {
            steps.note(|| UndoStep::Unqueued(Recycled::new((at, arrival.clone()))));
            Scope::with(|scope| scope.frame.handler = arrival.call.handler());
            self.start(arrival, steps)?;
        }
        Ok(())
    }

    /// Starts a call, or queues it if it must wait. An interrupt first ends the running task.
    fn arrive(
        &mut self,
        at: Position,
        arrival: Arrival,
        steps: &mut UndoSteps<T>,
    ) -> Result<(), Cause> {
        if arrival.call.handler().interrupts {
            if self.is_busy() && self.revive() {
                self.end_task(steps);
            }
        } else if self.is_busy() || self.is_starting {
            let twin = self.waiting.last_key_value().filter(|((last, _), _)| *last == at);
            let place = (at, twin.map_or(0, |((_, count), _)| count + 1));
            steps.note(|| UndoStep::Queued(Recycled::new(place)));
            self.waiting.insert(place, arrival);
            if self.waiting.len() == 1 && self.is_busy() && self.task().handler().is_endless {
                self.warn(Effect::Starving);
            }
            return Ok(());
        }
        if self.is_busy() { Ok(()) } else { self.start(arrival, steps) }
    }

    /// Runs a call on an object that is not busy: to its end, or if it is async to its first wait.
    fn start(
        &mut self,
        Arrival { call, askers }: Arrival,
        steps: &mut UndoSteps<T>,
    ) -> Result<(), Cause> {
        if call.handler().is_async() {
            let polled = self.begin(call, askers, steps)?;
            return self.follow(polled, steps);
        }
        if !call.handler().reads_only {
            steps.note(|| UndoStep::Ran(Recycled::new(SavedState::of(self.idle_state()))));
        }
        Scope::with(|scope| scope.frame.askers = askers);
        call.run(self.idle_state())?;
        self.become_idle()
    }

    /// Makes the task of an async call, and polls it for the first time.
    fn begin(
        &mut self,
        call: Payload,
        askers: Vec<Asker>,
        steps: &mut UndoSteps<T>,
    ) -> Result<Polled, Cause> {
        assert!(!self.is_busy());
        // SAFETY: the process touches its state only while it has no task, or after `show`. A task
        // that leaves the process has no future, and is not used unless it comes back.
        self.task.set(Some(unsafe { Task::new(self.state, call, askers) }));
        steps.note(|| UndoStep::Began);
        self.task().launch()
    }

    /// Resumes the task with an answer. One that nothing waits for any more is ignored.
    fn wake(&mut self, answer: Answer, steps: &mut UndoSteps<T>) -> Result<(), Cause> {
        if !self.is_busy() {
            return Ok(());
        }
        Scope::with(|scope| scope.frame.handler = self.task().handler());
        if !self.revive() || !self.task().expects(&answer)? {
            return Ok(());
        }
        self.task().log(answer);
        steps.note(|| UndoStep::Woke);
        if self.task().waits_ended() == MANY_WAITS {
            self.warn(Effect::LongLived);
        }
        let polled = self.task().resume()?;
        self.follow(polled, steps)
    }

    /// Holds a warning about the running handler.
    #[cold]
    fn warn(&mut self, warning: fn(EventTrace) -> Effect) {
        let object =
            ObjectLabel { id: Scope::with(|scope| scope.frame.me.id), name: self.name.clone() };
        Scope::hold(0, warning(EventTrace { object, handler: self.task().handler().name }));
    }

    /// Makes sure that the task has a future. If it cannot have one, the event fails.
    fn revive(&mut self) -> bool {
        let revived = self.task().revive(current_naming);
        revived.map_err(|fault| Scope::with(|scope| scope.frame.fail(fault))).is_ok()
    }

    /// Acts on the result of a poll. It restarts a loop that asks for that, and ends the task if
    /// the handler has returned or the object retires.
    fn follow(&mut self, mut polled: Polled, steps: &mut UndoSteps<T>) -> Result<(), Cause> {
        while let Polled::Restarting(call) = polled {
            let askers = self.task().askers.clone();
            self.end_task(steps);
            polled = self.begin(call, askers, steps)?;
        }
        if matches!(polled, Polled::Waiting) && !is_retiring() {
            return Ok(());
        }
        self.end_task(steps);
        self.become_idle()
    }

    fn end_task(&mut self, steps: &mut UndoSteps<T>) {
        self.task().end();
        let task = self.task.take().expect(HAS_TASK);
        steps.note(|| UndoStep::Ended(task));
    }

    /// Sends a [`Start`] if calls wait and none is on its way. Retiring while calls wait is an
    /// error.
    fn become_idle(&mut self) -> Result<(), Cause> {
        let Some((_, first)) = self.waiting.first_key_value() else { return Ok(()) };
        if is_retiring() {
            let waiting = first.call.handler().name;
            return Err(format!(
                "the object retired while a call of `{waiting}` waited for it; retire only when \
                 no more calls can come"
            )
            .into());
        }
        if !mem::replace(&mut self.is_starting, true) {
            send_now(Scope::with(|scope| scope.frame.me), Payload::of_data(Start));
        }
        Ok(())
    }
}

/// Holds the task of a process while its state is made fit to read, and puts it back even after a
/// panic.
struct Showing<'a, T: Snapshot> {
    process: &'a Process<T>,
    task: Option<Recycled<Task<T>>>,
}

impl<'a, T: Snapshot> Showing<'a, T> {
    fn of(process: &'a Process<T>) -> Self {
        assert!(
            !process.is_showing.replace(true),
            "`get` was called for a busy object by code that a `get` of the same object runs, such as \
             a `Drop`; a model's own code must not reach its `Simulation`"
        );
        Self { process, task: process.task.take() }
    }
}

impl<T: Snapshot> Drop for Showing<'_, T> {
    fn drop(&mut self) {
        self.process.task.set(self.task.take());
        self.process.is_showing.set(false);
    }
}

fn is_retiring() -> bool {
    Scope::with(|scope| scope.frame.results.as_ref().is_some_and(|results| results.retire))
}

impl<T: Object> ErasedObject for Process<T> {
    fn receive(&mut self, payload: Payload, log: Option<&mut UndoLog>) {
        let mut steps = self.steps(log.is_some());
        Scope::catching(|| self.dispatch(payload, &mut steps));
        if let Some(log) = log {
            log.put(steps);
        }
    }

    fn retract(&mut self, retraction: &Retraction, log: Option<&mut UndoLog>) {
        let mut steps = self.steps(log.is_some());
        // Each tick of a timer has a position of its own, so all later ones are searched. A
        // simultaneous set counts as having happened once it has formed, so its members cannot be
        // cancelled.
        let last = if retraction.repeats { Position::NEVER } else { retraction.at };
        let retracted =
            self.waiting.extract_if((retraction.at, 0)..=(last, usize::MAX), |(at, _), arrival| {
                at.stamp == retraction.at.stamp
                    && arrival.call.handler().delivery == Delivery::Single
            });
        retracted.for_each(|entry| steps.note(|| UndoStep::Unqueued(Recycled::new(entry))));
        if let Some(log) = log.filter(|_| steps.steps.iter().flatten().next().is_some()) {
            log.put(steps);
        }
    }

    fn state(&self, names: &Arc<Names>) -> &dyn State {
        if let Some(task) = &mut Showing::of(self).task {
            muted(|| task.show(|| (Some(names.clone()), self.name.clone())));
        }
        // SAFETY: the handler cannot run while the process is borrowed, and `show` has dropped its
        // future unless the state has no interior mutability. Showing it again changes nothing.
        unsafe { self.state.as_ref() }
    }

    fn copy(&mut self) -> (Box<dyn ErasedState>, Option<Box<Activity>>) {
        let (state, activity) = self.copy_parts();
        (Box::new(state), activity)
    }

    fn restore_activity(&mut self, activity: Activity) {
        self.resume_activity(activity);
    }

    fn items(&self) -> usize {
        let task = self.task.take();
        let held = task.as_ref().map_or(0, |task| 2 + task.waits_ended());
        self.task.set(task);
        1 + held + self.waiting.len()
    }

    fn prefetch(&mut self, is_fetched: bool) {
        match self.task.get_mut() {
            Some(task) if is_fetched => task.prefetch(),
            Some(task) => prefetch_all(std::ptr::from_ref(&**task).cast(), size_of::<Task<T>>()),
            None => {}
        }
        prefetch(self.state.as_ptr());
    }

    fn name(&self) -> Option<Arc<str>> {
        self.name.clone()
    }

    fn awaited(&mut self, names: &Arc<Names>) -> Option<Awaited> {
        let task = self.task.get_mut().as_mut()?;
        Some(muted(|| task.awaited(|| (Some(names.clone()), self.name.clone()))))
    }
}

impl<T: Snapshot> Drop for Process<T> {
    fn drop(&mut self) {
        if let Some(task) = self.task.take() {
            muted(|| drop(task));
        }
        // SAFETY: the pointer came from a box, and the future that borrowed it is gone.
        drop(unsafe { Box::from_raw(self.state.as_ptr()) });
    }
}
