//! A handler and its arguments, with their types erased.
//!
//! Small arguments lie inside the payload, so an event costs no allocation. A `Box<dyn …>` would
//! cost one on the sender's thread and free it on the receiver's.

use std::any::TypeId;
use std::cell::UnsafeCell;
use std::marker::PhantomData;
use std::mem::{self, MaybeUninit};

use super::address::Target;
use super::context::Context;
use super::object::{Cause, Delivery, Handler};

/// Holds a value that fits, and a `Box` of one that does not.
///
/// The cell admits arguments with interior mutability, and keeps the payload from being `Sync`.
struct Buffer(UnsafeCell<MaybeUninit<[u64; 6]>>);

impl Buffer {
    const fn fits<A>() -> bool {
        size_of::<A>() <= size_of::<Self>() && align_of::<A>() <= align_of::<Self>()
    }

    #[inline]
    fn new<A: Send>(value: A) -> Self {
        let buffer = Self(UnsafeCell::new(MaybeUninit::uninit()));
        // SAFETY: what is written has the buffer's size and alignment at most.
        unsafe {
            if Self::fits::<A>() {
                buffer.0.get().cast::<A>().write(value);
            } else {
                buffer.0.get().cast::<*mut A>().write(Box::into_raw(Box::new(value)));
            }
        }
        buffer
    }

    /// # Safety
    ///
    /// The buffer was made from an `A`, which has not been taken.
    #[inline]
    unsafe fn value<A>(&self) -> *mut A {
        // SAFETY: `new` wrote a pointer here if the value did not fit.
        if Self::fits::<A>() {
            self.0.get().cast()
        } else {
            unsafe { self.0.get().cast::<*mut A>().read() }
        }
    }

    /// # Safety
    ///
    /// As for [`Self::value`], and the buffer's value is not used again.
    #[inline]
    unsafe fn take<A>(&self) -> A {
        // SAFETY: the value is there, and this is its last use.
        unsafe {
            if Self::fits::<A>() {
                self.value::<A>().read()
            } else {
                *Box::from_raw(self.value::<A>())
            }
        }
    }
}

/// What an event does with its arguments.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Arguments {
    /// Hands them to the handler, which leaves the payload empty.
    Move,
    /// Hands over a clone, so that the event can run again.
    Keep,
}

type Run = unsafe fn(&Buffer, Arguments, *mut (), Target) -> Result<(), Cause>;

/// All that the engines know about a handler.
pub(crate) struct HandlerInfo {
    pub name: &'static str,
    /// A hash of the name that is the same in every release.
    pub name_hash: u64,
    pub delivery: Delivery,
    pub at_gvt: bool,
    /// The marker type, which fixes the type of the arguments.
    marker: TypeId,
    object: TypeId,
    run: Run,
    clone: unsafe fn(&Buffer) -> Buffer,
    drop: Option<unsafe fn(&Buffer)>,
    differ: unsafe fn(&Buffer, &Buffer) -> bool,
    merge: unsafe fn(&Buffer, &Buffer),
}

impl HandlerInfo {
    /// Describes a message of the library's own, which carries a `D` and calls no handler.
    const fn of_data<D: Clone + Send + 'static>(name: &'static str, delivery: Delivery) -> Self {
        Self {
            name,
            name_hash: fnv1a(name),
            delivery,
            at_gvt: false,
            marker: TypeId::of::<Data<D>>(),
            // No object has this type, so `run` is never reached.
            object: TypeId::of::<Data<D>>(),
            run: |_, _, _, _| unreachable!("a message without a handler was run"),
            // SAFETY: a payload pairs this description with a buffer that holds a `D`.
            clone: |buffer| Buffer::new(unsafe { &*buffer.value::<D>() }.clone()),
            drop: if mem::needs_drop::<D>() || !Buffer::fits::<D>() {
                // SAFETY: as above, and the payload is being dropped.
                Some(|buffer| drop(unsafe { buffer.take::<D>() }))
            } else {
                None
            },
            differ: |_, _| false,
            merge: |_, _| {},
        }
    }

    const fn of<H: Handler>() -> Self {
        Self {
            at_gvt: H::AT_GVT,
            marker: TypeId::of::<H>(),
            object: TypeId::of::<H::Object>(),
            run: run::<H>,
            // SAFETY: `Payload::differs_from` checked that both buffers hold `H::Args`.
            differ: |a, b| unsafe { H::differ(&*a.value(), &*b.value()) },
            // SAFETY: `Payload::merge` checked the same, and has the first buffer to itself.
            merge: |set, member| unsafe { H::merge(&mut *set.value(), &*member.value()) },
            ..Self::of_data::<H::Args>(H::NAME, H::DELIVERY)
        }
    }

    /// One of 64 classes. Only events of a class that a model has cancelled from are indexed.
    #[inline]
    pub fn class(&self) -> u8 {
        (self.name_hash >> 32) as u8 % 64
    }
}

