//! Who still waits after a run, and for what.
//!
//! [`Simulation::waiting`] reads the open waits of every process and busy object. [`ready_made`]
//! puts the waits at resources, stores and the like into plain words, both for that list and for the
//! runner's warnings about waits that never end.

mod ready_made;
mod waiter;

pub use self::waiter::{Waiter, WaitingFor};
use crate::Simulation;
use crate::engine::World;
use crate::runtime::Awaited;
use crate::store::{ReadyMade, WaitKind};

impl Simulation {
    /// The processes and async handlers that wait now, with what they wait for. The one that has
    /// waited longest comes first, and the order is the same on every engine.
    ///
    /// ```
    /// use twactor::prelude::*;
    /// use twactor::resources::Resource;
    ///
    /// #[twactor::process]
    /// async fn patient(cx: &Context<Process>, beds: Addr<Resource>, arrival: f64) {
    ///     cx.sleep(arrival).await;
    ///     let _bed = beds.acquire(cx).await;
    ///     cx.sleep(60.0).await;
    /// }
    ///
    /// let mut sim = Simulation::new(Config::new());
    /// let beds = sim.add("beds", Resource::new(1));
    /// sim.start(patient(beds, 5.0).named("Ada"));
    /// sim.start(patient(beds, 8.0).named("Bo"));
    /// sim.run().until(30.0).wait()?;
    ///
    /// let waiting = sim.waiting();
    /// assert_eq!(waiting[0].to_string(), "Ada waits since time 5 for time 65");
    /// assert_eq!(waiting[1].to_string(), "Bo waits since time 8 for a server of `beds`");
    /// # twactor::Result::Ok(())
    /// ```
    ///
    /// It changes nothing that the model can see. It needs `&mut self` because a wait that was
    /// rolled back or read from a checkpoint must first be rebuilt.
    ///
    /// # Panics
    ///
    /// Under MPI, if some objects are on other ranks and have not been [gathered](Self::gather).
    #[track_caller]
    pub fn waiting(&mut self) -> Vec<Waiter> {
        let world = &mut self.runner_mut().world;
        let mut all = world.all_waiters().expect(
            "some objects are on other ranks; call `gather` on all ranks, and `waiting` on rank 0",
        );
        all.retain(|awaited| !awaited.waits.is_empty());
        all.sort_unstable_by_key(|awaited| (awaited.waits[0].0, awaited.waiter.id));
        all.iter().map(|awaited| describe(awaited, world)).collect()
    }
}

pub(crate) fn describe(awaited: &Awaited, world: &World) -> Waiter {
    let waits = awaited.kinds().map(|kind| match kind {
        WaitKind::Sleep(end) => WaitingFor::Sleep { until: end.get() },
        WaitKind::Io => WaitingFor::Io,
        WaitKind::Interrupt => WaitingFor::Interrupt,
        // A child has no name until it has started, or once its answer is on its way.
        WaitKind::Child(child, function) if world.state(child).is_none() => {
            WaitingFor::Child { name: function.name.into() }
        }
        WaitKind::Child(child, _) => WaitingFor::Child { name: world.name(child) },
        WaitKind::Ask(to, handler) => {
            let object = world.name(to);
            match ReadyMade::operation((handler.object_name)(), handler.name) {
                Some(operation) => WaitingFor::Request { what: operation.at(&object), object },
                None => WaitingFor::Answer { object, handler: handler.name.into() },
            }
        }
    });
    Waiter {
        name: world.name(awaited.waiter),
        handler: awaited.handler.name.into(),
        since: awaited.waits.first().map_or(0.0, |(since, _)| since.get()),
        waits: waits.collect(),
    }
}
