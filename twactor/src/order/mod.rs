//! The order of events, and random streams.

pub(crate) mod distributions;
mod position;
mod random;
mod wide;

pub use self::position::ObjectId;
pub(crate) use self::position::{Position, Stamp, Time};
pub(crate) use self::random::{Stream, Streams, mix};
pub(crate) use self::wide::Wide;
