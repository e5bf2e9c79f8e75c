//! The waker with which a task is polled.

use std::ptr;
use std::task::{RawWaker, RawWakerVTable, Waker};

use crate::runtime::scope::Scope;

/// The vtable of the root waker, which a task passes to its handler's future.
///
/// A handler is polled whenever one of its waits ends. So this waker matters only to a future that
/// wakes itself in order to yield.
static ROOT: RawWakerVTable = RawWakerVTable::new(|_| raw_root(), poll_again, poll_again, |_| {});

const fn raw_root() -> RawWaker {
    RawWaker::new(ptr::null(), &ROOT)
}

fn poll_again(_: *const ()) {
    Scope::try_with(|scope| scope.waits.iter_mut().for_each(|waits| waits.again = true));
}

#[inline(always)]
pub(super) fn root_waker() -> &'static Waker {
    // SAFETY: none of the waker's functions reads its data, and any thread may call them.
    static WAKER: Waker = unsafe { Waker::from_raw(raw_root()) };
    &WAKER
}

/// Whether `waker` is the task's own, and not that of a combinator. A wait need not keep this one.
#[inline(always)]
pub(crate) fn is_root(waker: &Waker) -> bool {
    ptr::eq(waker.vtable(), &ROOT)
}
