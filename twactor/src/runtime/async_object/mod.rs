//! Objects that have async handlers. A mortal object with deferred ones takes this form too, for
//! its [`debts`].
//!
//! From the start of an async handler until it returns, its object is *busy*. Signals resume the
//! handler's [`Run`] as its waits end. Calls that arrive meanwhile wait in a queue, except for
//! interrupts, which end the run. When the object becomes idle, it sends itself a [`Start`] signal
//! to run the first call that waits.
//!
//! A future cannot be cloned, so an [`AsyncObject`] is not saved by a snapshot. Each event puts its
//! [`Steps`] in the undo log, and a run that was taken back rebuilds its future by replay.

mod debts;
mod run;
mod undo;

use std::any::Any;
use std::cell::Cell;
use std::mem;
use std::ptr::NonNull;
use std::sync::Arc;

use self::debts::Creditors;
pub(crate) use self::run::Beginning;
use self::run::Run;
use self::undo::{Step, Steps};
use super::activity::{Activity, Arrival, Waiting, WaitingKey};
use super::effect::Effect;
use super::erased::{Awaited, ErasedObject, ErasedState, Received, WRAPPER_BYTES};
use super::frame::OwnName;
use super::logs::muted;
use super::names::Names;
use super::saving::owned::SavedState;
use super::scope::Scope;
use super::send::send_now;
use super::signal::{Asker, Start};
use super::snapshot::{Object, Snapshot, State};
use super::task::waits::WaitKey;
use super::task::{Naming, Polled};
use super::value::Value;
use crate::order::{Position, Stream};
use crate::store::{
    Cause, Delivery, Name, Payload, Recycled, Retraction, Signal, UndoLog, WRONG_TYPE, prefetch,
};

/// What an object has yet to deal with.
#[derive(Default)]
struct Backlog {
    waiting: Waiting,
    creditors: Creditors,
}

/// An object's state, with its running async handler and the calls that wait for it.
///
/// | State | `run` | `is_starting` | A call | `state` is used by | Entered by |
/// |---|---|---|---|---|---|
/// | Idle | `None` | No | Runs | The object | `new`, `end_run`, `start_first_waiting` |
/// | Starting | `None` | Yes | Waits | The object | `become_idle`, if calls wait; `end_run` |
/// | Busy | `Some` | Either | Waits | The run | `start` |
/// | Showing | Taken out | Either | Cannot come | The run, if any | [`Showing::of`] |
///
/// An interrupt never waits. That is how an object can become busy while a [`Start`] is on its way.
/// Undoing [`Steps`] and `restore_activity` can lead to any of the first three states. Showing lasts
/// only for the call of [`ErasedObject::state`], which then lends out a shared reference to the
/// state.
///
/// The object owns `state` throughout, and drops its run first. A run that has ended may outlive
/// the object in an undo log. It has no future, and does not use its pointer unless it is put back.
pub(super) struct AsyncObject<T: Snapshot> {
    /// Owned, as by a box. It lies on the heap because a future borrows it, and the object may move.
    state: NonNull<T>,
    /// In a cell because showing the state takes only `&self`, and may drop or rebuild the future.
    run: Cell<Option<Recycled<Run<T>>>>,
    /// `None` until a call has waited, or the object has had a creditor.
    backlog: Option<Box<Backlog>>,
    /// A [`Start`] is on its way, so calls must still queue.
    is_starting: bool,
    /// The run is out of its cell, to show the state.
    is_showing: Cell<bool>,
    /// Only a spawned object has one.
    name: Option<Name>,
}

// SAFETY: the pointer owns a `T`, as a box would.
unsafe impl<T: Snapshot> Send for AsyncObject<T> {}

const IS_BUSY: &str = "the object is busy";

/// The macro refuses this within one `impl` block, but cannot see a type's other blocks.
const CANNOT_WAIT: &str = "the object is busy, and a call that waits for it cannot be held until GVT; \
    give this `at_gvt` handler an object without async handlers";

/// A copy keeps the creditors as one more waiting call with this key, so other objects take no room
/// for them in a checkpoint.
const CREDITORS: WaitingKey = (Position::NEVER, 0);

impl<T: Object> AsyncObject<T> {
    #[inline]
    pub fn new(state: Box<T>, name: Option<Name>) -> Self {
        const { assert!(size_of::<Self>() <= WRAPPER_BYTES) };
        let (state, run, is_showing) = (NonNull::from(Box::leak(state)), None.into(), false.into());
        Self { state, run, backlog: None, is_starting: false, is_showing, name }
    }

