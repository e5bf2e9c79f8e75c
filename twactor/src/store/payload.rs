//! Payloads: a handler and its arguments, with their types erased.

use std::any::{Any, TypeId};
use std::error::Error;
use std::marker::PhantomData;
use std::mem::{self, ManuallyDrop};
use std::ptr::NonNull;

use super::abilities::{Abilities, Gained, NOTHING_GAINED};
use super::buffer::Buffer;
use super::delivery::Delivery;
use super::undo_log::UndoLog;
use crate::order::fnv1a;
use crate::sample::{Sample, SampleAny, Sampler};

/// Why a handler failed.
pub type Cause = Box<dyn Error + Send + Sync>;

/// Room for a handler's arguments. Up to 64 bytes lie inline.
pub(crate) type Args = Buffer<8>;

/// What an event does with its arguments.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Arguments {
    /// Hands them to the handler, which uses the message up.
    Move,
    /// Hands over a clone, so that the event can run again.
    Keep,
    /// Hands them over, since the undo log can make them again. The message stays.
    Lend,
}

/// Runs a handler that is not async, given its arguments and a pointer to the state.
pub(crate) type Invoke = unsafe fn(*const Args, Arguments, NonNull<()>) -> Result<(), Cause>;

/// A handler's vtable: all that the layers without its types know about it. Each of the library's
/// own kinds of message has one too.
pub(crate) struct HandlerInfo {
    pub name: &'static str,
    /// A hash of the name that is the same in every release.
    pub name_hash: u64,
    pub delivery: Delivery,
    /// The handler never runs speculatively. It waits until global virtual time (GVT) reaches it.
    pub at_gvt: bool,
    /// The handler cannot change its object, so nothing need be saved.
    pub reads_only: bool,
    /// The handler ends a running async handler, and does not wait behind it.
    pub(crate) interrupts: bool,
    /// The handler's body is one `loop`, which can be restarted from its top.
    pub(crate) loops: bool,
    /// That loop has no way out.
    pub(crate) never_returns: bool,
    /// The handler answers through a token, and not by returning.
    pub(crate) defers: bool,
    /// The call is dropped if its receiver has retired.
    pub(crate) is_mortal: bool,
    /// Those of the receiver's type: as its own blocks tell them, and from its traits.
    pub(crate) abilities: (Abilities, &'static Gained),
    /// The arguments take up room, so their buffer must be copied with the message.
    pub(crate) has_args: bool,
    /// The type of the receiver's state.
    pub(crate) object: TypeId,
    pub object_name: fn() -> &'static str,
    /// Gives the receiver's [`ObjectVTable`](super::ObjectVTable), if it is a spawned object.
    pub(crate) spawned_vtable: fn() -> &'static dyn Any,
    pub(crate) invoke: Invoke,
    /// Saves the arguments in the log for [`Arguments::Lend`], and tells whether it could.
    pub(crate) lend: unsafe fn(*const Args, &mut UndoLog) -> bool,
    /// Moves the arguments of an async handler or a process function into a new task, which it
    /// leaves where the pointer says. No other handler has this.
    pub begin: Option<unsafe fn(&Args, NonNull<()>)>,
    /// A type that stands for this handler alone. Equal markers mean equal types of arguments.
    pub marker: TypeId,
    pub args: TypeId,
    pub(crate) clone: unsafe fn(&Args) -> Args,
    pub(crate) drop: Option<unsafe fn(&Args)>,
    /// `None` for the library's own messages.
    pub(crate) sampling: Option<&'static Sampling>,
    /// Whether two argument lists are known to be the same, for lazy cancellation.
    pub(crate) are_same: unsafe fn(&Args, &Args) -> bool,
    /// Adds the second call's arguments to the first's, which are those of a simultaneous set.
    pub merge: unsafe fn(&Args, &Args),
    /// How many calls the arguments are from. Only those of a simultaneous set are from several.
    pub(crate) calls: unsafe fn(&Args) -> usize,
}

/// How one handler's arguments and answers are sampled.
pub(crate) struct Sampling {
    pub arguments: fn(&Payload, &Sampler) -> Option<Sample>,
    pub answer: (TypeId, SampleAny),
}

impl HandlerInfo {
    /// Describes a message of the library's own, which carries a `D` and calls no handler.
    pub const fn of_data<D: Clone + Send + 'static>(
        name: &'static str,
        delivery: Delivery,
    ) -> Self {
        Self {
            name,
            name_hash: fnv1a(name),
            delivery,
            at_gvt: false,
            reads_only: false,
            interrupts: false,
            loops: false,
            never_returns: false,
            defers: false,
            is_mortal: false,
            abilities: (Abilities::NONE, &NOTHING_GAINED),
            has_args: !Args::is_blank::<D>(),
            // No object has this type, so `invoke` is never reached.
            object: TypeId::of::<Data<D>>(),
            object_name: || "",
            spawned_vtable: || &(),
            invoke: |_, _, _| unreachable!("a message without a handler was run"),
            lend: |_, _| false,
            begin: None,
            marker: TypeId::of::<Data<D>>(),
            args: TypeId::of::<D>(),
            // SAFETY: a payload pairs this description with a buffer that holds a `D`.
            clone: |buffer| Args::new(unsafe { &*buffer.value::<D>() }.clone()),
            drop: Args::dropper::<D>(),
            sampling: None,
            are_same: |_, _| Args::is_blank::<D>(),
            merge: |_, _| {},
            calls: |_| 1,
        }
    }

