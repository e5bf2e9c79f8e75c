//! The pool: where a worker's messages lie, from their sending until they are committed or
//! cancelled.
//!
//! A handler writes what it sends straight into the [`Pool`], and the event queue and the history
//! refer to it by its [`Slot`]. A message has a [`MessageHeader`] of one cache line, and a [`Body`]
//! in a second array. The body is not touched unless the message has arguments, or is a timer or an
//! `ask`.
//!
//! [`MessageBuffer`](buffer::MessageBuffer) moves messages between pools. The pool keeps no order
//! among its messages: that is the job of `partition`.
//!
//! The free list is our own, and not a `slab`. A slab links its free entries through the entries
//! themselves, so freeing or claiming a slot touches a cache line that a stack of slots does not.
//! That makes a large model about a sixth slower on two workers.

pub(super) mod buffer;
pub(super) mod flags;

use std::any::TypeId;
use std::mem::{self, MaybeUninit};
use std::ops::{Index, IndexMut};

use self::flags::EventFlags;
use super::delivery::{Delivery, Signal};
use super::hints::{prefetch, reserve_large};
use super::message::{Identity, Message, Retraction, SendMode};
use super::payload::{Args, EMPTY, HandlerInfo, Internal, Payload};
use super::undo_log::{Span, UndoLog};
use crate::order::{ObjectId, Position, Target, Time};

/// The index of a message in its pool. It stays the same for as long as the message is held.
pub(crate) type Slot = u32;

/// How far a message has come. [`Pool`] has the table of states.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Status {
    Pending,
    Processed,
    /// Cancelled by an event that has not committed.
    Retracted,
    /// Dropped or moved out. Its slot can be freed once the queue has no entry for it.
    Gone,
}

/// All of a message but its arguments and its send mode.
#[repr(C, align(64))]
pub(crate) struct MessageHeader {
    pub at: Position,
    /// Describes the arguments in the body.
    handler: &'static HandlerInfo,
    pub to: ObjectId,
    /// The receiver's [home](Target::home).
    pub home: u32,
    pub status: Status,
    /// The queue has an entry for the event, or is about to get one.
    pub queued: bool,
    pub flags: EventFlags,
}

impl MessageHeader {
    #[inline(always)]
    pub fn handler(&self) -> &'static HandlerInfo {
        self.handler
    }

    pub fn target(&self, simulation: u32) -> Target {
        Target { id: self.to, home: self.home, simulation }
    }

    /// The time of the event that sent it, unless it is a later tick of a timer.
    #[inline]
    pub fn sent_at(&self) -> Time {
        // Neither has a delay. A retraction has the stamp of the event that cancels, and an answer that
        // no handler gives has that of its `ask`.
        if matches!(self.handler.delivery, Delivery::Retraction | Delivery::Signal(Signal::Answer))
        {
            self.at.time
        } else {
            self.at.stamp.time
        }
    }

    #[inline]
    pub fn identity(&self) -> Identity {
        (self.to, self.at.stamp, self.handler().class())
    }

    #[inline(always)]
    pub(super) fn has_body(&self) -> bool {
        self.handler.has_args | self.flags.contains(EventFlags::SEND_MODE)
    }

    /// Whether the message is not pending, and has nothing to drop.
    fn may_be_forgotten(&self) -> bool {
        self.status != Status::Pending
            && (self.handler.drop.is_none() || self.flags.contains(EventFlags::LENT))
    }

    /// Moves the header out, and with it the ownership of the body's arguments. What stays is
    /// `Gone`.
    #[inline(always)]
    fn take(&mut self) -> Self {
        let taken = Self { ..*self };
        (self.handler, self.status) = (&EMPTY, Status::Gone);
        taken
    }
}

/// The rest of a message. Only its header tells which of the fields are initialised.
pub(super) struct Body {
    args: Args,
    send_mode: MaybeUninit<SendMode>,
}

impl Body {
    const fn empty() -> Self {
        Self { args: Args::empty(), send_mode: MaybeUninit::uninit() }
    }
}

