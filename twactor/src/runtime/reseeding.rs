//! What a new seed leaves behind, so that a suspended task can still replay its earlier draws.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use serde::{Deserialize, Serialize};

use super::activity::Moment;
use super::scope::Scope;
use crate::order::{Stream, mix};

/// An entry in a task's log that is no answer. From there on, the task drew from this stream.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct NewStream(pub Stream);

/// What a new seed does to a [`RandomStream`](crate::RandomStream). That is the model's own data,
/// which the library cannot find. So each of its draws is mixed with the salt of the running event.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Salt {
    /// The time and depth from which it holds. A replay knows no more than these of an event.
    pub from: Moment,
    pub value: u64,
}

/// Spares the draws of a program that never reseeds a look at the scope.
static HAS_ANY_SALT: AtomicBool = AtomicBool::new(false);

impl Salt {
    /// Must be called before a simulation with a salt runs.
    pub fn announce() {
        HAS_ANY_SALT.store(true, Relaxed);
    }

    #[inline(always)]
    pub fn apply(word: u64) -> u64 {
        if HAS_ANY_SALT.load(Relaxed) { salted(word) } else { word }
    }
}

#[cold]
fn salted(word: u64) -> u64 {
    let salt = Scope::try_with(|Scope { frame, .. }| {
        let now = (frame.at.time, frame.at.depth());
        frame.names.as_ref()?.salts.iter().rfind(|salt| salt.from <= now).copied()
    });
    salt.flatten().map_or(word, |salt| mix(word ^ salt.value))
}
