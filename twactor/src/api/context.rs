//! The context, through which a handler reads the time, sends calls and reaches the outside.
//!
//! Its methods for waiting are in `wait.rs` and `timeout.rs`, `start` is in `process.rs`, `reply`,
//! `try_ask` and `send_all` have files of their own, and those for figures and warnings are in `publishing.rs`.

use std::fmt;
use std::marker::PhantomData;

use super::address::Addr;
use super::call::Call;
use super::object::SimObject;
use super::rng::ObjectRng;
use crate::order::{ObjectId, Target, Time};
use crate::runtime::{Birth, Effect, HOLD_COST, READ_COST, Record, Scope, after, check_arrival};
use crate::store::{EventId, Message, SendMode, TypeName};

/// A handler's access to the simulation. Through it the handler reads the time, draws random
/// numbers, sends calls, waits and writes output.
///
/// An event may run too early, and is then *rolled back*: everything that it did through the
/// context is undone. An event *commits* once that can no longer happen, and only then does
/// anything reach the outside. The methods panic on any thread but the one that runs the handler.
///
/// To make something happen later, send a call with a delay:
///
/// ```
/// use twactor::prelude::*;
///
/// #[sim_object]
/// struct Kettle {
///     boiled_at: Option<f64>,
/// }
///
/// #[sim_object]
/// impl Kettle {
///     #[handler]
///     fn switch_on(&self, cx: &Context<Self>) {
///         cx.send_in(3.0, cx.me().boil());
///     }
///
///     #[handler]
///     fn boil(&mut self, cx: &Context<Self>) {
///         self.boiled_at = Some(cx.now());
///         writeln!(cx, "{} boils", cx.name());
///     }
/// }
///
/// let mut sim = Simulation::new(Config::new());
/// let kettle = sim.add("kettle", Kettle { boiled_at: None });
/// sim.send_at(7.0, kettle.switch_on());
/// sim.run().wait()?;
/// assert_eq!(sim.get(kettle).boiled_at, Some(10.0));
/// # twactor::Result::Ok(())
/// ```
///
/// An async handler can [`sleep`](Self::sleep) instead, as [`Wait`](crate::Wait) shows.
pub struct Context<T>(PhantomData<fn() -> T>);

impl<T> Context<T> {
    #[inline(always)]
    pub(crate) const fn new() -> Self {
        Self(PhantomData)
    }

    /// The simulated time.
    #[inline]
    pub fn now(&self) -> f64 {
        Scope::burn(READ_COST);
        // SAFETY: the reference ends here.
        unsafe { Scope::current() }.frame.at.time.get()
    }

    /// This object's address.
    #[inline]
    pub fn me(&self) -> Addr<T> {
        Scope::burn(READ_COST);
        Addr::new(Scope::me())
    }

    /// This object's name, such as `player[3]`. It is made anew for each call.
    pub fn name(&self) -> String {
        Scope::spend(READ_COST, |scope| scope.frame.name())
    }