    #[inline(always)]
    pub const fn of_internal<D: Internal>() -> &'static Self {
        const { &Self::of_data::<D>(D::NAME, D::DELIVERY) }
    }

    /// Whether it describes a process function.
    #[inline(always)]
    pub fn launches(&self) -> bool {
        self.delivery == Delivery::Launch
    }

    /// One of 64 classes into which handlers fall by their names. To find the events that `cancel`
    /// means, a partition indexes only the classes from which the model has cancelled.
    #[inline]
    pub fn class(&self) -> u8 {
        (self.name_hash >> 32) as u8 % 64
    }

    #[inline(always)]
    fn receiver_has(&self, ability: Abilities) -> bool {
        self.abilities.0.contains(ability) || self.abilities.1.get().contains(ability)
    }

    /// Whether the receiver can be busy, so that a call may still be waiting after its time.
    #[inline(always)]
    pub fn may_wait(&self) -> bool {
        self.receiver_has(Abilities::WAITS)
    }

    /// Whether the handler never returns, and nothing can interrupt it.
    pub fn is_endless(&self) -> bool {
        self.never_returns && !self.receiver_has(Abilities::INTERRUPTS)
    }

    #[inline(always)]
    pub fn needs_drop(&self) -> bool {
        self.drop.is_some()
    }

    #[inline(always)]
    pub(crate) fn is_async(&self) -> bool {
        self.begin.is_some()
    }
}

/// The marker of a payload that holds plain data.
struct Data<D>(PhantomData<D>);

/// A handler with its arguments, or the data of one of the library's own messages.
///
/// | State | `buffer` | Entered by |
/// |---|---|---|
/// | Live | Owns what `handler` describes | `new`, `of_data`, `from_parts`, `clone`; `begin` and `take`, with [`EMPTY`] |
/// | Moved out | Its value has a new owner | `into_args`, which `run` uses |
/// | Dropped | Its value is gone | `drop`, which first sets `handler` to [`EMPTY`] |
///
/// The last two consume the payload, so any that can be reached is live. `into_args` skips the
/// drop, and its caller must take the value or keep the buffer with the same `handler`.
pub(crate) struct Payload {
    handler: &'static HandlerInfo,
    buffer: Args,
}

/// Describes a buffer that holds nothing.
pub(crate) static EMPTY: HandlerInfo = HandlerInfo::of_data::<()>("", Delivery::Single);

pub(crate) const WRONG_TYPE: &str = "a call reached an object of another type";

impl Payload {
    /// A message of the library's own.
    #[inline]
    pub(crate) fn of_data<D: Internal>(data: D) -> Self {
        Self { handler: HandlerInfo::of_internal::<D>(), buffer: Args::new(data) }
    }

