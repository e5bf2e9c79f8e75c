//! How an address gets a method for each handler.
//!
//! Only the crate that defines a type may give it methods. So the macro defines a *view* for each
//! block of handlers: a wrapper of the address, with those methods. The address derefs to the first
//! view by a pointer cast. That one derefs to the next, if the type has further parts or the trait
//! has supertraits, and so on up to [`End`].

use std::ops::Deref;

use super::address::{Addr, Addressable};

/// What calls can be made to: an object's type, or `dyn Trait`.
///
/// # Safety
///
/// `Calls` is a `#[repr(transparent)]` wrapper of a type with the layout of `Addr<Self>`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a simulation object",
    note = "put `#[sim_object]` on the struct and on an `impl` block, which may be empty"
)]
#[doc(hidden)]
pub unsafe trait Callee: Addressable {
    /// The view whose methods make calls.
    type Calls;
    /// The view whose methods make ports.
    type Ports;

    fn ports(addr: Addr<Self>) -> Self::Ports;
}

impl<T: ?Sized + Callee> Deref for Addr<T> {
    type Target = T::Calls;

    #[inline]
    fn deref(&self) -> &T::Calls {
        // SAFETY: the promise of `Callee`. If `Addr` had a field of that type instead, a generic
        // struct could not hold its own address without repeating the bounds of its `impl`.
        unsafe { &*std::ptr::from_ref(self).cast() }
    }
}

/// A link in a chain of views.
///
/// # Safety
///
/// It has no bytes, or is a transparent wrapper of the address from which the chain starts.
#[doc(hidden)]
pub unsafe trait View {}

/// The end of a chain.
#[doc(hidden)]
pub struct End;

// SAFETY: it has no bytes.
unsafe impl View for End {}

/// The kind of view whose methods make calls.
#[doc(hidden)]
pub struct ForCalls;

/// The kind of view whose methods make ports.
#[doc(hidden)]
pub struct ForPorts;

/// # Safety
///
/// `view` wraps an address, and `Next` follows it in that address's chain.
#[doc(hidden)]
#[inline(always)]
pub unsafe fn next_view<This, Next: View>(view: &This) -> &Next {
    // SAFETY: the caller's promise, and that of `View`.
    unsafe { &*std::ptr::from_ref(view).cast() }
}
