//! What runs a handler.

#[cfg(unix)]
pub(crate) mod aborts;
mod birth;
mod deliver;
mod effect;
mod erased;
mod frame;
mod fuel;
mod links;
mod logs;
mod names;
pub(crate) mod panics;
pub(crate) mod process;

pub(crate) use self::birth::{Birth, ErasedState};
pub(crate) use self::deliver::Mode;
pub(crate) use self::effect::{Effect, EventTrace, Fault, Request, Results};
pub(crate) use self::erased::{Awaited, ErasedObject, Plain, State};
pub(crate) use self::frame::{Core, Frame, Scope, is_in_handler};
pub(crate) use self::fuel::{Fuel, HOLD_COST, READ_COST};
pub(crate) use self::links::{ClockChange, Links};
pub(crate) use self::logs::{Logging, muted};
pub(crate) use self::names::{Names, ObjectLabel};
pub(crate) use self::process::activity::Activity;
pub(crate) use self::process::waits::{Looping, Stage, is_root};
pub(crate) use self::process::{MANY_WAITS, Start};
