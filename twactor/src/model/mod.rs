//! What a modeller touches, and what one handler run reads and produces.
//!
//! Nothing here decides when to roll back. An engine has a [`Frame`] deliver a message from a
//! [`Pool`] to an object in an [`Arena`], and then decides what becomes of the frame's sends and
//! results, and of what was [`Saved`].

#[cfg(unix)]
pub(crate) mod aborts;
mod address;
mod arena;
mod birth;
mod buffer;
mod call;
#[doc(hidden)]
pub mod compare;
mod context;
mod deliver;
mod draws;
mod effect;
mod erased;
#[doc(hidden)]
pub mod fields;
mod frame;
mod fuel;
#[doc(hidden)]
pub mod hazards;
#[doc(hidden)]
pub mod interior;
mod links;
pub(crate) mod logs;
pub(crate) mod memory;
mod message;
mod names;
mod object;
mod order;
pub(crate) mod panics;
mod payload;
pub mod persist;
mod pool;
mod process;
pub(crate) mod random;
mod recycle;
mod reply;
#[doc(hidden)]
pub mod sample;
mod saved;
pub(crate) mod wide;

pub use address::{Addr, Group};
pub use call::{Call, Port, make_call, make_init, make_port};
pub use context::Context;
pub use draws::ObjectRng;
pub use message::EventId;
pub use object::{
    Cause, Delivery, Handler, Handlers, NotAResult, Returns, SimObject, Snapshot, Storable, Verdict,
};
pub use order::ObjectId;
pub use process::{Pass, Wait};
pub use reply::{Reply, make_reply};

pub(crate) use address::Target;
pub(crate) use arena::{Arena, Lifecycle, ObjectKey, ObjectMut, ObjectRef, ObjectVTable};
pub(crate) use context::FOREIGN_ADDRESS;
pub(crate) use deliver::Mode;
pub(crate) use effect::{Effect, EventTrace, Fault, Request, Results};
pub(crate) use erased::{Awaited, State};
pub(crate) use frame::{Core, Frame, is_in_handler};
pub(crate) use fuel::Fuel;
pub(crate) use links::{ClockChange, Links};
pub(crate) use message::{Identity, Message, Retraction, check_arrival};
pub(crate) use names::{Names, ObjectLabel};
pub(crate) use object::TypeName;
pub(crate) use order::{Position, Stamp, Time};
pub(crate) use payload::{Arguments, HandlerInfo, Payload};
pub(crate) use pool::{EventFlags, MessageBuffer, MessageHeader, Pool, Slot, Status};
pub(crate) use process::MANY_WAITS;
pub(crate) use saved::Saved;
