//! Starting a process, and waiting for its end.

use std::any::Any;
use std::fmt;
use std::marker::PhantomData;
use std::panic::{self, AssertUnwindSafe};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{self, Poll};

use ecow::EcoString;

use futures::future::FusedFuture;

use super::address::{Addr, Addressable};
use super::context::Context;
use super::wait::{NOT_ASYNC, Wait};
use crate::order::{ObjectId, Target};
use crate::runtime::{Awaiting, FOREIGN_ADDRESS, Process, READ_COST, Scope, WaitKey};
use crate::store::{Message, Payload, SendMode};

/// A process that has yet to be started. Calling a [process function](macro@crate::process) makes
/// one, and [`Context::start`] or [`Simulation::start`](crate::Simulation::start) takes it.
///
/// `Answer` is what the function returns.
#[must_use = "a process does nothing until it is started: pass it to `cx.start` or `sim.start`"]
pub struct Start<Answer = ()> {
    pub(crate) launch: Payload,
    pub(crate) near: Option<Target>,
    /// Adds the function to a registry of types under a name, if it has opted in to that.
    pub(crate) register: Option<fn(&mut dyn Any, &str)>,
    answer: PhantomData<fn() -> Answer>,
}

impl<Answer> Start<Answer> {
    #[inline(always)]
    pub(super) fn new(launch: Payload) -> Self {
        Self { launch, near: None, register: None, answer: PhantomData }
    }

    /// Gives the process a name in place of its function's. The name need not be unique.
    pub fn named(mut self, name: impl AsRef<str>) -> Self {
        self.launch.launch_head().name = Some(Arc::new(EcoString::from(name.as_ref())));
        self
    }

    /// As [`named`](Self::named), for a name that takes work to make, as in
    /// `.named_with(move || format!("patient {number}"))`.
    ///
    /// `name` is called only when the name is needed, as for an error, a trace or a checkpoint. It
    /// must always give the same. If it panics, the function's name stands in.
    pub fn named_with<S: AsRef<str>>(
        mut self,
        name: impl Fn() -> S + Send + Sync + 'static,
    ) -> Self {
        let function = self.launch.handler().name;
        self.launch.launch_head().name = Some(Arc::new(fmt::from_fn(move |f| {
            let name = panic::catch_unwind(AssertUnwindSafe(&name));
            f.write_str(name.as_ref().map_or(function, AsRef::as_ref))
        })));
        self
    }

    /// Has the process run on the worker of `object`, and not on that of its parent. Choose the
    /// object that it talks to most. This affects only speed.
    ///
    /// If [links](crate::Simulation::link) are declared, a process that a handler starts uses those
    /// of `object`, and starting it needs a link to there with a lookahead of 0.
    #[inline(always)]
    pub fn near<T: ?Sized + Addressable>(mut self, object: Addr<T>) -> Self {
        self.near = Some(object.target);
        self
    }
}

impl<Answer> fmt::Debug for Start<Answer> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Start")
            .field("function", &self.launch.handler().name)
            .finish_non_exhaustive()
    }
}

impl<T> Context<T> {
    /// Starts a [process](macro@crate::process) at the current time, after this event. Await the
    /// [`Child`] to get what it returns, or drop that to let it run on by itself.
    ///
    /// Its random numbers follow from this object's, but starting it takes none of those. Where
    /// their calls tie, the processes that one object has started rank in the order started.
    #[inline(always)]
    pub fn start<A: 'static>(&self, process: Start<A>) -> Child<'_, A> {
        // If a panic below had to drop the launch, the compiler would first build it on the stack.
        let (near, mut launch) = (process.near, std::mem::ManuallyDrop::new(process.launch));
        // SAFETY: none of the model's code runs here.
        let scope = unsafe { Scope::current() };
        let (me, event) = (scope.frame.me, scope.core.events);
        let check = scope.frame.names.as_ref().and_then(|names| names.spawn_check.as_ref());
        if let Some(Err(why)) = check.map(|check| check.function(launch.handler())) {
            scope.refuse(why);
        }
        if near.is_some_and(|near| near.simulation != me.simulation) {
            scope.refuse(FOREIGN_ADDRESS);
        }
        let at = scope.next_start();
        let (id, home) =
            (ObjectId::started(at.stamp, event), near.map_or(me.home, |near| near.home));
        launch.launch_head().key = scope.core.stream.key_for(at.stamp);
        let can_wait = scope.waits.is_some();
        let send_mode = if can_wait { SendMode::Asked { home: me.home } } else { SendMode::Once };
        let (to, payload) = (Target { id, home, ..me }, std::mem::ManuallyDrop::into_inner(launch));
        let function = payload.handler();
        let slot = scope.send(Message { at, to, send_mode, payload }).hint.0;
        let end = scope.waits.as_mut().map(|waits| {
            waits.has_started = true;
            Wait::among(waits, at.stamp, Awaiting::child(to, function, slot, event))
        });
        let child = Child { addr: Addr::new(to), end };
        Scope::burn(READ_COST);
        child
    }
}

