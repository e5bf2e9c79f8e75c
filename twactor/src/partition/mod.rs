//! Objects with their pending events.

mod counters;
mod directory;
mod events;
mod halt;
mod load;
mod objects;
mod observer;
mod partition;
mod queue;
mod router;
mod rules;

pub(crate) use self::counters::Counters;
pub(crate) use self::directory::{Directory, Location};
pub(crate) use self::events::{Events, Handle};
pub(crate) use self::halt::{Failure, Halt};
pub(crate) use self::load::Load;
pub(crate) use self::observer::{Observation, Observer};
pub(crate) use self::partition::{Committed, Partition};
pub(crate) use self::queue::rung::QueueEntry;
pub(crate) use self::router::{Route, Router};
pub(crate) use self::rules::Rules;
