//! The frame: what a running handler reads, and where its results collect.

use std::any::Any;
use std::fmt::{self, Display};
use std::ptr;
use std::sync::Arc;

use super::constants::Constants;
use super::effect::{Fault, Results};
use super::fuel::Fuel;
use super::links::{ClockChange, Link, Links};
use super::names::Names;
use super::signal::Asker;
use super::task::looping::LoopTop;
use crate::order::{ObjectId, Position, Target, Time};
use crate::store::{EMPTY, HandlerInfo, Name, Payload, Pool, Recycled, Slot};

/// One worker's scratch space for running events.
pub(crate) struct Frame {
    /// The position of the running event.
    pub at: Position,
    /// The object that runs it.
    pub me: Target,
    /// The handler that runs. For the end of a wait, that is the one which waited.
    pub handler: &'static HandlerInfo,
    pub fuel: Fuel,
    /// The messages that the handler has put into the pool.
    pub outbox: Vec<Slot>,
    /// All else that the event did, besides changing its object. Most events leave this empty.
    pub results: Option<Recycled<Results>>,
    /// The links that sends are checked against, if any are declared.
    pub links: Option<Arc<Links>>,
    /// The clocks of ordered links that the event has moved, if it may be undone.
    pub clock_changes: Option<Vec<ClockChange>>,
    /// Who waits for the handler's answer.
    pub(crate) askers: Vec<Asker>,
    /// `None` only while a task's future is dropped to no effect.
    pub(crate) names: Option<Arc<Names>>,
    /// Those of `names`, once a handler has asked for one.
    pub(super) constants: Constants,
    pub(super) own_name: OwnName,
    /// The top of a loop, on its way between the loop and its task.
    pub(crate) top: Option<LoopTop>,
    /// The frame is that of a replay, whose top is the one to jump to.
    pub(crate) is_replay: bool,
}

/// The name of the running object, if that was spawned. A process that has none is named after its
/// function. Each event sets it, and none clears it, so it is read only inside a handler's scope.
#[derive(Clone, Copy)]
pub(super) struct OwnName(*const dyn Display);

// SAFETY: the pointer is read only by the thread that has just set it.
unsafe impl Send for OwnName {}

impl OwnName {
    pub const NONE: Self = Self(ptr::null::<Name>());

    #[inline(always)]
    pub fn at(name: *const dyn Display) -> Self {
        Self(name)
    }
}

impl Frame {
    pub fn new(names: &Arc<Names>) -> Self {
        let (links, me) = (names.links.clone(), Target::added(0, names.simulation));
        Self { names: Some(names.clone()), links, ..Self::nameless(me) }
    }

    /// A frame for events that may be undone.
    pub fn speculative(names: &Arc<Names>) -> Self {
        let ordered = names.links.as_ref().filter(|links| links.has_clocks());
        Self { clock_changes: ordered.map(|_| Vec::new()), ..Self::new(names) }
    }

    /// A frame without names or links, for replaying a handler or dropping its future.
    pub(super) fn nameless(me: Target) -> Self {
        Self {
            at: Position::START,
            me,
            handler: &EMPTY,
            fuel: Fuel::ENDLESS,
            outbox: Vec::new(),
            results: None,
            links: None,
            clock_changes: None,
            askers: Vec::new(),
            names: None,
            constants: Constants::default(),
            own_name: OwnName::NONE,
            top: None,
            is_replay: false,
        }
    }

    #[inline]
    pub fn results(&mut self) -> &mut Results {
        self.results.get_or_insert_with(Recycled::default)
    }

    /// Records why the event failed, unless it has failed already, and takes away its fuel.
    #[cold]
    pub fn fail(&mut self, fault: Fault) {
        self.results().fault.get_or_insert(fault);
        self.fuel = Fuel::EMPTY;
    }

    /// Keeps the call of an event that fails, for its error.
    #[cold]
    pub fn note_failed_call(&mut self, call: Payload) {
        self.results().failed_call.get_or_insert_with(|| Box::new(call));
    }

    /// # Safety
    ///
    /// If the object was spawned, `name` is none or stays valid while its handler runs.
    #[inline(always)]
    pub(super) unsafe fn set_own_name(&mut self, name: OwnName) {
        self.own_name = name;
    }

    pub(crate) fn name(&self) -> String {
        self.display_name().to_string()
    }

    /// The name of the running object. Its handler must be running.
    pub(super) fn display_name(&self) -> impl Display {
        fmt::from_fn(|f| {
            let is_spawned = self.me.id.is_spawned();
            // SAFETY: the promise made to `set_own_name`.
            let own = if is_spawned { unsafe { self.own_name.0.as_ref() } } else { None };
            match (own, &self.names) {
                (Some(name), _) => name.fmt(f),
                (None, _) if is_spawned && self.handler.launches() => {
                    f.write_str(self.handler.name)
                }
                (_, Some(names)) => names.display(self.me.id).fmt(f),
                (_, None) => Ok(()),
            }
        })
    }

    /// The constant of type `T`. It outlives the running handler and its future.
    #[inline]
    pub fn constant<T: Any>(&mut self) -> Option<*const T> {
        self.constants.get().map(ptr::from_ref).or_else(|| {
            self.fetch_constants();
            self.constants.get().map(ptr::from_ref)
        })
    }

    #[cold]
    fn fetch_constants(&mut self) {
        let own = self.names.as_ref().map(|names| names.constants.clone());
        self.constants = own.unwrap_or_else(|| Constants::of(self.me.simulation));
    }

    /// Forgets what the event sent.
    pub fn discard_sends(&mut self, pool: &mut Pool) {
        self.outbox.drain(..).for_each(|slot| pool.discard(slot));
    }
}

impl Frame {
    /// Fails the running handler if it may not send to the object at `home` for `time`.
    #[inline(never)]
    pub(super) fn check_link(&mut self, home: u32, time: Time) {
        let Some(links) = self.links.as_ref().filter(|_| home != self.me.home) else { return };
        let fault = match links.between(self.me.home, home) {
            None => {
                "is not declared; add it with `sim.link`, or allow all with `sim.set_lookahead`"
                    .into()
            }
            Some(Link { lookahead, .. }) if time.get() < self.at.time.get() + lookahead => format!(
                "has a lookahead of {lookahead}, but this was sent for time {}; send it later, or \
                 declare less (an `ask`, an answer and a `cancel` need 0)",
                time.get()
            ),
            Some(Link { clock: None, .. }) => return,
            // It would share the clock with an object that rolls back apart from it.
            Some(_) if self.me.id.is_spawned() => {
                "is ordered, so a spawned object may not use it; declare it with `sim.link`".into()
            }
            Some(Link { clock: Some(clock), .. }) => {
                let latest = links.clock(clock);
                if time >= latest {
                    links.set_clock((clock, time));
                    return self
                        .clock_changes
                        .iter_mut()
                        .for_each(|clock_changes| clock_changes.push((clock, latest)));
                }
                format!(
                    "is ordered, but this was sent for time {time:?} after one for {latest:?}; declare \
                     it with `sim.link`"
                )
            }
        };
        let name = |home| self.names.as_ref().map(|names| names.of(ObjectId::added(home)));
        let [from, to] = [self.me.home, home].map(|home| name(home).unwrap_or_default());
        self.fail(Fault::Misuse(format!("the link from {from} to {to} {fault}")));
    }

    /// Turns back the clocks that events have moved, the latest first.
    pub fn restore_clocks(&self, clock_changes: &[ClockChange]) {
        if let Some(links) = &self.links {
            clock_changes.iter().rev().for_each(|&change| links.set_clock(change));
        }
    }
}
