//! Where objects and messages lie.

mod arena;
mod buffer;
mod hints;
mod message;
mod payload;
mod pool;
mod recycle;
mod saved;

pub(crate) use self::arena::{
    ALIGNMENT, Arena, Lifecycle, ObjectKey, ObjectMut, ObjectRef, ObjectVTable,
};
pub(crate) use self::hints::{prefetch, prefetch_all, reserve_large};
pub use self::message::EventId;
pub(crate) use self::message::{Identity, Message, Retraction, SendMode, check_arrival};
pub(crate) use self::payload::{
    Arguments, EMPTY, HandlerFuture, HandlerInfo, Internal, Payload, WRONG_TYPE, fnv1a,
};
pub(crate) use self::pool::{EventFlags, MessageBuffer, MessageHeader, Pool, Slot, Status};
pub(crate) use self::recycle::Recycled;
pub(crate) use self::saved::{Saved, Undo};
