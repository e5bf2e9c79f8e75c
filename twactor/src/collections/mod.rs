//! Collections for the fields of objects.
//!
//! # A fixed order
//!
//! The standard `HashMap` seeds its hasher at random, so a handler that iterates over one would
//! act differently each time. [`StableMap`] and [`StableSet`] iterate in the order of insertion,
//! except that `remove` moves the last entry into the gap. They deref to the types of [`indexmap`],
//! whose methods are those of the standard collections.
//!
//! # Cheap snapshots
//!
//! To be able to undo an event, an engine saves a *snapshot* of its object, for which it normally
//! copies every field. [`TrackedVec`], [`TrackedDeque`] and [`TrackedMap`] note each change
//! instead, so saving and restoring them costs only what changed. They deref to a `Vec`, a
//! `VecDeque` and a `BTreeMap`. Their own methods note only the elements that they change. Any
//! other method that changes them, such as `sort` or `iter_mut`, works too, and copies the whole
//! collection once for each snapshot.
//!
//! This holds for a field of an object, or of a nested struct that has `#[sim_object]` and `Clone`.
//! Inside anything else, such as an `Option`, they are cloned whole.
//!
//! A change behind a shared reference cannot be noted. So a tracked collection of `OnceLock`s is
//! cloned whole too, and one whose items hide such a cell or a lock is not restored when an event
//! is undone: keep those items in a `Vec` or a `BTreeMap`.
//!
//! To change one element of a large table without a copy of the whole:
//!
//! ```
//! use twactor::collections::TrackedVec;
//! use twactor::prelude::*;
//!
//! #[sim_object]
//! struct Census {
//!     ages: TrackedVec<u8>,
//! }
//!
//! #[sim_object]
//! impl Census {
//!     #[handler]
//!     fn birthday(&mut self, person: usize) {
//!         self.ages[person] += 1;
//!     }
//! }
//!
//! let mut sim = Simulation::new(Config::new());
//! let census = sim.add("census", Census { ages: vec![30; 1_000_000].into() });
//! sim.send_at(1.0, census.birthday(7));
//! sim.run().wait()?;
//! assert_eq!(sim.get(census).ages[6..9], [30, 31, 30]);
//! # twactor::Result::Ok(())
//! ```

mod common;
mod hasher;
mod interior;
mod map;
pub(crate) mod queue;
mod sequences;
mod stable;
mod tracked;

pub use map::TrackedMap;
pub use sequences::{TrackedDeque, TrackedVec};
pub use stable::{StableMap, StableSet};
