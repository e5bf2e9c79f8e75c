//! The traits that `#[sim_object]` implements.

use std::ops::Deref;

use super::address::Addr;
use super::call::Call;
use crate::runtime::{Object, Snapshot};

/// A type with `#[sim_object]` on its struct and on its `impl` block.
///
/// Name it in bounds, to write code for objects of any type.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a simulation object",
    note = "put `#[sim_object]` on the struct and on an `impl` block, which may be empty",
    note = "to run async code, put `#[twactor::process]` on an `async fn`, and pass a call of it to `cx.start` or `sim.start`"
)]
pub trait SimObject: Handlers {}

#[diagnostic::do_not_recommend]
impl<T: Handlers> SimObject for T {}

/// What `#[sim_object]` derives from an `impl` block.
///
/// # Safety
///
/// `Calls` must be a `#[repr(transparent)]` wrapper of `Addr<Self>`. An address derefs to it by a
/// pointer cast, which is how the address gets a method for each handler.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a simulation object",
    note = "put `#[sim_object]` on the struct and on an `impl` block, which may be empty"
)]
#[doc(hidden)]
pub unsafe trait Handlers: Snapshot {
    /// A wrapper of the address. For each handler it has a method that makes a call.
    type Calls;
    /// What [`Port::to`](crate::Port::to) gives. For each handler it has a method that makes a
    /// port.
    type Ports;

    /// Whether any handler is async.
    const CAN_BE_BUSY: bool;

    fn ports(addr: Addr<Self>) -> Self::Ports;

    /// The call of the `#[init]` method, if there is one.
    fn init(addr: Addr<Self>) -> Option<Call>;
}

impl<T: Handlers> Object for T {
    const IS_ASYNC: bool = T::CAN_BE_BUSY;
}

impl<T: Handlers> Deref for Addr<T> {
    type Target = T::Calls;

    #[inline]
    fn deref(&self) -> &T::Calls {
        // SAFETY: `Handlers` promises that `Calls` is a transparent wrapper of `Addr<T>`. If `Addr`
        // had a field of that type instead, a generic struct could not hold its own address without
        // repeating the bounds of its `impl`.
        unsafe { &*std::ptr::from_ref(self).cast() }
    }
}
