//! The order of events, and random streams.

pub(crate) mod distributions;
mod hash;
mod ids;
mod position;
mod random;
mod time;
mod wide;

pub(crate) use self::hash::{fnv1a, mix};
pub use self::ids::ObjectId;
pub(crate) use self::ids::{Stamp, Target};
pub(crate) use self::position::Position;
pub(crate) use self::random::{Stream, Streams};
pub(crate) use self::time::Time;
pub(crate) use self::wide::Wide;