/// A worker's messages. Each slot has a header and a body, and the body holds what the header
/// describes.
///
/// | `status` | `queued` | The slot holds | Entered by |
/// |---|---|---|---|
/// | `Pending` | Yes | A message that is yet to run | `put`, `unpack`, `Events::requeue` |
/// | `Processed` | No | An event taken from the queue, or a copy | `Events::pop`, `copy` |
/// | `Processed` | Yes | A later member of a simultaneous set | `Events::take_set` |
/// | `Retracted` | Either | An event that a rollback may bring back | `Events::retract_directly` |
/// | `Gone` | Yes | Nothing, but the queue still points at it | `clear`, in `Events::release` |
/// | Not `Pending` | Either | Nothing: it is free | `free`, `discard`, `take`, `disown`, `pack` |
///
/// In the first four states the slot owns its arguments, unless it has [lent](Self::lend_args)
/// them. In the last two its header describes nothing that needs dropping, so the pool's drop can
/// clear every slot.
///
/// `pack` and `unpack` belong to [`MessageBuffer`](buffer::MessageBuffer). `Events` is the pending
/// set in `partition`, which never searches its queue. When it meets the entry of a message that is
/// not pending, it clears `queued`, and frees the slot if that is `Gone`.
///
/// A header does not tell whether its slot is free. The method `free` leaves it as it was, so it
/// may still say `Processed`.
#[derive(Default)]
pub(crate) struct Pool {
    headers: Vec<MessageHeader>,
    bodies: Vec<Body>,
    free: Vec<Slot>,
    /// Some message has used its body. Until then no body is prefetched.
    has_bodies: bool,
}

impl Index<Slot> for Pool {
    type Output = MessageHeader;

    #[inline(always)]
    fn index(&self, slot: Slot) -> &MessageHeader {
        &self.headers[slot as usize]
    }
}

impl IndexMut<Slot> for Pool {
    #[inline(always)]
    fn index_mut(&mut self, slot: Slot) -> &mut MessageHeader {
        &mut self.headers[slot as usize]
    }
}

impl Pool {
    /// Every slot. A free one is never [`Status::Pending`].
    pub fn headers(&self) -> &[MessageHeader] {
        &self.headers
    }

    #[inline(always)]
    pub fn in_use(&self) -> usize {
        self.headers.len() - self.free.len()
    }

    #[inline(always)]
    pub fn prefetch(&self, slot: Slot) {
        self.prefetch_header(slot);
        if self.has_bodies {
            // All of it, since a body is written whole however small its arguments are.
            let body = self.bodies.as_ptr().wrapping_add(slot as usize).cast::<u8>();
            prefetch(body);
            prefetch(body.wrapping_add(size_of::<Body>() - 1));
        }
    }

    #[inline(always)]
    pub fn prefetch_header(&self, slot: Slot) {
        prefetch(self.headers.as_ptr().wrapping_add(slot as usize));
    }

    /// Starts to fetch the free slot that the fourth message from now will take.
    #[inline(always)]
    pub fn prefetch_free(&self) {
        if let Some(&slot) = self.free.get(self.free.len().wrapping_sub(4)) {
            self.prefetch(slot);
        }
    }

    /// Makes room for `more` messages at once.
    pub fn reserve(&mut self, more: usize) {
        let more = more.saturating_sub(self.free.len());
        reserve_large(&mut self.headers, more);
        if self.bodies.capacity() - self.bodies.len() < more {
            // Only the bodies that are in use are copied, so that the others take no memory.
            let mut larger = Vec::new();
            if self.has_bodies {
                reserve_large(&mut larger, self.headers.capacity());
            } else {
                larger.reserve(self.headers.capacity());
            }
            // SAFETY: there is the room, and a body may be uninitialised.
            unsafe { larger.set_len(self.bodies.len()) };
            for ((header, old), new) in self.headers.iter().zip(&mut self.bodies).zip(&mut larger) {
                if header.has_body() {
                    *new = mem::replace(old, Body::empty());
                }
            }
            self.bodies = larger;
        }
    }

    /// Adds a pending message.
    #[inline(always)]
    pub fn put(&mut self, Message { at, to, send_mode, payload }: Message) -> Slot {
        let (handler, args) = (payload.handler(), payload.into_args());
        let has_send_mode = send_mode != SendMode::Once;
        let mut flags = EventFlags::NONE;
        flags.set(
            EventFlags::SPECIAL,
            matches!(handler.delivery, Delivery::Simultaneous | Delivery::Retraction),
        );
        flags.set(EventFlags::SEND_MODE, has_send_mode);
        flags.set(EventFlags::DISPLACED, matches!(send_mode, SendMode::Every(_)));
        flags.set(EventFlags::AWAITS_GVT, handler.at_gvt);
        let (status, queued) = (Status::Pending, true);
        let slot = self.claim();
        self[slot] = MessageHeader { at, handler, to: to.id, home: to.home, status, queued, flags };
        if handler.has_args {
            self.bodies[slot as usize].args = args;
            self.has_bodies = true;
        }
        if has_send_mode {
            self.bodies[slot as usize].send_mode.write(send_mode);
            self.has_bodies = true;
        }
        slot
    }