    #[inline(always)]
    fn run(&mut self) -> &mut Run<T> {
        self.run.get_mut().as_mut().expect(IS_BUSY)
    }

    #[inline(always)]
    fn is_busy(&mut self) -> bool {
        self.run.get_mut().is_some()
    }

    fn waiting(&mut self) -> &mut Waiting {
        &mut self.backlog.get_or_insert_default().waiting
    }

    fn idle_state(&mut self) -> &mut T {
        assert!(!self.is_busy());
        // SAFETY: the object owns the state, and only the future of its run ever borrows it.
        unsafe { self.state.as_mut() }
    }

    #[inline(always)]
    fn own_name(&self) -> OwnName {
        self.name.as_ref().map_or(OwnName::NONE, |name| OwnName::at(name))
    }

    /// Runs `event` in the current scope, and logs its steps.
    #[inline(always)]
    fn handle(
        &mut self,
        log: Option<&mut UndoLog>,
        event: impl FnOnce(&mut Self, &mut Steps<T>) -> Result<(), Cause>,
    ) -> Received {
        let (items_before, mut steps) = (self.items() as u32, Steps::new(self, log.is_some()));
        // SAFETY: the reference ends here, and the object outlives the event.
        unsafe { Scope::current().frame.set_own_name(self.own_name()) };
        Scope::catching(
            #[inline(always)]
            || event(self, &mut steps),
        );
        if self.backlog.as_ref().is_some_and(|own| !own.creditors.is_empty()) {
            self.strike_answered(&mut steps);
        }
        Received { items_before, items_after: self.items() as u32, logged: steps.put_in(log) }
    }

    fn start_first_waiting(&mut self, steps: &mut Steps<T>) -> Result<(), Cause> {
        self.is_starting = false;
        // An interrupt may have come in between, and a cancellation may have emptied the queue.
        if !self.is_busy()
            && let Some((at, mut arrival)) = self.waiting().pop_first()
        {
            steps.note(|| Step::Unqueued(Recycled::new((at, arrival.clone()))));
            Scope::with(|scope| scope.frame.handler = arrival.call.handler());
            self.start(&mut arrival.call, arrival.askers, steps)?;
        }
        Ok(())
    }

    /// Starts a call, or queues it if it must wait. An interrupt first ends the running handler.
    #[inline(always)]
    fn arrive(&mut self, call: &mut Payload, steps: &mut Steps<T>) -> Result<(), Cause> {
        let askers = Scope::with(|scope| match &mut scope.frame.askers {
            askers if askers.is_empty() => Vec::new(),
            askers => mem::take(askers),
        });
        if call.handler().interrupts {
            if self.is_busy() && self.run().is_revived() {
                self.end_run(false, steps);
            }
        } else if self.is_busy() || self.is_starting {
            if call.handler().at_gvt {
                return Err(CANNOT_WAIT.into());
            }
            self.queue(Arrival { call: call.take(), askers }, steps);
            return Ok(());
        }
        if self.is_busy() { Ok(()) } else { self.start(call, askers, steps) }
    }

    #[inline(never)]
    fn queue(&mut self, arrival: Arrival, steps: &mut Steps<T>) {
        let (at, waiting) = (Scope::with(|scope| scope.frame.at), self.waiting());
        let twin = waiting.last_key_value().filter(|((last, _), _)| *last == at);
        let place = (at, twin.map_or(0, |((_, count), _)| count + 1));
        steps.note(|| Step::Queued(Recycled::new(place)));
        waiting.insert(place, arrival);
        if waiting.len() == 1 && self.is_busy() && self.run().task.handler.is_endless() {
            self.run().task.warn(Effect::Starving);
        }
    }

    /// Runs a call on an object that is not busy: to its end, or if it is async to its first wait.
    #[inline]
    fn start(
        &mut self,
        call: &mut Payload,
        askers: Vec<Asker>,
        steps: &mut Steps<T>,
    ) -> Result<(), Cause> {
        // An object that is plain by its type may lie in this form by chance, and must act the same.
        if call.handler().defers && (call.handler().is_mortal || call.handler().may_wait()) {
            self.owe(&askers, steps);
        }
        if call.handler().is_async() {
            let (me, started, core) = Scope::with(|scope| {
                (scope.frame.me, (scope.frame.at.time, scope.frame.at.depth()), scope.core.clone())
            });
            assert!(!self.is_busy());
            // SAFETY: the object touches its state only while it has no run, or after `show`. A run
            // that leaves the object has no future, and is not used unless it comes back.
            self.run
                .set(Some(unsafe { Run::new(self.state, (call, askers), (me, started, &core)) }));
            steps.note_beginning();
            let polled = self.run().launch()?;
            return self.follow(polled, steps);
        }
        if !call.handler().reads_only {
            steps.note(|| Step::Ran(Recycled::new(SavedState::of(self.idle_state()))));
        }
        Scope::set_askers(&askers);
        call.take().run(self.idle_state())?;
        self.become_idle(steps)
    }

