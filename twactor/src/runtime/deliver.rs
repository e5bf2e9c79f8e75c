//! Delivers one message to its object, and runs the handler.

use std::any::TypeId;

use super::birth::Birth;
use super::effect::{Effect, EventTrace, Fault};
use super::erased::{ObjectMut, ObjectVTable, Received};
use super::frame::{Frame, OwnName};
use super::names::ObjectLabel;
use super::process::{Process, ProcessObject};
use super::scope::Scope;
use super::signal::{Answer, Asker};
use super::task::waits::WaitKey;
use super::value::Value;
use crate::order::Stamp;
use crate::store::{
    Arguments, Delivery, HandlerInfo, Lifecycle, Logged, Message, MessageHeader, Name,
    OwnedSnapshot, Payload, Pool, SendMode, Signal, Slot, UndoLog,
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

/// Whether this is the one handler of a process.
fn is_interrupt(handler: &HandlerInfo) -> bool {
    handler.object == TypeId::of::<Process>() && !handler.launches()
}

/// The name of the object or process that the message in `slot` brings to life, if it does that.
pub(crate) fn name_of_newborn(pool: &Pool, slot: Slot) -> Option<Name> {
    match pool[slot].handler().launches() {
        true => pool.clone_payload(slot).name_of_newborn(),
        false => pool.data::<Birth>(slot).map(Birth::name),
    }
}

impl Payload {
    pub(crate) fn name_of_newborn(&self) -> Option<Name> {
        if !self.handler().launches() {
            return self.args().map(Birth::name);
        }
        Some(self.launch_name().map_or(self.handler().name.into(), |name| name.to_string().into()))
    }
}

impl Frame {
    /// Makes the message with this header the frame's current event.
    #[inline(always)]
    pub fn begin_event(&mut self, header: &MessageHeader) {
        (self.at, self.me.id, self.me.home) = (header.at, header.to, header.home);
        self.handler = header.handler();
    }

    /// Adds an effect with the arguments of a traced event, if they are written to a file.
    pub fn show_arguments(&mut self, pool: &Pool, slot: Slot, others: &[Slot]) {
        if self.names.as_ref().is_some_and(|names| names.shows_arguments) {
            self.results().effects.push(Effect::Arguments(Box::new(pool.clone_set(slot, others))));
        }
    }

    /// Adds an effect that tells a trace which handler of which object is about to run.
    pub fn trace(&mut self, object: &ObjectMut<'_>, pool: &Pool, slot: Slot) {
        let (mut object, handler) =
            (ObjectLabel::of(self.me.id, object.shared()), self.handler.name);
        if object.id.is_spawned() {
            object.name = object.name.or_else(|| name_of_newborn(pool, slot));
        }
        self.results().effects.push(Effect::Trace(EventTrace { object, handler }));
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
            SendMode::Tried { home } => self.note_trying(at.stamp, home),
        }
    }

    #[inline(never)]
    fn note_trying(&mut self, ask: Stamp, home: u32) {
        self.askers.push(Asker::new(ask.marked(), home, self.me));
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
            return self.deliver_otherwise(pool, slot, object, mode);
        };
        // SAFETY: a spawned object has its name there, and the arena is borrowed.
        unsafe { self.set_own_name(OwnName::at(state.name())) };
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

    #[inline(never)]
    fn deliver_otherwise(
        &mut self,
        pool: &mut Pool,
        slot: Slot,
        object: &mut ObjectMut<'_>,
        mode: Mode<'_>,
    ) -> Logged {
        self.deliver_indirectly(pool, slot, object, mode).logged
    }

    /// As [`Self::deliver`], for any message but a call to a living plain object. The end of a wait
    /// takes a fast path of its own.
    #[inline(always)]
    pub fn deliver_indirectly(
        &mut self,
        pool: &mut Pool,
        slot: Slot,
        object: &mut ObjectMut<'_>,
        Mode { arguments, saving }: Mode<'_>,
    ) -> Received {
        debug_assert!(arguments != Arguments::Lend, "only plain objects borrow arguments");
        let (moves, header) = (arguments == Arguments::Move, &pool[slot]);
        let log = if let Saving::Log(log) = saving { Some(log) } else { None };
        let is_final = log.is_none();
        object.core_mut().advance_to(header.at.time);
        let received = match (header.handler().delivery, object.wrapped_parts()) {
            (
                Delivery::Signal(signal @ (Signal::Wake | Signal::Answer)),
                Some((core, entry, erased)),
            ) => {
                core.events = core.events.wrapping_add(1);
                let (wait, mut value) = if signal == Signal::Wake {
                    (WaitKey::of(header.at.stamp), None)
                } else {
                    // SAFETY: the slot is disowned next.
                    unsafe { Answer::receive(pool, slot, moves) }
                };
                if moves {
                    pool.disown(slot);
                }
                let scope = Scope { frame: self, core, pool, waits: None, logging: None };
                // SAFETY: the entry is that of the object, which is borrowed uniquely.
                scope.enter(|| unsafe { (entry.wake)(erased, wait, &mut value, log) })
            }
            _ => self.deliver_payload(pool, slot, object, moves, log),
        };
        if received.items_after == 0 && object.shared().lifecycle() == Lifecycle::Wrapped {
            object.end_life(is_final && self.me.id.is_spawned());
        }
        received
    }

    /// Delivers anything but the end of a wait.
    #[inline(never)]
    fn deliver_payload(
        &mut self,
        pool: &mut Pool,
        slot: Slot,
        object: &mut ObjectMut<'_>,
        moves: bool,
        log: Option<&mut UndoLog>,
    ) -> Received {
        let (delivery, lifecycle) = (pool[slot].handler().delivery, object.shared().lifecycle());
        if !self.askers.is_empty() && is_interrupt(pool[slot].handler()) {
            self.answer_interrupt(pool);
        }
        let is_new = lifecycle == Lifecycle::Vacant && delivery == Delivery::Launch;
        if is_new {
            object.occupy(ObjectVTable::of_process(), ProcessObject::new(true));
        } else if !lifecycle.is_alive() || delivery == Delivery::Birth {
            return self.deliver_to_place(pool, slot, object, moves);
        }
        let (core, erased) = object.parts();
        let erased = erased.expect("a living object has a state");
        core.events = core.events.wrapping_add(1);
        let payload = &mut if moves { pool.take_payload(slot) } else { pool.clone_payload(slot) };
        let scope = Scope { frame: self, core, pool, waits: None, logging: None };
        let received = scope.enter(|| erased.receive(payload, log));
        // Only now, or a long sleep would take the slot, and the next call would touch a new body.
        if moves {
            pool.disown(slot);
        }
        Received { items_before: received.items_before - u32::from(is_new), ..received }
    }

    /// Answers one who has asked for an interrupt.
    #[cold]
    fn answer_interrupt(&mut self, pool: &mut Pool) {
        while let Some(asker) = self.askers.pop() {
            self.answer_for_receiver(pool, asker, Value::new(()));
        }
    }

    /// Delivers a spawn, or a message for an object that is not alive.
    #[inline(always)]
    fn deliver_to_place(
        &mut self,
        pool: &mut Pool,
        slot: Slot,
        object: &mut ObjectMut<'_>,
        moves: bool,
    ) -> Received {
        let (handler, lifecycle) = (pool[slot].handler(), object.shared().lifecycle());
        match handler.delivery {
            Delivery::Birth if lifecycle == Lifecycle::Vacant => {
                pool.take_data::<Birth>(slot, moves).happen(object);
                return Received { items_after: 1, ..Received::nothing(0) };
            }
            Delivery::Birth | Delivery::Launch => self.fail(Fault::Misuse(
                "a spawned object has the 63-bit id of another; spawn it a moment later".into(),
            )),
            Delivery::Signal(_) => {}
            // A process may end at any time, so whoever interrupts it cannot know that it has.
            _ if is_interrupt(handler) => {}
            _ => self.deliver_to_retired(pool, slot),
        }
        moves.then(|| pool.discard(slot));
        Received::nothing(lifecycle.is_alive().into())
    }
}