    #[inline]
    pub fn send_mode(&self, slot: Slot) -> SendMode {
        if !self[slot].flags.contains(EventFlags::SEND_MODE) {
            return SendMode::Once;
        }
        // SAFETY: `put` wrote the send mode, and a body travels with its header.
        unsafe { self.bodies[slot as usize].send_mode.assume_init() }
    }

    /// Adds a pending message that no handler has just sent.
    #[inline]
    pub fn put_displaced(&mut self, message: Message) -> Slot {
        let slot = self.put(message);
        self[slot].flags.set(EventFlags::DISPLACED, true);
        slot
    }

    /// The data of one of the library's own messages, if that is a `D`.
    #[inline(always)]
    pub fn data<D: Internal>(&self, slot: Slot) -> Option<&D> {
        let handler = self[slot].handler;
        let is_wanted = handler.delivery == D::DELIVERY && handler.args == TypeId::of::<D>();
        // SAFETY: the body holds what the header describes, which is a `D`.
        is_wanted.then(|| unsafe { &*self.bodies[slot as usize].args.value() })
    }

    /// The retraction that a message carries, if it came from `cancel`.
    #[inline]
    pub fn retraction(&self, slot: Slot) -> Option<Retraction> {
        self.data(slot).copied()
    }

    /// Marks the free slots as `Gone`, so that the headers tell which messages are held.
    pub fn mark_free_slots(&mut self) {
        self.free.iter().for_each(|&slot| _ = self.headers[slot as usize].take());
    }

    #[inline]
    pub fn clone_payload(&self, slot: Slot) -> Payload {
        let handler = self[slot].handler;
        // SAFETY: the body holds what the header describes, and so does its clone.
        unsafe { Payload::from_parts(handler, (handler.clone)(&self.bodies[slot as usize].args)) }
    }

    pub fn clone_message(&self, slot: Slot, simulation: u32) -> Message {
        let MessageHeader { at, to: id, home, .. } = self[slot];
        let (send_mode, payload) = (self.send_mode(slot), self.clone_payload(slot));
        Message { at, to: Target { id, home, simulation }, send_mode, payload }
    }

    /// Moves the payload out, and leaves the slot in use.
    #[inline(always)]
    pub fn take_payload(&mut self, slot: Slot) -> Payload {
        let handler = mem::replace(&mut self[slot].handler, &EMPTY);
        // SAFETY: the body holds what the header described, and the header now disowns it.
        unsafe { Payload::from_parts(handler, self.bodies[slot as usize].args.duplicate()) }
    }

    /// A clone of a call, merged with the `others` of its simultaneous set.
    pub fn clone_set(&self, first: Slot, others: &[Slot]) -> Payload {
        let mut set = self.clone_payload(first);
        others.iter().for_each(|&other| set.merge(&self.clone_payload(other)));
        set
    }

    /// Changes the data of a message. Its handler must stay the same.
    pub fn change_payload(&mut self, slot: Slot, change: impl FnOnce(&mut Payload)) {
        let mut payload = self.take_payload(slot);
        change(&mut payload);
        self[slot].handler = payload.handler();
        self.bodies[slot as usize].args = payload.into_args();
    }

    /// A clone of the data of one of the library's own messages. If it `moves`, this gives the data
    /// itself, and frees the slot.
    #[inline(always)]
    pub fn take_data<D: Internal>(&mut self, slot: Slot, moves: bool) -> D {
        let data = self.data::<D>(slot).expect("its delivery names its type");
        if !moves {
            return data.clone();
        }
        // SAFETY: the body holds a `D`, and the header disowns it next.
        let data = unsafe { self.bodies[slot as usize].args.take() };
        self.disown(slot);
        data
    }

    /// Turns an `ask` into a call that nobody waits for.
    #[inline(always)]
    pub fn forget_asker(&mut self, slot: Slot) {
        self[slot].flags.set(EventFlags::SEND_MODE, false);
    }

    /// Moves a message out, and frees its slot.
    #[inline(always)]
    pub fn take(&mut self, slot: Slot, simulation: u32) -> Message {
        let (send_mode, payload) = (self.send_mode(slot), self.take_payload(slot));
        let MessageHeader { at, to: id, home, .. } = self[slot].take();
        self.recycle(slot);
        Message { at, to: Target { id, home, simulation }, send_mode, payload }
    }