    /// Acts on the result of a poll, unless the handler simply waits again.
    #[inline(always)]
    fn follow(&mut self, polled: Polled, steps: &mut Steps<T>) -> Result<(), Cause> {
        if polled == Polled::Waiting && !Scope::is_retiring() {
            return Ok(());
        }
        self.restart_or_end(polled, steps)
    }

    #[inline(never)]
    fn restart_or_end(&mut self, mut polled: Polled, steps: &mut Steps<T>) -> Result<(), Cause> {
        if polled == Polled::Turned {
            let is_wanted = steps.are_wanted;
            let keep = |pass| steps.note(|| Step::Restarted(Recycled::new(pass)));
            self.run().restart(is_wanted.then_some(keep));
            polled = self.run().launch()?;
            if polled == Polled::Waiting && !Scope::is_retiring() {
                return Ok(());
            }
        }
        self.end_run(polled == Polled::Returned, steps);
        self.become_idle(steps)
    }

    #[inline]
    fn end_run(&mut self, has_returned: bool, steps: &mut Steps<T>) {
        self.run().task.end();
        let run = self.run.take().expect(IS_BUSY);
        if !has_returned && !run.askers.is_empty() {
            self.default_on(&run.askers, run.task.handler.defers, steps);
        }
        steps.note(|| Step::Ended(run));
    }

    /// Sends a [`Start`] if calls wait and none is on its way, unless the object retires.
    #[inline]
    fn become_idle(&mut self, steps: &mut Steps<T>) -> Result<(), Cause> {
        let Some(backlog) = &self.backlog else { return Ok(()) };
        if Scope::is_retiring() {
            return self.wind_up(steps);
        }
        if !backlog.waiting.is_empty() && !mem::replace(&mut self.is_starting, true) {
            send_now(Scope::with(|scope| scope.frame.me), Payload::of_data(Start));
        }
        Ok(())
    }
}

/// Holds the run of an object while its state is made fit to read, and puts it back even after a
/// panic.
struct Showing<'a, T: Snapshot> {
    object: &'a AsyncObject<T>,
    run: Option<Recycled<Run<T>>>,
}

impl<'a, T: Snapshot> Showing<'a, T> {
    fn of(object: &'a AsyncObject<T>) -> Self {
        assert!(
            !object.is_showing.replace(true),
            "`get` was called for a busy object by code that a `get` of the same object runs, such as \
             a `Drop`; a model's own code must not reach its `Simulation`"
        );
        Self { object, run: object.run.take() }
    }
}

impl<T: Snapshot> Drop for Showing<'_, T> {
    fn drop(&mut self) {
        self.object.run.set(self.run.take());
        self.object.is_showing.set(false);
    }
}

impl<T: Object> ErasedObject for AsyncObject<T> {
    fn receive(&mut self, payload: &mut Payload, log: Option<&mut UndoLog>) -> Received {
        self.handle(log, |object, steps| match payload.handler().delivery {
            Delivery::Single | Delivery::Simultaneous => object.arrive(payload, steps),
            Delivery::Signal(Signal::Start) => object.start_first_waiting(steps),
            _ => Err(WRONG_TYPE.into()),
        })
    }

    #[inline(always)]
    fn wake(
        &mut self,
        wait: WaitKey,
        value: &mut Option<Value>,
        log: Option<&mut UndoLog>,
    ) -> Received {
        self.handle(
            log,
            #[inline(always)]
            |object, steps| {
                let Some(run) = object.run.get_mut() else { return Ok(()) };
                // SAFETY: the reference ends here.
                unsafe { Scope::current() }.frame.handler = run.task.handler;
                let polled = run.wake(wait, value, &mut steps.resumed)?;
                object.follow(polled, steps)
            },
        )
    }

    fn retract(&mut self, retraction: &Retraction, log: Option<&mut UndoLog>) {
        let mut steps = Steps::new(self, log.is_some());
        let Some(Backlog { waiting, .. }) = self.backlog.as_deref_mut() else { return };
        // Each tick of a timer has a position of its own, so all later ones are searched. A
        // simultaneous set counts as having happened once it has formed, so its members cannot be
        // cancelled.
        let last = if retraction.repeats { Position::NEVER } else { retraction.at };
        let retracted =
            waiting.extract_if((retraction.at, 0)..=(last, usize::MAX), |(at, _), arrival| {
                at.stamp == retraction.at.stamp
                    && arrival.call.handler().delivery == Delivery::Single
            });
        retracted.for_each(|entry| steps.note(|| Step::Unqueued(Recycled::new(entry))));
        if !steps.is_empty() {
            steps.put_in(log);
        }
    }