    /// # Safety
    ///
    /// `buffer` holds what `handler` describes, and nothing else owns that.
    #[inline(always)]
    pub(crate) unsafe fn from_parts(handler: &'static HandlerInfo, buffer: Args) -> Self {
        Self { handler, buffer }
    }

    #[inline(always)]
    pub(super) fn into_args(self) -> Args {
        ManuallyDrop::new(self).buffer.duplicate()
    }

    /// Moves the payload out, and leaves an empty one.
    pub(crate) fn take(&mut self) -> Self {
        mem::replace(self, Self { handler: &EMPTY, buffer: Args::empty() })
    }

    #[inline(always)]
    pub(crate) fn buffer(&mut self) -> &mut Args {
        &mut self.buffer
    }

    /// The data of a message whose [`Delivery`] shows that it holds a `D`.
    pub(crate) fn data<D: Internal>(&self) -> &D {
        self.args().expect("its delivery names its type")
    }

    pub(crate) fn data_mut<D: Internal>(&mut self) -> Option<&mut D> {
        // SAFETY: the buffer holds what the description says, and is borrowed uniquely.
        (self.handler.args == TypeId::of::<D>()).then(|| unsafe { &mut *self.buffer.value() })
    }

    pub(crate) fn args<A: 'static>(&self) -> Option<&A> {
        // SAFETY: the buffer holds what the description says, which is an `A`.
        (self.handler.args == TypeId::of::<A>()).then(|| unsafe { &*self.buffer.value() })
    }

    #[inline(always)]
    pub fn handler(&self) -> &'static HandlerInfo {
        self.handler
    }

    /// Runs a handler that is not async on `object`.
    pub(crate) fn run<T: 'static>(self, object: &mut T) -> Result<(), Cause> {
        let handler = self.handler;
        assert!(handler.object == TypeId::of::<T>(), "{WRONG_TYPE}");
        // SAFETY: the buffer holds this handler's arguments, and the object has its type.
        unsafe {
            (handler.invoke)(&self.into_args(), Arguments::Move, NonNull::from(object).cast())
        }
    }

    /// Makes the task of an async handler of a `T`, or of a process function. The payload is empty
    /// afterwards.
    ///
    /// # Safety
    ///
    /// `place` is a unique pointer to what the [`begin`](HandlerInfo::begin) of those takes.
    #[inline(always)]
    pub(crate) unsafe fn begin<T: 'static>(&mut self, place: NonNull<()>) {
        assert!(self.handler.object == TypeId::of::<T>(), "{WRONG_TYPE}");
        let begin = mem::replace(&mut self.handler, &EMPTY)
            .begin
            .expect("only an async handler has a task");
        // SAFETY: the buffer holds this handler's arguments, which are not used again.
        unsafe { begin(&self.buffer, place) }
    }

    /// How many calls this stands for, which is more than one for a merged simultaneous set.
    pub fn calls(&self) -> usize {
        // SAFETY: the buffer holds what the description says.
        unsafe { (self.handler.calls)(&self.buffer) }
    }

    /// Adds the arguments of another member of a simultaneous set.
    pub fn merge(&mut self, member: &Self) {
        assert!(self.handler.marker == member.handler.marker, "a set mixes handlers");
        // SAFETY: equal markers mean equal types, and `self` is borrowed uniquely.
        unsafe { (self.handler.merge)(&self.buffer, &member.buffer) }
    }
}

/// The data of a message that the library sends for itself.
pub(crate) trait Internal: Clone + Send + 'static {
    const NAME: &'static str;
    const DELIVERY: Delivery;
}

impl Clone for Payload {
    fn clone(&self) -> Self {
        // SAFETY: the buffer holds what the description says.
        Self { handler: self.handler, buffer: unsafe { (self.handler.clone)(&self.buffer) } }
    }
}

impl Drop for Payload {
    #[inline(always)]
    fn drop(&mut self) {
        if let Some(drop) = mem::replace(&mut self.handler, &EMPTY).drop {
            // SAFETY: the buffer holds what the description said, and this is its last use.
            unsafe { drop(&self.buffer) }
        }
    }
}
