//! Ports, which name one handler of one object without naming the object's type.

use std::fmt;

use super::address::Addr;
use super::call::Call;
use super::handler::{Declaration, Handler, call_of};
use super::view::Callee;
use crate::order::Target;
use crate::store::HandlerInfo;

/// One handler of one object, with the object's type hidden.
///
/// A component that holds a port can be wired to any handler that takes `Args`: `()` for no
/// arguments, the type itself for one, and a tuple for several.
///
/// ```
/// use twactor::prelude::*;
///
/// #[sim_object]
/// struct Delay {
///     output: Port<u32>,
/// }
///
/// #[sim_object]
/// impl Delay {
///     #[handler]
///     fn input(&mut self, cx: &Context<Self>, value: u32) {
///         cx.send_in(1.0, self.output.call(value));
///     }
/// }
///
/// #[sim_object]
/// struct Total(u32);
///
/// #[sim_object]
/// impl Total {
///     #[handler]
///     fn add(&mut self, value: u32) {
///         self.0 += value;
///     }
/// }
///
/// let mut sim = Simulation::new(Config::new());
/// let total = sim.add("total", Total(0));
/// let delay = sim.add("delay", Delay { output: Port::to(total).add() });
/// sim.send_at(0.0, delay.input(5));
/// sim.run().wait()?;
/// assert_eq!(sim.get(total).0, 5);
/// # twactor::Result::Ok(())
/// ```
pub struct Port<Args = (), Answer = ()> {
    pub(crate) to: Target,
    pub(crate) handler: &'static HandlerInfo,
    /// Builds a call of that handler. It alone still knows the type of its arguments.
    make: Make<Args, Answer>,
}

type Make<Args, Answer> = unsafe fn(Target, &'static HandlerInfo, Args) -> Call<Answer>;

impl Port {
    /// The ports of an object: a value with a method for each handler, which takes no arguments
    /// and gives that handler's port.
    ///
    /// For a handler that comes from a trait, pass an `Addr<dyn Trait>`.
    pub fn to<T: ?Sized + Callee>(addr: Addr<T>) -> T::Ports {
        T::ports(addr)
    }
}

impl<Args, Answer> Port<Args, Answer> {
    /// # Safety
    ///
    /// `handler` takes the arguments that `D` declares.
    pub(crate) unsafe fn of<D: Declaration<Input = Args, Answer = Answer>>(
        to: Target,
        handler: &'static HandlerInfo,
    ) -> Self {
        Self { to, handler, make: call_of::<D> }
    }

    /// Makes a call to the port's handler.
    #[inline]
    pub fn call(&self, args: Args) -> Call<Answer> {
        // SAFETY: the promise made to `of`.
        unsafe { (self.make)(self.to, self.handler, args) }
    }
}

impl<Args, Answer> Clone for Port<Args, Answer> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<Args, Answer> Copy for Port<Args, Answer> {}

impl<Args, Answer> PartialEq for Port<Args, Answer> {
    fn eq(&self, other: &Self) -> bool {
        (self.to, self.handler.marker) == (other.to, other.handler.marker)
    }
}

impl<Args, Answer> Eq for Port<Args, Answer> {}

impl<Args, Answer> fmt::Debug for Port<Args, Answer> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Port({:?}.{})", self.to.id, self.handler.name)
    }
}

/// The port of the handler `H` at the object `to`.
#[doc(hidden)]
pub fn make_port<H: Handler>(to: Addr<H::Object>) -> Port<H::Input, H::Answer> {
    // SAFETY: both are of `H`.
    unsafe { Port::of::<H>(to.target, const { &HandlerInfo::of::<H>() }) }
}