    fn state(&self, names: &Arc<Names>) -> &dyn State {
        if let Some(run) = &mut Showing::of(self).run {
            muted(|| run.show(Naming(Some(names.clone()), self.own_name())));
        }
        // SAFETY: the handler cannot run while the object is borrowed, and `show` has dropped its
        // future unless the state has no interior mutability. Showing it again changes nothing.
        unsafe { self.state.as_ref() }
    }

    fn state_mut(&mut self) -> Option<&mut dyn Any> {
        if self.is_busy() { None } else { Some(self.idle_state()) }
    }

    fn running_call(&self) -> Option<Payload> {
        Showing::of(self).run.as_ref().map(|run| run.task.body.call())
    }

    fn waiting_calls(&self) -> Option<&Waiting> {
        self.backlog.as_ref().map(|own| &own.waiting)
    }

    fn note_new_stream(&mut self, stream: &Stream) {
        self.run.get_mut().iter_mut().for_each(|run| run.task.note_new_stream(stream));
    }

    fn copy(&mut self) -> (Box<dyn ErasedState>, Option<Box<Activity>>) {
        let (state, task) = match self.run.get_mut().as_mut().map(|run| run.copy()) {
            Some((state, replay)) => (state, Some(replay)),
            None => (self.idle_state().copy(), None),
        };
        let waiting = self.backlog.iter().flat_map(|own| &own.waiting);
        let mut waiting: Vec<_> = waiting.map(|(at, call)| (*at, call.clone())).collect();
        if let Some(creditors) =
            self.backlog.as_ref().map(|own| &own.creditors).filter(|all| !all.is_empty())
        {
            let askers = creditors.values().copied().collect();
            waiting.push((CREDITORS, Arrival { call: Payload::of_data(Start), askers }));
        }
        let is_active = task.is_some() || !waiting.is_empty() || self.is_starting;
        let activity = Activity { task, waiting, is_starting: self.is_starting };
        (Box::new(state), is_active.then(|| Box::new(activity)))
    }

    fn restore_activity(&mut self, Activity { task, mut waiting, is_starting }: Activity) {
        assert!(!self.is_busy());
        if let Some((_, Arrival { askers, .. })) = waiting.pop_if(|(key, _)| *key == CREDITORS) {
            self.creditors().extend(askers.into_iter().map(|asker| (asker.wait, asker)));
        }
        self.run.set(task.map(|mut replay| {
            let origin = (replay.me, replay.started, &replay.core);
            // SAFETY: as in `Self::start`.
            let mut run =
                unsafe { Run::new(self.state, (&mut replay.call, replay.askers), origin) };
            run.task.restore(replay.log);
            run
        }));
        if !waiting.is_empty() {
            *self.waiting() = waiting.into_iter().collect();
        }
        self.is_starting = is_starting;
    }

    #[inline(always)]
    fn items(&self) -> usize {
        // SAFETY: nothing else runs while the cell is read.
        let run = unsafe { &*self.run.as_ptr() };
        let waiting = self.backlog.as_ref().map_or(0, |own| own.waiting.len());
        1 + run.as_ref().map_or(0, |run| run.task.items()) + waiting
    }

    #[inline(always)]
    fn prefetch(&mut self, is_fetched: bool) {
        match self.run.get_mut() {
            Some(run) if is_fetched => run.task.log.prefetch(),
            Some(run) => run.prefetch(),
            None => {}
        }
        prefetch(self.state.as_ptr());
    }

    fn name(&self) -> Option<Name> {
        self.name.clone()
    }

    fn awaited(&mut self, names: &Arc<Names>) -> Option<Awaited> {
        let naming = Naming(Some(names.clone()), self.own_name());
        let run = self.run.get_mut().as_mut()?;
        Some(muted(|| run.awaited(naming)))
    }
}

impl<T: Snapshot> Drop for AsyncObject<T> {
    #[inline]
    fn drop(&mut self) {
        if let Some(mut run) = self.run.take() {
            muted(move || run.evict());
        }
        // SAFETY: the pointer came from a box, and the future that borrowed it is gone.
        drop(Recycled::from(unsafe { Box::from_raw(self.state.as_ptr()) }));
    }
}
