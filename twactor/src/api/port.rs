//! Ports, which name one handler of one object without naming the object's type.

use std::fmt;

use super::address::Addr;
use super::call::Call;
use super::handler::{Handler, make_call};
use super::object::{Handlers, SimObject};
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
    /// Builds a call. It alone still knows the handler's type.
    make: fn(Target, Args) -> Call<Answer>,
}

impl Port {
    /// The ports of an object: a value with a method for each handler, which takes no arguments
    /// and gives that handler's port.
    pub fn to<T: SimObject>(addr: Addr<T>) -> <T as Handlers>::Ports {
        T::ports(addr)
    }
}

impl<Args, Answer> Port<Args, Answer> {
    /// Makes a call to the port's handler.
    #[inline]
    pub fn call(&self, args: Args) -> Call<Answer> {
        (self.make)(self.to, args)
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
        (self.to, self.handler.name) == (other.to, other.handler.name)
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
    let handler = const { &HandlerInfo::of::<H>() };
    Port { to: to.target, handler, make: |to, input| make_call::<H>(Addr::new(to), input) }
}
