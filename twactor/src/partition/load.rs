//! Amounts of memory, as limits count them.

use std::ops::{Add, Sub};

/// What an item counts in bytes: about what a message, or the record of an event, takes.
const ITEM_BYTES: i64 = 192;

/// An amount of memory, by both measures that can be limited. A difference may be negative.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Load {
    /// An item is one message, or one state, current or saved.
    pub items: i64,
    pub bytes: i64,
}

impl Load {
    /// More than any machine holds, and far from overflowing.
    pub const ENDLESS: Self = Self { items: 1 << 60, bytes: 1 << 60 };

    /// The load of so many `items`, of which the states take `state_bytes` in all.
    #[inline(always)]
    pub const fn of(items: i64, state_bytes: usize) -> Self {
        Self { items, bytes: items * ITEM_BYTES + state_bytes as i64 }
    }

    #[inline(always)]
    pub fn fits_in(self, room: Self) -> bool {
        self.items <= room.items && self.bytes <= room.bytes
    }

    pub fn max(self, other: Self) -> Self {
        self.zip(other, i64::max)
    }

    /// How many items without states fit in this.
    pub fn in_items(self) -> i64 {
        self.items.min(self.bytes / ITEM_BYTES)
    }

    /// Combines two loads, measure by measure.
    #[inline(always)]
    pub fn zip(self, other: Self, combine: impl Fn(i64, i64) -> i64) -> Self {
        Self { items: combine(self.items, other.items), bytes: combine(self.bytes, other.bytes) }
    }
}

impl Add for Load {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self.zip(other, |a, b| a + b)
    }
}

impl Sub for Load {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self.zip(other, |a, b| a - b)
    }
}
