//! What a modeller touches, and what one handler run reads and produces.
//!
//! Nothing here knows about rollback. An engine prepares a [`Frame`], has a [`Store`] run a
//! [`Message`] in it, and then decides what becomes of the frame's sends and effects.

mod address;
mod call;
#[doc(hidden)]
pub mod compare;
mod context;
mod effect;
mod frame;
#[doc(hidden)]
pub mod hazards;
mod message;
mod names;
mod object;
mod order;
pub(crate) mod panics;
mod payload;
pub(crate) mod random;
mod store;

pub use address::{Addr, Group};
pub use call::{Call, Port, make_call, make_init, make_port};
pub use context::{Context, ObjectRng};
pub use message::EventId;
pub use object::{
    Cause, Delivery, Handler, Handlers, NotAResult, Returns, SimObject, Snapshot, Storable, Verdict,
};
pub use order::ObjectId;

pub(crate) use address::Target;
pub(crate) use context::FOREIGN_ADDRESS;
pub(crate) use effect::{Effect, Fault, Trace};
pub(crate) use frame::{Core, Frame};
pub(crate) use message::{Message, Withdrawal, check_arrival};
pub(crate) use names::Names;
pub(crate) use order::{Position, Stamp, Time};
pub(crate) use payload::{Arguments, HandlerInfo, Payload};
pub(crate) use store::{Store, new_store};
