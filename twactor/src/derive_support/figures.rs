//! Words the error for reading a ready-made object's figures through its address.
//!
//! `#[__ready_made]`, below `#[sim_object]` on an `impl` block, gives the address a hidden method
//! for each public `&self` method that is no handler. Those methods need [`ReadByAddress`].

/// Nothing implements this.
#[diagnostic::on_unimplemented(
    message = "the figures of a `{Self}` cannot be read through its address",
    label = "this is a method of the object, and not of its address",
    note = "between runs, call it on `sim.get(addr)`",
    note = "in a handler or a process, ask a resource with `addr.status(cx).await`, or avoid a long wait with `cx.timeout(patience, request)`"
)]
pub trait ReadByAddress {}
