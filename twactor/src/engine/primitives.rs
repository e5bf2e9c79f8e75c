//! The means by which workers share memory.
//!
//! The code that threads share is generic over its [`Primitives`], of which there are three sets.
//! Threads use the [`Native`] ones. The tests use loom's, which try every interleaving. The
//! predictor uses ones that count each access, and charge for the cache lines that it moves.

use std::cell::UnsafeCell;
use std::sync::Mutex;
use std::sync::atomic::{self, AtomicU64, Ordering};
use std::time::Duration;

use crossbeam_utils::sync::{Parker, Unparker};

use crate::sync::lock;

pub(super) trait Primitives: 'static {
    type Word: Word;
    type Lock<T>: Lock<T>;
    type Cell<T>: Cell<T>;
    type Bell: Bell;

    /// How often to yield before sleeping, in a wait that is mostly short.
    const YIELDS: u32 = 0;

    /// Keeps a load that follows from passing a store that came before.
    fn fence();
}

/// An atomic number. Loads acquire, and stores release.
pub(super) trait Word: Sized {
    fn new(value: u64) -> Self;
    fn load(&self) -> u64;
    fn store(&self, value: u64);

    /// Changes the value in one step, unless `change` gives `None`. Gives the value before.
    fn update(&self, change: impl FnMut(u64) -> Option<u64>) -> Result<u64, u64>;

    /// A word that lies beside a batch of mail, and moves between cores with it.
    fn in_mail(value: u64) -> Self {
        Self::new(value)
    }

    /// Whether this core may act on the latest store. Only a simulated machine holds one back, for
    /// its latency. Once a store has arrived, so have all that were made before it.
    #[inline(always)]
    fn has_arrived(&self) -> bool {
        true
    }
}

pub(super) trait Lock<T> {
    fn new(value: T) -> Self;
    fn with<R>(&self, work: impl FnOnce(&mut T) -> R) -> R;
}

/// A value that a protocol guards, in place of a lock.
pub(super) trait Cell<T> {
    fn new(value: T) -> Self;

    /// # Safety
    ///
    /// The latest [`Self::write`] happens before this, and this before the next.
    unsafe fn read(&self) -> T
    where
        T: Copy;

    /// # Safety
    ///
    /// Every other access happens before or after this one.
    unsafe fn write<R>(&self, work: impl FnOnce(&mut T) -> R) -> R;
}

/// What one thread sleeps on. A ring is remembered until the next wait, which may also end without
/// one.
pub(super) trait Bell: Default {
    fn ring(&self);
    fn wait(&self, limit: Option<Duration>);
}

/// The primitives of real threads.
pub(super) struct Native;

impl Primitives for Native {
    type Word = AtomicU64;
    type Lock<T> = Mutex<T>;
    type Cell<T> = NativeCell<T>;
    type Bell = NativeBell;

    const YIELDS: u32 = 256;

    #[inline(always)]
    fn fence() {
        atomic::fence(Ordering::SeqCst);
    }
}

impl Word for AtomicU64 {
    fn new(value: u64) -> Self {
        Self::new(value)
    }

    #[inline(always)]
    fn load(&self) -> u64 {
        self.load(Ordering::Acquire)
    }

    #[inline(always)]
    fn store(&self, value: u64) {
        self.store(value, Ordering::Release);
    }

    #[inline(always)]
    fn update(&self, change: impl FnMut(u64) -> Option<u64>) -> Result<u64, u64> {
        self.fetch_update(Ordering::AcqRel, Ordering::Acquire, change)
    }
}

impl<T> Lock<T> for Mutex<T> {
    fn new(value: T) -> Self {
        Self::new(value)
    }

    #[inline(always)]
    fn with<R>(&self, work: impl FnOnce(&mut T) -> R) -> R {
        work(&mut lock(self))
    }
}

pub(super) struct NativeCell<T>(UnsafeCell<T>);

// SAFETY: the callers of `read` and `write` order all accesses, as a lock for readers and writers
// would.
unsafe impl<T: Send + Sync> Sync for NativeCell<T> {}

impl<T> Cell<T> for NativeCell<T> {
    fn new(value: T) -> Self {
        Self(UnsafeCell::new(value))
    }

    #[inline(always)]
    unsafe fn read(&self) -> T
    where
        T: Copy,
    {
        // SAFETY: no write is under way.
        unsafe { *self.0.get() }
    }

    #[inline(always)]
    unsafe fn write<R>(&self, work: impl FnOnce(&mut T) -> R) -> R {
        // SAFETY: no other access is under way.
        work(unsafe { &mut *self.0.get() })
    }
}

pub(super) struct NativeBell {
    /// Only the thread that waits takes this lock.
    parker: Mutex<Parker>,
    unparker: Unparker,
}

impl Default for NativeBell {
    fn default() -> Self {
        let parker = Parker::new();
        Self { unparker: parker.unparker().clone(), parker: Mutex::new(parker) }
    }
}

impl Bell for NativeBell {
    fn ring(&self) {
        self.unparker.unpark();
    }

    fn wait(&self, limit: Option<Duration>) {
        match limit {
            Some(limit) => lock(&self.parker).park_timeout(limit),
            None => lock(&self.parker).park(),
        }
    }
}
