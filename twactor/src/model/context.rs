//! A handler's view of the simulation.

use std::convert::Infallible;
use std::fmt;
use std::marker::PhantomData;

use rand::TryRng;

use super::address::{Addr, Target};
use super::call::Call;
use super::effect::{Effect, Fault};
use super::frame::Frame;
use super::message::{EventId, Message, check_arrival};
use super::order::{Position, Time};
use super::panics;
use super::payload::Payload;

/// The fuel for a call that only reads.
const LOOK: i64 = 1;
/// The fuel for a call whose result is held in memory.
const ACT: i64 = 64;

/// What a handler can do: tell the time, draw random numbers, send calls and write output.
///
/// Everything done through the context is undone if the event rolls back, and reaches the outside
/// only when the event commits. Its methods panic anywhere but in its own handler, on the thread
/// that runs it.
pub struct Context<T> {
    me: Target,
    object: PhantomData<fn() -> T>,
}

impl<T> Context<T> {
    #[inline]
    pub(crate) fn new(me: Target) -> Self {
        Self { me, object: PhantomData }
    }

    /// The simulated time.
    #[inline]
    pub fn now(&self) -> f64 {
        in_frame(&self.me, LOOK, |frame| frame.at.time.get())
    }

    /// This object's address.
    #[inline]
    pub fn me(&self) -> Addr<T> {
        in_frame(&self.me, LOOK, |_| Addr::new(self.me))
    }

    /// This object's name, such as `player[3]`. It is made anew for each call.
    pub fn name(&self) -> String {
        in_frame(&self.me, LOOK, |frame| frame.names.of(frame.me.id))
    }

    /// This object's own random numbers, which depend only on the seed and the object's name.
    #[inline]
    pub fn rng(&self) -> ObjectRng<'_> {
        ObjectRng { me: &self.me }
    }

    /// Sends a call that arrives at the current time, after this event.
    #[inline]
    pub fn send<A>(&self, call: Call<A>) -> EventId {
        self.post(call, Time::ZERO, Ok)
    }

    /// Sends a call that arrives after `delay`. A negative or NaN delay fails the handler.
    #[inline]
    pub fn send_in<A>(&self, delay: f64, call: Call<A>) -> EventId {
        self.post(call, Time::ZERO, |now| after(now, delay))
    }

    /// Sends a call that arrives at `time`. A time in the past, or NaN, fails the handler.
    #[inline]
    pub fn send_at<A>(&self, time: f64, call: Call<A>) -> EventId {
        self.post(call, Time::ZERO, |now| check_arrival(time, now))
    }

    /// Starts a periodic timer: the call arrives after each whole multiple of `period`, until the
    /// id is cancelled. A period that is not positive and finite fails the handler.
    pub fn send_every<A>(&self, period: f64, call: Call<A>) -> EventId {
        if period > 0.0 && period.is_finite() {
            self.post(call, Time::new(period), |now| after(now, period))
        } else {
            let refusal =
                format!("the period of a timer is {period}; it must be positive and finite");
            self.post(call, Time::ZERO, |_| Err(refusal))
        }
    }

    /// Withdraws an event that has not happened yet, whoever its receiver is, and does nothing
    /// otherwise. It ends a periodic timer.
    pub fn cancel(&self, id: EventId) {
        if id.to.simulation != self.me.simulation {
            return fail(&self.me, FOREIGN_EVENT.into());
        }
        in_frame(&self.me, ACT, |frame| {
            if id.expires >= frame.at.time {
                frame.outbox.push(Message {
                    at: frame.at.of_withdrawals(),
                    to: id.to,
                    period: Time::ZERO,
                    payload: Payload::of_data(id.withdrawal()),
                });
            }
        });
    }

    /// Makes `write!(cx, …)` and `writeln!(cx, …)` work. The text goes to the simulation's
    /// standard output when the event commits.
    pub fn write_fmt(&self, args: fmt::Arguments<'_>) {
        let text = fmt::format(args);
        let fuel = ACT + text.len() as i64 / 4;
        in_frame(&self.me, fuel, |frame| frame.hold(Effect::Text(text)));
    }

    /// Runs `action` once, when this event commits, and never if it is rolled back.
    ///
    /// Actions and output of all objects come in the order of their events. This is the place for
    /// whatever cannot be undone.
    pub fn on_commit(&self, action: impl FnOnce() + Send + 'static) {
        in_frame(&self.me, ACT, |frame| frame.hold(Effect::Action(Box::new(action))));
    }

    /// Ends the run after this event, with every object as of this event. The run can go on later.
    pub fn stop(&self) {
        in_frame(&self.me, LOOK, |frame| frame.stop = true);
    }

    #[inline]
    fn post<A>(
        &self,
        call: Call<A>,
        period: Time,
        arrival: impl FnOnce(Time) -> Result<Time, String>,
    ) -> EventId {
        let (cause, stamp) = in_frame(&self.me, ACT, |frame| (frame.at, frame.next_stamp()));
        let time = arrival(cause.time).unwrap_or_else(|refusal| {
            fail(&self.me, refusal);
            cause.time
        });
        if call.to.simulation != self.me.simulation {
            fail(&self.me, FOREIGN_ADDRESS.into());
        }
        let at = Position::new(time, cause.depth_of_successor(time), call.priority, stamp);
        let message = Message { at, to: call.to, period, payload: call.payload };
        let id = message.id();
        in_frame(&self.me, 0, |frame| frame.outbox.push(message));
        id
    }
}