    /// This object's own random numbers. Those of an added object depend only on the seed and its
    /// name. Those of one that a handler has made follow from its parent's.
    #[inline]
    pub fn rng(&self) -> ObjectRng<'_> {
        ObjectRng(PhantomData)
    }

    /// The model's constant data of type `C`, which the program has given to
    /// [`Simulation::add_constant`](crate::Simulation::add_constant). It is never copied or saved.
    ///
    /// # Panics
    ///
    /// If there is none of that type.
    #[inline]
    #[track_caller]
    pub fn constant<C: Send + Sync + 'static>(&self) -> &C {
        let Some(constant) = Scope::spend(READ_COST, |scope| scope.frame.constant()) else {
            panic!(
                "the model has no constant of the type `{}`; give it one with `sim.add_constant`",
                std::any::type_name::<C>()
            )
        };
        // SAFETY: a handler only borrows its context, and the constant outlives the handler.
        unsafe { &*constant }
    }

    /// Sends a call that arrives at the current time, after this event.
    #[inline(always)]
    pub fn send<A>(&self, call: Call<A>) -> EventId {
        call.send(SendMode::Once, Ok)
    }

    /// Sends a call that arrives after `delay`. A negative or NaN delay fails the handler.
    #[inline(always)]
    pub fn send_in<A>(&self, delay: f64, call: Call<A>) -> EventId {
        call.send(SendMode::Once, |now| after(now, delay))
    }

    /// Sends a call that arrives at `time`. A time in the past, or NaN, fails the handler.
    #[inline(always)]
    pub fn send_at<A>(&self, time: f64, call: Call<A>) -> EventId {
        call.send(SendMode::Once, |now| check_arrival(time, now))
    }

    /// Starts a periodic timer: the call arrives after each whole multiple of `period`, until the
    /// id is cancelled. A period that is not positive and finite fails the handler.
    pub fn send_every<A>(&self, period: f64, call: Call<A>) -> EventId {
        if period > 0.0 && period.is_finite() {
            call.send(SendMode::Every(Time::new(period)), |now| after(now, period))
        } else {
            let refusal =
                format!("the period of a timer is {period}; it must be positive and finite");
            call.send(SendMode::Once, |_| Err(refusal))
        }
    }

    /// Withdraws a call that has not started yet, whoever its receiver is, and does nothing
    /// otherwise. It ends a periodic timer.
    ///
    /// To restart a timer, keep the [`EventId`] that sending gave. This light goes off three
    /// minutes after the latest press of its switch:
    ///
    /// ```
    /// use twactor::prelude::*;
    ///
    /// #[sim_object]
    /// #[derive(Default)]
    /// struct Light {
    ///     timer: Option<EventId>,
    ///     went_off: Vec<f64>,
    /// }
    ///
    /// #[sim_object]
    /// impl Light {
    ///     #[handler]
    ///     fn press(&mut self, cx: &Context<Self>) {
    ///         if let Some(timer) = self.timer {
    ///             cx.cancel(timer);
    ///         }
    ///         self.timer = Some(cx.send_in(3.0, cx.me().go_off()));
    ///     }
    ///
    ///     #[handler]
    ///     fn go_off(&mut self, cx: &Context<Self>) {
    ///         self.went_off.push(cx.now());
    ///     }
    /// }
    ///
    /// let mut sim = Simulation::new(Config::new());
    /// let light = sim.add("light", Light::default());
    /// sim.send_at(0.0, light.press());
    /// sim.send_at(2.0, light.press());
    /// sim.run().wait()?;
    /// assert_eq!(sim.get(light).went_off, [5.0]);
    /// # twactor::Result::Ok(())
    /// ```
    pub fn cancel(&self, id: EventId) {
        Scope::spend(READ_COST, |scope| scope.cancel(id));
    }

    /// Creates an object, which starts at the current time, after this event.
    ///
    /// Its name need not be unique. Its random numbers are seeded from this object's, so spawning
    /// uses up two of this object's draws.
    pub fn spawn<U: SimObject>(&self, name: impl AsRef<str>, object: U) -> Addr<U> {
        let name = name.as_ref().into();
        // SAFETY: none of the model's code runs while it is in use. `init` is the macro's.
        let scope = unsafe { Scope::current() };
        let check = scope.frame.names.as_ref().and_then(|names| names.spawn_check.as_ref());
        if let Some(Err(why)) = check.map(|check| check.object(TypeName::of::<U>())) {
            scope.refuse(why);
        }
        let at = scope.next_start();
        let child = Target { id: ObjectId::spawned(at.stamp), ..scope.frame.me };
        let birth = Birth::payload(object, name, scope.core.stream.split());
        scope.send(Message::once(at, child, birth));
        if let Some(init) = U::init(Addr::new(child)) {
            let at = scope.next_start();
            scope.send(Message::once(at, child, init.payload));
        }
        Scope::burn(2 * READ_COST);
        Addr::new(child)
    }

    /// Ends this object's life after this event. An async handler ends at its next wait, if it has
    /// not returned by then. A call that reaches a retired object fails the run, unless its type
    /// is [mortal](macro@crate::sim_object#mortal-objects).
    ///
    /// A spawned object's memory is freed. An object that was added to the simulation keeps its
    /// last state for [`get`](crate::Simulation::get).
    #[inline]
    pub fn retire(&self) {
        Scope::spend(READ_COST, |scope| scope.frame.results().retire = true);
    }

    /// Makes `write!(cx, …)` and `writeln!(cx, …)` work. The text goes to the simulation's
    /// standard output when the event commits.
    pub fn write_fmt(&self, args: fmt::Arguments<'_>) {
        let text = fmt::format(args);
        Scope::hold(HOLD_COST + text.len() as i64 / 4, Effect::Text(text));
    }

    /// Hands `record` to the [sinks](crate::Sink) and [streams](crate::Records) for its type when
    /// this event commits. Without any, it is dropped. One whose type is never emitted gets a
    /// [warning](crate::Report::warnings).
    pub fn emit<R: Send + 'static>(&self, record: R) {
        Scope::hold(HOLD_COST, Effect::Record(Record::new(record)));
    }

    /// Runs `action` once, when this event commits, and never if it is rolled back.
    ///
    /// Actions and output of all objects come in the order of their events. This is the place for
    /// whatever cannot be undone.
    pub fn on_commit(&self, action: impl FnOnce() + Send + 'static) {
        Scope::hold(HOLD_COST, Effect::Action(Box::new(action)));
    }

    /// Ends the run after this event, with every object as of this event. The run can go on later.
    pub fn stop(&self) {
        Scope::spend(READ_COST, |scope| scope.frame.results().stop = true);
    }
}

impl<T> fmt::Debug for Context<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context").finish_non_exhaustive()
    }
}