/// A process that [`Context::start`] has started.
///
/// It is a future of what the process returns. That is `None` if the process ends in another way,
/// by an interrupt or by [`retire`](Context::retire). Dropping it lets the process run on. It is
/// `Unpin` and a [`FusedFuture`], so `futures::select_biased!` takes it as it is.
///
/// To wait for a process, but not for ever:
///
/// ```
/// use twactor::prelude::*;
///
/// #[twactor::process]
/// async fn courier(cx: &Context<Process>, distance: f64) -> f64 {
///     cx.sleep(distance / 20.0).await;
///     0.5 * distance
/// }
///
/// #[twactor::process]
/// async fn client(cx: &Context<Process>, distance: f64) {
///     let mut courier = cx.start(courier(distance));
///     match cx.timeout(2.0, &mut courier).await.flatten() {
///         Some(fee) => cx.emit(fee),
///         None => _ = cx.send(courier.addr().interrupt()),
///     }
/// }
///
/// let mut sim = Simulation::new(Config::new());
/// let fees = sim.collect_records::<f64>();
/// sim.start(client(30.0));
/// sim.start(client(90.0));
/// sim.run().wait()?;
/// assert_eq!((fees.take(), sim.now()), (vec![15.0], 2.0));
/// # twactor::Result::Ok(())
/// ```
pub struct Child<'cx, Answer = ()> {
    addr: Addr<Process>,
    /// `None` in a handler that is not async.
    end: Option<Wait<'cx, Option<Answer>>>,
}

impl<Answer> Child<'_, Answer> {
    /// The address of the process, with which to interrupt it.
    pub fn addr(&self) -> Addr<Process> {
        self.addr
    }
}

impl<Answer: 'static> Future for Child<'_, Answer> {
    type Output = Option<Answer>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut task::Context<'_>) -> Poll<Option<Answer>> {
        match &mut self.end {
            Some(end) => Pin::new(end).poll(cx),
            None => {
                Scope::spend(READ_COST, |scope| scope.refuse(NOT_ASYNC));
                Poll::Ready(None)
            }
        }
    }
}

impl<Answer: 'static> FusedFuture for Child<'_, Answer> {
    fn is_terminated(&self) -> bool {
        self.end.as_ref().is_some_and(Wait::is_terminated)
    }
}

impl<Answer> Drop for Child<'_, Answer> {
    #[inline(always)]
    fn drop(&mut self) {
        if let Some(key) = self.end.take().and_then(Wait::into_open_key) {
            detach(key);
        }
    }
}

/// Closes the wait for a child. If its launch has not left this event, it will send no answer.
#[inline(always)]
fn detach(key: WaitKey) {
    // It may hold the child's answer, so it is dropped only after the scope has been released.
    let _before = Scope::try_with(|scope| {
        let waits = scope.waits.as_mut()?;
        if let Some((id, slot)) =
            waits.find(key)?.awaiting().and_then(|own| own.launched_in(scope.core.events))
            && scope.pool.headers().get(slot as usize).is_some_and(|header| header.to == id)
        {
            scope.pool.forget_asker(slot);
        }
        waits.close(key)
    });
}

impl<Answer> fmt::Debug for Child<'_, Answer> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Child").field("addr", &self.addr).finish_non_exhaustive()
    }
}
