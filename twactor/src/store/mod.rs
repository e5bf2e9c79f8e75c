//! Where objects and messages lie.

mod arena;
mod buffer;
mod delivery;
mod hints;
mod message;
mod object_core;
mod payload;
mod pool;
mod recycle;
mod saved;
mod type_name;

pub(crate) use self::arena::{
    ALIGNMENT, Arena, Erase, Lifecycle, ObjectKey, ObjectMut, ObjectRef, ObjectVTable,
};
pub use self::delivery::{Delivery, Signal};
pub(crate) use self::hints::{prefetch, prefetch_all, reserve_large};
pub use self::message::EventId;
pub(crate) use self::message::{Identity, Message, Retraction, SendMode};
pub(crate) use self::object_core::Core;
pub use self::payload::Cause;
pub(crate) use self::payload::{
    AnyFuture, Args, Arguments, EMPTY, HandlerFuture, HandlerInfo, Internal, Payload, Sampling,
    WRONG_TYPE,
};
pub(crate) use self::pool::buffer::MessageBuffer;
pub(crate) use self::pool::{EventFlags, MessageHeader, Pool, Slot, Status};
pub(crate) use self::recycle::{Recycled, boxed};
pub(crate) use self::saved::{Saved, Undo};
pub(crate) use self::type_name::TypeName;
