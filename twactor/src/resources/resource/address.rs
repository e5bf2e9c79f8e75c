//! The operations of a resource, on its address and on a claim.

use futures::FutureExt;
use serde::{Deserialize, Serialize};

use super::acquiring::Acquiring;
use super::messages::{Manner, Patience};
use super::{Permit, Resource};
use crate::resources::{Request, Sealed};
use crate::{Addr, Call, Context, Wait};

/// The operations of a [`Resource`], which are methods of its address. The prelude brings them in.
pub trait ResourceAddr: Sized + Sealed {
    /// Waits for a server, with priority 0.
    #[inline(always)]
    fn acquire<C>(self, cx: &Context<C>) -> impl Request<Permit<'_, C>> {
        self.acquire_with_priority(cx, 0)
    }

    /// Takes a server if one is free now. Otherwise it gives `None`, and counts as having given up.
    fn try_acquire<C>(self, cx: &Context<C>) -> impl Request<Option<Permit<'_, C>>>;

    /// Waits for a server, unless the queue is at its [limit](Resource::queue_limit). It then gives
    /// `None`, and counts as turned away.
    fn acquire_if_room<C>(self, cx: &Context<C>) -> impl Request<Option<Permit<'_, C>>> {
        self.claim().acquire_if_room(cx)
    }

    /// Waits for a server, ahead of all requests of lower priority.
    fn acquire_with_priority<C>(
        self,
        cx: &Context<C>,
        priority: i32,
    ) -> impl Request<Permit<'_, C>>;

    /// Takes the server of a holder of lower priority, if none is free and no request of this
    /// priority or higher waits. Otherwise it waits as [`Self::acquire_with_priority`] does.
    fn preempt<C>(self, cx: &Context<C>, priority: i32) -> impl Request<Permit<'_, C>>;

    /// Begins to describe a request that combines options, such as several servers and a priority.
    fn claim(self) -> Claim;

    /// Changes the number of servers, which may be 0. A [schedule](Resource::scheduled) takes over
    /// again at its next change. Holders finish their work, unless the resource is
    /// [pre-empting](Resource::preempting_off_duty).
    fn set_capacity<C>(self, cx: &Context<C>, capacity: usize);

    /// Asks how busy the resource is.
    fn status<C>(self, cx: &Context<C>) -> Wait<'_, Status>;
}

impl Sealed for Addr<Resource> {}

impl ResourceAddr for Addr<Resource> {
    fn try_acquire<C>(self, cx: &Context<C>) -> impl Request<Option<Permit<'_, C>>> {
        let permit = Acquiring::new(cx, self, self.join(0, Manner::now(false, Patience::Balks)));
        // A grant is sent before this answer, and so arrives before it.
        cx.ask(self.balk(permit.token())).map(move |()| permit.now_or_never())
    }

    #[inline(always)]
    fn acquire_with_priority<C>(
        self,
        cx: &Context<C>,
        priority: i32,
    ) -> impl Request<Permit<'_, C>> {
        Acquiring::new(cx, self, self.join(priority, Manner::now(false, Patience::Waits)))
    }

    fn preempt<C>(self, cx: &Context<C>, priority: i32) -> impl Request<Permit<'_, C>> {
        Acquiring::new(cx, self, self.join(priority, Manner::now(true, Patience::Waits)))
    }

    fn claim(self) -> Claim {
        Claim { resource: self, units: 1, priority: 0, preempts: false }
    }

    fn set_capacity<C>(self, cx: &Context<C>, capacity: usize) {
        cx.send(self.resize(capacity));
    }

    fn status<C>(self, cx: &Context<C>) -> Wait<'_, Status> {
        cx.ask(self.tell_status())
    }
}

/// How busy a [`Resource`] is at one moment, from [`status`](ResourceAddr::status).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Status {
    /// How many requests wait.
    pub waiting: usize,
    /// How many servers are held. It is above the capacity while they finish work after a cut.
    pub in_use: usize,
    /// How many servers there are.
    pub capacity: usize,
}

/// What to ask of a [`Resource`]: how many servers, at what priority, and whether to pre-empt.
///
/// [`claim`](ResourceAddr::claim) makes one for a single server, with priority 0. It is plain data,
/// and asks for nothing until it is acquired, alone or with [`acquire_all`](super::acquire_all) or
/// [`acquire_any`](super::acquire_any).
///
/// To make a ship wait for two of three tugs:
///
/// ```
/// use twactor::prelude::*;
/// use twactor::resources::Resource;
///
/// #[twactor::process]
/// async fn ship(cx: &Context<Process>, tugs: Addr<Resource>) {
///     let _tugs = tugs.claim().units(2).acquire(cx).await;
///     cx.sleep(3.0).await;
/// }
///
/// let mut sim = Simulation::new(Config::new());
/// let tugs = sim.add("tugs", Resource::new(3));
/// sim.start(ship(tugs));
/// sim.start(ship(tugs));
/// sim.run().wait()?;
/// assert_eq!(sim.now(), 6.0);
/// # twactor::Result::Ok(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[must_use = "a claim asks for nothing until it is acquired"]
pub struct Claim {
    pub(super) resource: Addr<Resource>,
    pub(super) units: u32,
    pub(super) priority: i32,
    pub(super) preempts: bool,
}

impl Claim {
    /// Asks for this many servers at once. The queue is served in order, so a large request holds up
    /// smaller ones behind it. One for more than the capacity waits until that has risen.
    ///
    /// # Panics
    ///
    /// Unless `units` is from 1 to 2³² − 1.
    #[track_caller]
    pub fn units(self, units: usize) -> Self {
        match u32::try_from(units) {
            Ok(units @ 1..) => Self { units, ..self },
            _ => panic!("a request cannot be for {units} servers; ask for 1 to {}", u32::MAX),
        }
    }

    /// Goes ahead of all requests of lower priority.
    pub fn priority(self, priority: i32) -> Self {
        Self { priority, ..self }
    }

    /// Takes the servers of holders of lower priority, as [`ResourceAddr::preempt`] does. If they
    /// have too few, it takes none and waits.
    pub fn preempting(self) -> Self {
        Self { preempts: true, ..self }
    }

    /// Waits for the servers.
    pub fn acquire<C>(self, cx: &Context<C>) -> impl Request<Permit<'_, C>> {
        let request = Acquiring::new(cx, self.resource, self.join(Patience::Waits));
        request.map(|permit| permit.expect("a request that waits is never refused"))
    }

    /// As [`ResourceAddr::try_acquire`].
    pub fn try_acquire<C>(self, cx: &Context<C>) -> impl Request<Option<Permit<'_, C>>> {
        Acquiring::new(cx, self.resource, self.join(Patience::Balks))
    }

    /// As [`ResourceAddr::acquire_if_room`].
    pub fn acquire_if_room<C>(self, cx: &Context<C>) -> impl Request<Option<Permit<'_, C>>> {
        Acquiring::new(cx, self.resource, self.join(Patience::IfRoom))
    }

    pub(super) fn join(self, patience: Patience) -> Call<bool> {
        self.resource.join_claim(self.priority, self.units, Manner::now(self.preempts, patience))
    }
}

impl From<Addr<Resource>> for Claim {
    fn from(resource: Addr<Resource>) -> Self {
        resource.claim()
    }
}