    /// Drops a message's arguments and marks it as gone. The slot stays in use.
    #[inline]
    pub fn clear(&mut self, slot: Slot) {
        let header = self[slot].take();
        if let Some(drop) = header.handler.drop.filter(|_| !header.flags.contains(EventFlags::LENT))
        {
            // SAFETY: the body holds what the header described, and the header now disowns it.
            unsafe { drop(&self.bodies[slot as usize].args) }
        }
    }

    /// Drops a message that no queue knows of.
    pub fn discard(&mut self, slot: Slot) {
        self.clear(slot);
        self.free(slot);
    }

    /// Adds a clone of a message that will never run. Lazy cancellation compares later sends with
    /// it.
    pub fn copy_to_compare(&mut self, slot: Slot) -> Slot {
        let copy = self.put(self.clone_message(slot, 0));
        (self[copy].status, self[copy].queued) = (Status::Processed, false);
        copy
    }

    /// Whether two messages are known to be the same, so that one can stand for the other. This is
    /// false for arguments that cannot be compared, even if `a` is `b`.
    pub fn are_same(&self, a: Slot, b: Slot) -> bool {
        let outline = |slot| {
            let &MessageHeader { at, to, home, handler, .. } = &self[slot];
            (at, to, home, handler.marker, self.send_mode(slot))
        };
        let args = |slot| &self.bodies[slot as usize].args;
        // SAFETY: equal markers mean that both bodies hold what the handler describes.
        outline(a) == outline(b) && unsafe { (self[a].handler.are_same)(args(a), args(b)) }
    }

    /// Frees a slot without reading it. Its message must not be pending, and must have nothing to
    /// drop.
    #[inline(always)]
    pub fn free(&mut self, slot: Slot) {
        debug_assert!(self[slot].may_be_forgotten());
        self.recycle(slot);
    }

    /// As [`Self::free`], for many slots.
    #[inline(always)]
    pub fn free_all(&mut self, slots: impl Iterator<Item = Slot> + Clone) {
        debug_assert!(slots.clone().all(|slot| {
            self[slot].may_be_forgotten() && !self[slot].flags.contains(EventFlags::INDEXED)
        }));
        self.free.extend(slots);
    }

    #[inline(always)]
    fn recycle(&mut self, slot: Slot) {
        // An index that still named the slot would take its next message for this one.
        debug_assert!(!self[slot].flags.contains(EventFlags::INDEXED), "freed an indexed event");
        self.free.push(slot);
    }

    /// A pointer to the arguments of a message. It is valid until the next message is added.
    #[inline(always)]
    pub(crate) fn args(&self, slot: Slot) -> *const Args {
        &raw const self.bodies[slot as usize].args
    }

    /// Saves the arguments of a processed message in the log, if they can be, and tells whether
    /// they were. The slot then no longer owns them: its handler must run next, with
    /// [`Arguments::Lend`](super::Arguments::Lend).
    #[inline(never)]
    pub fn lend_args(&mut self, slot: Slot, log: &mut UndoLog) -> bool {
        // SAFETY: the body holds what the header describes.
        let is_lent = unsafe { (self[slot].handler.lend)(self.args(slot), log) };
        self[slot].flags.set(EventFlags::LENT, is_lent);
        is_lent
    }

    /// Takes lent arguments back from the first entry of `span`.
    ///
    /// # Safety
    ///
    /// That is the live entry which [`Self::lend_args`] has made for this message.
    pub unsafe fn take_args_back(&mut self, slot: Slot, log: &mut UndoLog, span: &mut Span) {
        // SAFETY: the caller's promise.
        unsafe { log.undo_first(span, &mut self.bodies[slot as usize].args) };
        self[slot].flags.set(EventFlags::LENT, false);
    }

    /// Frees a slot without dropping its arguments. The caller must take them through
    /// [`Self::args`].
    #[inline(always)]
    pub(crate) fn disown(&mut self, slot: Slot) {
        self[slot].take();
        self.recycle(slot);
    }

    #[inline(always)]
    fn claim(&mut self) -> Slot {
        self.free.pop().unwrap_or_else(|| self.grow())
    }

    #[inline(never)]
    fn grow(&mut self) -> Slot {
        let slot = Slot::try_from(self.headers.len()).expect("a worker holds under 2^32 messages");
        self.reserve(1);
        self.bodies.push(Body::empty());
        self.headers.push(MessageHeader {
            at: Position::NEVER,
            handler: &EMPTY,
            to: ObjectId::OUTSIDE,
            home: 0,
            status: Status::Gone,
            queued: false,
            flags: EventFlags::NONE,
        });
        slot
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        (0..self.headers.len()).for_each(|slot| self.clear(slot as Slot));
    }
}