/// The marker of a payload that holds plain data.
struct Data<D>(PhantomData<D>);

const fn fnv1a(text: &str) -> u64 {
    let (mut hash, mut rest) = (0xcbf2_9ce4_8422_2325_u64, text.as_bytes());
    while let [byte, tail @ ..] = rest {
        hash = (hash ^ *byte as u64).wrapping_mul(0x100_0000_01b3);
        rest = tail;
    }
    hash
}

/// # Safety
///
/// `buffer` holds `H::Args`, which is not used again after [`Arguments::Move`]. `object` is a
/// unique pointer to an `H::Object`.
unsafe fn run<H: Handler>(
    buffer: &Buffer,
    arguments: Arguments,
    object: *mut (),
    me: Target,
) -> Result<(), Cause> {
    // SAFETY: the caller's promises.
    let (object, args) = unsafe {
        let args = match arguments {
            Arguments::Move => buffer.take::<H::Args>(),
            Arguments::Keep => (*buffer.value::<H::Args>()).clone(),
        };
        (&mut *object.cast::<H::Object>(), args)
    };
    H::run(object, &Context::new(me), args).map(drop)
}

/// A handler with its arguments. The buffer always holds what `handler` describes.
pub(crate) struct Payload {
    handler: &'static HandlerInfo,
    buffer: Buffer,
}

static EMPTY: HandlerInfo = HandlerInfo::of_data::<()>("", Delivery::Single);

impl Payload {
    #[inline]
    pub fn new<H: Handler>(args: H::Args) -> Self {
        Self { handler: const { &HandlerInfo::of::<H>() }, buffer: Buffer::new(args) }
    }

    /// A message of the library's own, which [`Self::data`] reads back.
    pub fn of_data<D: Internal>(data: D) -> Self {
        let handler = const { &HandlerInfo::of_data::<D>(D::NAME, D::DELIVERY) };
        Self { handler, buffer: Buffer::new(data) }
    }

    pub fn data<D: Internal>(&self) -> Option<&D> {
        let holds = self.handler.marker == TypeId::of::<Data<D>>();
        // SAFETY: only a payload that holds a `D` has this marker.
        holds.then(|| unsafe { &*self.buffer.value::<D>() })
    }

    #[inline]
    pub fn handler(&self) -> &'static HandlerInfo {
        self.handler
    }

    /// Runs the handler on `object`, whose address is `me`.
    #[inline]
    pub fn run<T: 'static>(
        &mut self,
        arguments: Arguments,
        object: &mut T,
        me: Target,
    ) -> Result<(), Cause> {
        let handler = self.handler;
        assert!(handler.object == TypeId::of::<T>(), "a call reached an object of another type");
        if arguments == Arguments::Move {
            self.handler = &EMPTY;
        }
        // SAFETY: the buffer holds this handler's arguments, and the object has its type. If the
        // arguments move, the payload is already marked as empty.
        unsafe { (handler.run)(&self.buffer, arguments, std::ptr::from_mut(object).cast(), me) }
    }

    /// Moves the payload out, and leaves an empty one.
    pub fn take(&mut self) -> Self {
        mem::replace(self, Self { handler: &EMPTY, buffer: Buffer::new(()) })
    }

    /// Drops the arguments.
    #[inline]
    pub fn clear(&mut self) {
        if let Some(drop) = mem::replace(&mut self.handler, &EMPTY).drop {
            // SAFETY: the buffer holds what the old description said, and is now marked as empty.
            unsafe { drop(&self.buffer) }
        }
    }

    /// Whether the handlers or their arguments are seen to differ.
    pub fn differs_from(&self, other: &Self) -> bool {
        self.handler.marker != other.handler.marker
            // SAFETY: equal markers mean equal types.
            || unsafe { (self.handler.differ)(&self.buffer, &other.buffer) }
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
    #[inline]
    fn drop(&mut self) {
        self.clear();
    }
}
