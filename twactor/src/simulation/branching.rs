//! The simulation's methods for copying a model, and for making the copies differ.

use super::setup::Simulation;
use crate::api::{Addr, SimObject};
use crate::config::Engine;
use crate::error::{Error, Result};
use crate::runtime::FOREIGN_ADDRESS;

impl Simulation {
    /// An independent copy as of now, which left alone has the same future. The same addresses work in
    /// it, and it has the figures, warnings and counts so far.
    ///
    /// States are cloned, so it needs no serde, and constants and all else in an `Arc` stay shared. It
    /// costs what the objects and the pending events do, and nothing for what has already happened.
    ///
    /// Sinks, streams, collectors, injectors and a [kept past](Self::keep_past) are not copied, and it
    /// writes to standard output until it is given [another writer](Self::set_stdout). Use the
    /// address of an object that is added afterwards only in its own copy: in another, it means whatever
    /// was added there at the same place in the order.
    ///
    /// To ask what would happen if a lamp got a better bulb from now on:
    ///
    /// ```
    /// use twactor::prelude::*;
    ///
    /// #[sim_object]
    /// struct Lamp {
    ///     life: f64,
    ///     bulbs: u32,
    /// }
    ///
    /// #[sim_object]
    /// impl Lamp {
    ///     #[init]
    ///     fn change(&mut self, cx: &Context<Self>) {
    ///         self.bulbs += 1;
    ///         cx.send_in(self.life, cx.me().burn_out());
    ///     }
    ///
    ///     #[handler]
    ///     fn burn_out(&mut self, cx: &Context<Self>) {
    ///         self.change(cx);
    ///     }
    /// }
    ///
    /// let mut sim = Simulation::new(Config::new());
    /// let lamp = sim.add("lamp", Lamp { life: 10.0, bulbs: 0 });
    /// sim.run().until(50.0).wait()?;
    ///
    /// let mut better = sim.fork()?;
    /// better.edit(lamp, |lamp| lamp.life = 25.0)?;
    /// sim.run().until(100.0).wait()?;
    /// better.run().until(100.0).wait()?;
    /// assert_eq!((sim.get(lamp).bulbs, better.get(lamp).bulbs), (10, 7));
    /// # twactor::Result::Ok(())
    /// ```
    ///
    /// It needs `&mut self` because a suspended handler is taken back to its start to be copied. Both
    /// copies rebuild it by replay.
    ///
    /// # Errors
    ///
    /// The error that the next run would return at once. It is refused under MPI.
    pub fn fork(&mut self) -> Result<Self> {
        self.fork_on(self.runner().config.engine)
    }

    pub(crate) fn fork_on(&mut self, engine: Engine) -> Result<Self> {
        let runner = self.runner_mut();
        runner.fork(runner.config.clone().engine(engine)).map(Self::of_runner)
    }

    /// Makes all later draws follow from `seed`, the present time, and the name or the id of the object
    /// that draws. A suspended handler or process keeps what it has drawn, and so does a call that is
    /// already on its way. Under MPI all ranks must call it.
    ///
    /// The draws of each [`RandomStream`](crate::RandomStream) in the model change too, and alike in
    /// all copies that get the same seed at the same time. After a run that has ended among the events
    /// of one instant, the streams change only after those of the same depth.
    pub fn reseed(&mut self, seed: u64) {
        self.runner_mut().reseed(seed);
    }

    /// Lets `change` alter an object's committed state between runs, and gives what it returns. The
    /// object's pending events stay as they are.
    ///
    /// # Errors
    ///
    /// If the object is busy in an async handler, is a process, or does not exist now. It is refused
    /// under MPI.
    pub fn edit<T: SimObject, R>(
        &mut self,
        addr: Addr<T>,
        change: impl FnOnce(&mut T) -> R,
    ) -> Result<R> {
        let (runner, target) = (self.runner_mut(), addr.target);
        runner.require_whole("`edit`")?;
        runner.failure.clone().map_or(Ok(()), Err)?;
        if !runner.world.owns(target) {
            return Err(Error::setup(format!("`edit` was refused: {FOREIGN_ADDRESS}")));
        }
        runner.note_change();
        let edited = runner.world.change(target, |object| {
            let is_alive = object.shared().lifecycle().is_alive();
            let erased = object.erased_mut().filter(|_| is_alive).ok_or(None)?;
            let running = erased.running_call().map(|call| call.handler().name);
            erased.state_mut().and_then(|state| state.downcast_mut()).map(change).ok_or(running)
        });
        edited.unwrap_or(Err(None)).map_err(|running| {
            let why = match running {
                _ if T::IS_PROCESS => "a process has no state but its variables; interrupt it, or keep \
                    the value in an object that it asks".into(),
                Some(handler) => format!(
                    "it is busy in `{handler}`, which must be able to run again from its start; send it a \
                     plain call that makes the change, which waits its turn, or keep the value in an \
                     object without async handlers. A call with `#[handler(interrupt)]` does not wait, \
                     but abandons the work of `{handler}`"
                ),
                None => "it has retired, or has no state yet".into(),
            };
            Error::setup(format!("{} cannot be edited: {why}", runner.world.name(target)))
        })
    }
}
