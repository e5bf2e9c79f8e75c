//! Delivers one message to its object, and runs the handler.

use std::ptr;

use super::birth::Birth;
use super::effect::{Effect, EventTrace, Fault};
use super::erased::ObjectMut;
use super::frame::Frame;
use super::names::ObjectLabel;
use super::scope::Scope;
use super::signal::Asker;
use crate::store::{
    Arguments, Delivery, Lifecycle, Logged, Message, MessageHeader, OwnedSnapshot, Pool, SendMode,
    Slot, UndoLog,
};

/// How an event runs.
pub(crate) struct Mode<'a> {
    /// [`Arguments::Move`] also frees the event's slot.
    pub arguments: Arguments,
    pub saving: Saving<'a>,
}

impl Mode<'_> {
    /// For an event that will never be undone.
    pub const COMMITTED: Self = Self { arguments: Arguments::Move, saving: Saving::None };
}

/// Where to put what undoes an event.
pub(crate) enum Saving<'a> {
    None,
    Log(&'a mut UndoLog),
    /// In a snapshot from which a plain object can coast forward.
    Snapshot(&'a mut Option<OwnedSnapshot>),
}

impl Frame {
    /// Makes the message with this header the frame's current event.
    #[inline(always)]
    pub fn begin_event(&mut self, header: &MessageHeader) {
        (self.at, self.me.id, self.me.home) = (header.at, header.to, header.home);
        self.handler = header.handler();
    }

    /// Adds an effect that tells a trace which handler of which object is about to run.
    pub fn trace(&mut self, object: &ObjectMut<'_>) {
        let trace = EventTrace {
            object: ObjectLabel::of(self.me.id, object.shared()),
            handler: self.handler.name,
        };
        self.results().effects.push(Effect::Trace(trace));
    }

    /// Adds copies of a traced event's calls, if a test compares them.
    pub fn show_calls(&mut self, pool: &Pool, slot: Slot, others: &[Slot]) {
        if self.names.as_ref().is_some_and(|names| names.serialiser.is_some()) {
            let calls = [slot].into_iter().chain(others.iter().copied());
            let calls = calls.map(|slot| Effect::Call(Box::new(pool.clone_payload(slot))));
            self.results().effects.extend(calls);
        }
    }

    /// Sends a timer's next tick, or notes who asks, as the message in `slot` requires.
    #[inline(always)]
    pub fn apply_send_mode(&mut self, pool: &mut Pool, slot: Slot) {
        let at = pool[slot].at;
        match pool.send_mode(slot) {
            SendMode::Once => {}
            send_mode @ SendMode::Every(period) => {
                let (at, payload) = (at.next_tick(period, &self.at), pool.clone_payload(slot));
                self.outbox.push(pool.put(Message { at, to: self.me, send_mode, payload }));
            }
            SendMode::Asked { home } => self.askers.push(Asker::new(at.stamp, home, self.me)),
        }
    }

    /// Forgets what only the latest event needed.
    #[inline]
    pub fn end_event(&mut self) {
        self.askers.clear();
    }

    /// Runs the message in `slot`, and leaves the results in the frame. [`Self::begin_event`] must
    /// have been called for it.
    ///
    /// A call to a living plain object takes the fast path, straight through the handler's vtable.
    #[inline(always)]
    pub fn deliver(
        &mut self,
        pool: &mut Pool,
        slot: Slot,
        object: &mut ObjectMut<'_>,
        mode: Mode<'_>,
    ) -> Logged {
        let handler = pool[slot].handler();
        let Some((core, mut state)) = object.plain_parts(handler.object) else {
            self.deliver_indirectly(pool, slot, object, mode);
            return Logged::NEEDS_CARE;
        };
        // SAFETY: a spawned object has its name there, and the arena is borrowed.
        unsafe { self.set_own_name(state.name()) };
        core.advance_to(self.at.time);
        core.events = core.events.wrapping_add(1);
        if mode.arguments == Arguments::Move {
            pool.disown(slot);
        }
        let (invoke, args, arguments) = (handler.invoke, pool.args(slot), mode.arguments);
        Scope { frame: self, core, pool, waits: None, logging: None }.enter(
            // SAFETY: the state has the handler's type. The arguments are the handler's, have no
            // other owner if they move, and stay in place until the handler sends.
            #[inline(always)]
            || unsafe {
                match mode.saving {
                    Saving::Log(log) => {
                        return state.run_logged(log, invoke, (args, arguments));
                    }
                    Saving::None => Scope::catching(|| invoke(args, arguments, state.pointer())),
                    Saving::Snapshot(snapshot) => Scope::catching(|| {
                        *snapshot = Some(state.snapshot());
                        invoke(args, arguments, state.pointer())
                    }),
                }
                Logged::NEEDS_CARE
            },
        )
    }

    /// The slow path: a spawn, a message for a process, or one for an object that is not alive.
    #[inline(never)]
    fn deliver_indirectly(
        &mut self,
        pool: &mut Pool,
        slot: Slot,
        object: &mut ObjectMut<'_>,
        mode: Mode<'_>,
    ) {
        let payload = match mode.arguments {
            Arguments::Move => pool.take(slot, self.me.simulation).payload,
            Arguments::Keep => pool.clone_payload(slot),
            Arguments::Lend => unreachable!("only the handlers of plain objects borrow arguments"),
        };
        object.core_mut().advance_to(self.at.time);
        let lifecycle = object.shared().lifecycle();
        match (lifecycle, payload.handler().delivery) {
            (Lifecycle::Vacant, Delivery::Birth) => {
                payload.into_data::<Birth>().into_iter().for_each(|birth| birth.happen(object));
            }
            (_, Delivery::Birth) => self.fail(Fault::Misuse(
                "a spawned object has the 63-bit id of another; spawn it a moment later".into(),
            )),
            (Lifecycle::Vacant | Lifecycle::Retired, Delivery::Signal(_)) => {}
            (Lifecycle::Vacant | Lifecycle::Retired, _) => {
                self.fail(Fault::Retired(self.at.stamp.sender))
            }
            (Lifecycle::Plain | Lifecycle::Process, _) => {
                let (core, erased) = object.parts();
                core.events = core.events.wrapping_add(1);
                let erased = erased.expect("a living object has a state");
                let name = erased.name();
                // SAFETY: the name outlives the scope.
                unsafe { self.set_own_name(name.as_ref().map_or(ptr::null(), ptr::from_ref)) };
                let log = if let Saving::Log(log) = mode.saving { Some(log) } else { None };
                Scope { frame: self, core, pool, waits: None, logging: None }
                    .enter(|| erased.receive(payload, log));
            }
        }
    }
}
