//! Runs one event: brings a message to its object, and collects all that the handler does.
//!
//! Each worker has a [`Frame`], which describes the running event and gathers its sends and
//! [`Results`]. [`Frame::deliver`] enters a [`Scope`] and calls the handler. The handler's
//! `Context` finds that scope through a thread-local pointer. Nothing that it does there is final:
//! a send only puts a message in the pool, output is held as an [`Effect`], and an error or a panic
//! becomes a [`Fault`]. [`Fuel`] ends a speculative handler that loops on its context.
//!
//! The arena holds each object as an [`ErasedObject`](erased::ErasedObject), in one of three forms.
//! A [`Plain`](plain::Plain) object is its state, which is saved [by field](savers). An
//! [`AsyncObject`](async_object::AsyncObject) wraps the state of an object that has async handlers,
//! and is *busy* while one is suspended. A [`ProcessObject`](process::ProcessObject) is one run of a
//! process function. The last two keep their futures in a [`Task`], which rolls back by replay.
//!
//! This layer imports `order`, `sample` and `store`. It does not choose the next event, route what
//! was sent, or decide when to save, roll back or commit. Nor does it know the typed API, such as
//! `Addr` and `Context`, which is built on it.

#[cfg(unix)]
pub(crate) mod aborts;
mod activity;
mod async_object;
mod birth;
mod constants;
mod death;
mod deliver;
mod effect;
mod erased;
mod event;
mod frame;
mod fuel;
mod layout;
mod links;
mod log_event;
mod logs;
mod measurement;
mod names;
mod notice;
mod panic_hook;
pub(crate) mod panics;
mod plain;
mod process;
mod reseeding;
mod sampling;
pub(crate) mod savers;
mod saving;
mod scope;
mod send;
mod signal;
mod snapshot;
mod task;
mod value;

pub(crate) use self::activity::{Activity, Notes};
pub(crate) use self::async_object::Beginning;
pub(crate) use self::birth::Birth;
pub(crate) use self::deliver::{Mode, Saving, name_of_newborn};
pub(crate) use self::effect::{Effect, EventTrace, Fault, RECENT_EVENTS, Record, Request, Results};
pub(crate) use self::erased::{
    Arena, Awaited, ErasedState, ObjectMut, ObjectRef, ObjectVTable, Received,
};
pub use self::event::Event;
pub(crate) use self::event::EventKey;
pub(crate) use self::frame::Frame;
pub(crate) use self::fuel::{Fuel, HOLD_COST, READ_COST};
pub(crate) use self::links::{ClockChange, Links};
pub(crate) use self::logs::{Logging, muted};
pub(crate) use self::measurement::{Measurement, check_figure_name};
pub(crate) use self::names::{Names, ObjectLabel, SpawnCheck, UNNAMED};
pub(crate) use self::notice::{Notice, Topic};
pub(crate) use self::panic_hook::PanicHookGuard;
pub(crate) use self::process::Launched;
pub use self::process::Process;
pub(crate) use self::process::launch::{Launch, LaunchHead, LazyName};
pub(crate) use self::reseeding::{NewStream, Salt};
pub use self::savers::Visitor;
pub(crate) use self::savers::{Anchor, Saver};
pub(crate) use self::saving::arguments::lend;
pub(crate) use self::saving::logged::{FieldChange, is_logging, log_change};
#[cfg(test)]
pub(crate) use self::saving::owned::SavedState;
pub(crate) use self::saving::passes::Fields;
pub(crate) use self::scope::{Scope, is_in_handler};
pub(crate) use self::send::{FOREIGN_ADDRESS, after, answer_askers, check_arrival, send};
pub(crate) use self::signal::{Answer, Asker, Start, Unanswered, Wake};
pub use self::snapshot::{Interior, Snapshot, Storable};
pub(crate) use self::snapshot::{Object, State};
pub(crate) use self::task::awaiting::Awaiting;
pub(crate) use self::task::looping::{LoopTop, Looping};
pub(crate) use self::task::waits::{Polling, WaitKey, Waits};
pub(crate) use self::task::waker::is_root;
pub(crate) use self::task::{Script, Task, body_of};
pub(crate) use self::value::{Encoded, Encoder, Value};