impl<T> fmt::Debug for Context<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context").field("me", &self.me.id).finish()
    }
}

pub(crate) const FOREIGN_ADDRESS: &str =
    "the address belongs to another simulation; use one that this simulation gave out";
const FOREIGN_EVENT: &str =
    "the event id belongs to another simulation; use one that this simulation gave out";

#[inline]
fn after(now: Time, delay: f64) -> Result<Time, String> {
    #[cold]
    fn refusal(delay: f64) -> String {
        if delay.is_nan() {
            "the delay of a call is NaN; check the arithmetic that gave it".into()
        } else {
            format!(
                "the delay {delay} is negative; a call cannot arrive in the past, so use 0 or more"
            )
        }
    }
    if delay >= 0.0 { Ok(Time::new(now.get() + delay)) } else { Err(refusal(delay)) }
}

/// Lends `action` the frame of the running handler of `me`, and charges `fuel` for it.
#[inline(always)]
fn in_frame<R>(me: &Target, fuel: i64, action: impl FnOnce(&mut Frame) -> R) -> R {
    let outcome = Frame::with_current(|frame| {
        let frame =
            frame.filter(|frame| frame.me == *me && frame.me.simulation == me.simulation)?;
        frame.fuel -= fuel;
        Some((frame.fuel < 0 && fuel > 0, action(frame)))
    });
    let Some((exhausted, result)) = outcome else { outside_handler() };
    if exhausted {
        abandon();
    }
    result
}

#[cold]
fn outside_handler() -> ! {
    panic!(
        "a `Context` was used outside its handler; use it only on the thread that runs the \
         handler, and copy out what other code needs"
    )
}

#[cold]
fn abandon() {
    Frame::with_current(|frame| frame.map(|frame| frame.fault = Some(Fault::Abandoned)));
    panics::leave_handler();
}

/// Fails the running handler, much as a panic would, but also where panics abort.
#[cold]
fn fail(me: &Target, why: String) {
    in_frame(me, 0, |frame| _ = frame.fault.get_or_insert(Fault::Misuse(why)));
    panics::leave_handler();
}

/// An object's random numbers, from [`Context::rng`]. Draws are undone on rollback.
#[derive(Debug)]
pub struct ObjectRng<'cx> {
    me: &'cx Target,
}

impl TryRng for ObjectRng<'_> {
    type Error = Infallible;

    #[inline]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok((self.try_next_u64()? >> 32) as u32)
    }

    #[inline]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(in_frame(self.me, LOOK, |frame| frame.core.stream.next_u64()))
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        for chunk in bytes.chunks_mut(8) {
            chunk.copy_from_slice(&self.try_next_u64()?.to_le_bytes()[..chunk.len()]);
        }
        Ok(())
    }
}
