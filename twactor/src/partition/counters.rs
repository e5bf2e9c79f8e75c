//! A partition's counts of events and rollbacks, and its digest of the history.

use serde::{Deserialize, Serialize};

use crate::order::Time;
use crate::runtime::ObjectRef;
use crate::store::{Lifecycle, MessageHeader};

/// Counts since time zero. While a kernel runs, they include its speculative events.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Counters {
    /// The events that have run and have not been undone.
    pub events: u64,
    /// The events that have been undone. One rollback may undo many.
    pub rolled_back: u64,
    pub rollbacks: u64,
    pub cancelbacks: u64,
    /// A hash of the history. It is a sum over events, so that workers need not agree on an order
    /// in which to add them up.
    pub digest: u64,
    /// The time and depth of the latest committed event, if there are any events.
    pub latest: (Time, u32),
    /// The calls that committed events have dropped. It is stored apart, as an appendix.
    #[serde(skip)]
    pub dropped_calls: u64,
}

impl Counters {
    pub fn merge(self, other: Self) -> Self {
        Self {
            events: self.events + other.events,
            rolled_back: self.rolled_back + other.rolled_back,
            rollbacks: self.rollbacks + other.rollbacks,
            cancelbacks: self.cancelbacks + other.cancelbacks,
            digest: self.digest.wrapping_add(other.digest),
            latest: self.latest.max(other.latest),
            dropped_calls: self.dropped_calls + other.dropped_calls,
        }
    }

    /// Counts an event that is about to run on `object`.
    #[inline(always)]
    pub fn count(&mut self, header: &MessageHeader, object: ObjectRef<'_>) {
        self.digest = self.digest.wrapping_add(digest_of(header, object));
        self.events += 1;
    }

    /// Notes that an event at this time and depth has committed.
    #[inline(always)]
    pub fn note_commit(&mut self, time: Time, depth: u32) {
        self.latest = self.latest.max((time, depth));
    }

    /// Takes back the count of an event that has been undone on `object`.
    pub fn uncount(&mut self, header: &MessageHeader, object: ObjectRef<'_>) {
        self.events -= 1;
        self.rolled_back += 1;
        self.digest = self.digest.wrapping_sub(digest_of(header, object));
    }
}

/// An event's share of the digest, which includes its place among its receiver's events.
#[inline(always)]
fn digest_of(header: &MessageHeader, object: ObjectRef<'_>) -> u64 {
    // A sweep may have freed a dead object, and its count of events with it.
    let is_dead = matches!(object.lifecycle(), Lifecycle::Vacant | Lifecycle::Retired);
    let ordinal = if is_dead { 0 } else { object.core().events };
    let what = header.at.time.bits() ^ header.handler().name_hash;
    let whom = header.to.bits() ^ u64::from(ordinal) << 32 ^ 0x9e37_79b9_7f4a_7c15;
    fold(fold(what, whom), 0xbf58_476d_1ce4_e5b9)
}

/// Mixes two words by combining the halves of their full product. Each bit of the result depends on
/// most bits of both.
#[inline(always)]
fn fold(a: u64, b: u64) -> u64 {
    let product = u128::from(a) * u128::from(b);
    product as u64 ^ (product >> 64) as u64
}
