//! The memory of objects, messages and saved states, with their types erased.
//!
//! A worker holds objects and messages of many types, and runs millions of events a second. So this
//! layer keeps them in flat arrays, and makes no allocation for a typical event. Most of the
//! crate's unsafe code is here, and each unsafe type has a table of its states.
//!
//! | Type | Holds | Reached by |
//! |---|---|---|
//! | [`Arena`] | A worker's objects, each with its [`Core`] | [`ObjectKey`] |
//! | [`Pool`] | A worker's messages, pending or processed | [`Slot`] |
//! | [`MessageBuffer`] | Messages that are moving between two pools | The order packed |
//! | [`UndoLog`] | What undoes a worker's events, such as saved states | [`LogPlace`] |
//!
//! Outside a pool, a message is a [`Message`]. Its [`Payload`] pairs the arguments with a
//! [`HandlerInfo`], the vtable that knows their type. Arguments lie inline in a
//! [`Buffer`] if they are small, and otherwise in a box from [`recycle`].
//!
//! This layer imports only `order` and `sample`. It reaches the model's code through vtables, and
//! knows nothing of `Context`, the event queue or when to roll back.

mod abilities;
mod arena;
mod bit_set;
mod buffer;
mod delivery;
mod hints;
mod history_meta;
mod message;
mod object_core;
mod payload;
mod plain_state;
mod pool;
mod ready_made;
mod recycle;
mod state_vtable;
mod type_name;
mod undo_log;
mod wait_kind;

pub use self::abilities::{Abilities, Gained};
pub(crate) use self::arena::{
    ALIGNMENT, Arena, Erase, Erased, Lifecycle, ObjectKey, ObjectMut, ObjectRef, ObjectVTable,
};
pub(crate) use self::bit_set::bit_set;
pub(crate) use self::buffer::Buffer;
pub use self::delivery::{Delivery, Signal};
pub(crate) use self::hints::{prefetch, prefetch_all, prefetch_for_writing, reserve_large};
pub(crate) use self::history_meta::HistoryMeta;
pub use self::message::EventId;
pub(crate) use self::message::{Identity, Message, Retraction, SendMode, SlotHint};
pub(crate) use self::object_core::Core;
pub use self::payload::Cause;
pub(crate) use self::payload::{
    Args, Arguments, EMPTY, HandlerInfo, Internal, Invoke, Payload, Sampling, WRONG_TYPE,
};
pub(crate) use self::plain_state::{Name, PlainForm};
pub(crate) use self::pool::buffer::MessageBuffer;
pub(crate) use self::pool::flags::EventFlags;
pub(crate) use self::pool::{MessageHeader, Pool, Slot, Status};
pub(crate) use self::ready_made::{Idling, Operation, ReadyMade, Servers, TWACTOR_0_1_READY_MADE};
pub(crate) use self::recycle::{Recycled, boxed, boxed_with, unboxed};
pub(crate) use self::state_vtable::{AnySnapshot, Logged, OwnedSnapshot, StateVTable};
pub(crate) use self::type_name::TypeName;
pub(crate) use self::undo_log::{EntryType, LogPlace, Span, Undo, UndoLog, counted};
pub(crate) use self::wait_kind::WaitKind;
