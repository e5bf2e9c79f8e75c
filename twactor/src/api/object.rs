//! The traits that `#[sim_object]` implements for a type's own `impl` blocks.

use super::address::Addr;
use super::call::Call;
use super::view::{Callee, View};
use crate::runtime::{Object, Snapshot};
use crate::store::{Abilities, Gained};

/// A type with `#[sim_object]` on its struct and on its `impl` block.
///
/// Name it in bounds, to write code for objects of any type.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a simulation object",
    note = "put `#[sim_object]` on the struct and on an `impl` block, which may be empty",
    note = "`dyn Trait` is not one: ask for each type that has the trait, as in `sim.living::<Tank>()`",
    note = "to run async code, put `#[twactor::process]` on an `async fn`, and pass a call of it to `cx.start` or `sim.start`"
)]
pub trait SimObject: Handlers {}

#[diagnostic::do_not_recommend]
impl<T: Handlers> SimObject for T {}

/// A type that has a [main block](MainBlock).
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a simulation object",
    note = "put `#[sim_object]` on the struct and on an `impl` block, which may be empty"
)]
#[doc(hidden)]
pub trait Handlers: MainBlock {}

#[diagnostic::do_not_recommend]
impl<T: MainBlock> Handlers for T {}

pub(crate) use self::all_impl_blocks_but_one_need_the_option_part as MainBlock;

/// What `#[sim_object]` derives from a type's main `impl` block.
///
/// A second main block implements this again. The compiler's error for that cannot be reworded, but
/// it shows the trait's name, so the name is the remedy.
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
#[allow(non_camel_case_types, reason = "it is read as a sentence")]
pub unsafe trait all_impl_blocks_but_one_need_the_option_part: Snapshot {
    /// A wrapper of the address. For each handler it has a method that makes a call.
    type Calls;
    /// What [`Port::to`](crate::Port::to) gives. For each handler it has a method that makes a
    /// port.
    type Ports;

    const IS_MORTAL: bool;
    const IS_PERSISTENT: bool;
    /// Those of this block, of its parts, and of the traits that it lists.
    const ABILITIES: Abilities;
    const GAINED: &'static Gained;
    /// The names of the handlers in this block, and in each of its parts.
    const NAMES: &'static [&'static [&'static str]];

    fn ports(addr: Addr<Self>) -> Self::Ports;

    /// The call of the `#[init]` method, if there is one.
    fn init(addr: Addr<Self>) -> Option<Call>;
}

/// Says that a type's main block lists the part whose name has this hash.
#[diagnostic::on_unimplemented(
    message = "the main `impl` block of `{Self}` does not list this part",
    label = "this name is not listed",
    note = "add the name to that block's options, as in `#[sim_object(parts(moving, firing))]`"
)]
#[doc(hidden)]
pub trait ListsPart<const NAME: u64> {}

/// What `#[sim_object(part = name)]` derives from a further `impl` block.
///
/// # Safety
///
/// `View` is a `#[repr(transparent)]` wrapper of `Addr<Self>`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no `impl` block for this part",
    label = "this part is missing",
    note = "put `#[sim_object(part = name)]` on one of its `impl` blocks, or take the name off the list"
)]
#[doc(hidden)]
pub unsafe trait Part<const NAME: u64>: ListsPart<NAME> {
    type View<Kind, Next: View>: View;

    const ABILITIES: Abilities;
    const NAMES: &'static [&'static str];
}

impl<T: Handlers> Object for T {
    const IS_WRAPPED: bool = T::ABILITIES.need_wrapper(T::IS_MORTAL);

    #[inline(always)]
    fn is_wrapped_for_traits() -> bool {
        T::GAINED.get().need_wrapper(T::IS_MORTAL)
    }
}

// SAFETY: `MainBlock` makes the same promise.
#[diagnostic::do_not_recommend]
unsafe impl<T: Handlers> Callee for T {
    type Calls = <T as MainBlock>::Calls;
    type Ports = <T as MainBlock>::Ports;

    fn ports(addr: Addr<T>) -> <T as MainBlock>::Ports {
        <T as MainBlock>::ports(addr)
    }
}
