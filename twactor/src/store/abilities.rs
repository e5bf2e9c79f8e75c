//! What the handlers of a type ask of the runtime.

use std::cell::UnsafeCell;
use std::panic::RefUnwindSafe;

use super::bit_set::bit_set;

/// The kinds of handler that a type has, as far as they decide how its objects are run.
#[derive(Clone, Copy, PartialEq, Eq)]
#[doc(hidden)]
pub struct Abilities(u8);

bit_set!(Abilities);

impl Abilities {
    pub const NONE: Self = Self(0);
    /// An async handler, which makes the object busy.
    pub const WAITS: Self = Self(1);
    pub const INTERRUPTS: Self = Self(2);
    pub const DEFERS: Self = Self(4);
    pub const AWAITS_GVT: Self = Self(8);

    #[inline(always)]
    pub const fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// Whether it has all that `other` has.
    pub const fn covers(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    /// Whether an object with these needs more than its state: a queue for calls, or if it
    /// `is_mortal`, a list of those who await its deferred answers.
    #[inline(always)]
    pub const fn need_wrapper(self, is_mortal: bool) -> bool {
        self.covers(Self::WAITS) || is_mortal && self.covers(Self::DEFERS)
    }
}

/// The abilities that one type gains from its traits.
///
/// No constant can hold these, since a type's own `impl` block cannot see which traits it has. So
/// each type has a static, which is filled in before the program's first simulation exists.
#[doc(hidden)]
pub struct Gained(UnsafeCell<Abilities>);

// SAFETY: it is written only under the promise made to `add`.
unsafe impl Sync for Gained {}

/// Calls and ports point to it, and no panic can leave it half changed.
impl RefUnwindSafe for Gained {}

/// For the library's own messages, which are for no type in particular.
pub(super) static NOTHING_GAINED: Gained = Gained::new();

impl Gained {
    #[allow(clippy::new_without_default, reason = "it is only ever a static")]
    pub const fn new() -> Self {
        Self(UnsafeCell::new(Abilities::NONE))
    }

    /// A plain read, and not an atomic one, so that the compiler drops it where it is not used.
    #[inline(always)]
    pub(crate) fn get(&self) -> Abilities {
        // SAFETY: whoever has an object or a call has got it from a simulation.
        unsafe { *self.0.get() }
    }

    /// # Safety
    ///
    /// No other thread does this meanwhile, and it happens before any simulation is made.
    pub(crate) unsafe fn add(&self, abilities: Abilities) {
        // SAFETY: the caller's promise.
        unsafe { *self.0.get() = self.get().with(abilities) };
    }
}
