//! Loom's primitives, under which it tries every interleaving and checks every access to a cell.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Release, SeqCst};
use std::time::Duration;

use loom::cell::UnsafeCell;
use loom::sync::atomic::{self, AtomicU64};
use loom::sync::{Condvar, Mutex};

use crate::engine::primitives::{Bell, Cell, Lock, Primitives, Word};

pub(super) struct Loom;

impl Primitives for Loom {
    type Word = AtomicU64;
    type Lock<T> = Mutex<T>;
    type Cell<T> = LoomCell<T>;
    type Bell = LoomBell;

    fn fence() {
        atomic::fence(SeqCst);
    }
}

impl Word for AtomicU64 {
    fn new(value: u64) -> Self {
        Self::new(value)
    }

    fn load(&self) -> u64 {
        self.load(Acquire)
    }

    fn store(&self, value: u64) {
        self.store(value, Release);
    }

    fn update(&self, change: impl FnMut(u64) -> Option<u64>) -> Result<u64, u64> {
        self.fetch_update(AcqRel, Acquire, change)
    }
}

impl<T> Lock<T> for Mutex<T> {
    fn new(value: T) -> Self {
        Self::new(value)
    }

    fn with<R>(&self, work: impl FnOnce(&mut T) -> R) -> R {
        work(&mut self.lock().unwrap())
    }
}

pub(super) struct LoomCell<T>(UnsafeCell<T>);

// SAFETY: loom runs one thread at a time, and panics at an access that is not ordered.
unsafe impl<T: Send> Sync for LoomCell<T> {}

impl<T> Cell<T> for LoomCell<T> {
    fn new(value: T) -> Self {
        Self(UnsafeCell::new(value))
    }

    unsafe fn read(&self) -> T
    where
        T: Copy,
    {
        // SAFETY: as above.
        self.0.with(|value| unsafe { *value })
    }

    unsafe fn write<R>(&self, work: impl FnOnce(&mut T) -> R) -> R {
        // SAFETY: as above.
        self.0.with_mut(|value| work(unsafe { &mut *value }))
    }
}

/// No wait ends by its limit, so a lost ring shows as a deadlock.
#[derive(Default)]
pub(super) struct LoomBell(Mutex<bool>, Condvar);

impl Bell for LoomBell {
    fn ring(&self) {
        *self.0.lock().unwrap() = true;
        self.1.notify_one();
    }

    fn wait(&self, _: Option<Duration>) {
        let mut has_rung = self.0.lock().unwrap();
        while !std::mem::take(&mut *has_rung) {
            has_rung = self.1.wait(has_rung).unwrap();
        }
    }
}
