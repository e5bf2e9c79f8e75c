//! An object's random numbers as its handlers see them.
//!
//! The samplers are our own because histories depend on their last bits. They use only arithmetic
//! that IEEE 754 fixes, and one version of the `libm` crate, which uses only that arithmetic too.
//! So they give the same values in every build. Even the order of their operations must never
//! change.

use std::marker::PhantomData;

use crate::order::distributions::methods::samplers;
use crate::runtime::Scope;

/// An object's random numbers, from [`Context::rng`](super::Context::rng). If an event is undone,
/// so are its draws.
///
/// Its own methods give the same values in every build and on every machine, and a parameter that
/// is out of range fails the handler. It also has the methods of [`rand`], such as `random_range`.
///
/// `sample` takes a [`Dist`](crate::Dist), or any distribution of [`rand_distr`]. The last bits of
/// the latter can depend on the machine and on the features that other crates turn on.
///
/// To model arrivals at random, draw the time between them:
///
/// ```
/// use twactor::prelude::*;
///
/// #[sim_object]
/// struct Door {
///     arrivals: u32,
/// }
///
/// #[sim_object]
/// impl Door {
///     #[handler]
///     fn arrive(&mut self, cx: &Context<Self>) {
///         self.arrivals += 1;
///         cx.send_in(cx.rng().exponential(4.0), cx.me().arrive());
///     }
/// }
///
/// let mut sim = Simulation::new(Config::new().seed(1));
/// let door = sim.add("door", Door { arrivals: 0 });
/// sim.send_at(0.0, door.arrive());
/// sim.run().until(10_000.0).wait()?;
///
/// // The count has a mean of 10,000 / 4, and a standard deviation of 50.
/// assert!(sim.get(door).arrivals.abs_diff(2_500) < 200);
/// # twactor::Result::Ok(())
/// ```
#[derive(Debug)]
pub struct ObjectRng<'cx>(pub(super) PhantomData<&'cx ()>);

impl ObjectRng<'_> {
    #[inline(always)]
    fn next_word(&mut self) -> u64 {
        Scope::draw()
    }
}

samplers!([] ObjectRng<'_>);
