//! Times, identities, the order of events, and random numbers: all that fixes a run's history.
//!
//! Every engine must commit the same events in the same order, so no tie is left to chance. A
//! [`Position`] is an event's place in that one order. It is made of a [`Time`], a depth, a
//! priority and a [`Stamp`], which tells who sent the message and when. An [`ObjectId`] names an
//! object, and a [`Target`] adds what it takes to route a message there.
//!
//! Each object has its own [`Stream`] of random numbers, which [`Streams`] derives from the seed
//! and the object's name. [`distributions`] turns a stream's words into draws that have the same
//! bits on every system.
//!
//! This is the lowest layer, and imports nothing else of the crate. What it computes is frozen: a
//! change to an order, a hash or a draw would change the results of existing models.

mod chacha;
pub(crate) mod distributions;
mod hash;
mod ids;
mod mention;
mod position;
mod random;
mod time;
mod wide;

pub(crate) use self::hash::{fnv1a, mix};
pub use self::ids::ObjectId;
pub(crate) use self::ids::{Stamp, Target};
pub(crate) use self::mention::{MENTION_START, is_mentioning, mentioning, name_mentions};
pub(crate) use self::position::Position;
pub(crate) use self::random::{Stream, Streams};
pub(crate) use self::time::{Time, half_open};
pub(crate) use self::wide::Wide;
