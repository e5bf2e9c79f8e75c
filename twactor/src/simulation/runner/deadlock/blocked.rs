//! The waiters that only another object can wake, and their resources, as plain data that ranks can exchange.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::order::{ObjectId, Target};
use crate::runtime::{Awaited, Names};
use crate::store::{Idling, Operation, ReadyMade, Servers, WaitKind};

/// A [`Target`] without its simulation, which needs no codec context.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Peer {
    pub id: ObjectId,
    home: u32,
}

impl Peer {
    fn of(Target { id, home, .. }: Target) -> Self {
        Self { id, home }
    }

    pub fn target(self, names: &Names) -> Target {
        Target { id: self.id, home: self.home, simulation: names.simulation }
    }
}

/// A process or a busy object that waits for answers, and has no timer.
#[derive(Serialize, Deserialize)]
pub(super) struct Blocked {
    pub who: Peer,
    /// When the latest of its waits began.
    pub since: f64,
    /// There is at least one.
    pub asks: Vec<Ask>,
    /// It waits for work or for a signal, as it may in a correct model whose run has drained.
    is_idle: bool,
}

/// A wait for an answer, or for the end of a child.
#[derive(Serialize, Deserialize)]
pub(super) struct Ask {
    pub to: Peer,
    /// What the compiler calls the receiver's type. A child has none.
    pub type_name: Option<Cow<'static, str>>,
    pub handler: Cow<'static, str>,
}

impl Blocked {
    pub fn of(awaited: &Awaited) -> Option<Self> {
        if awaited.kinds().any(WaitKind::is_sure_to_end) {
            return None;
        }
        let asks = awaited.kinds().filter_map(|kind| {
            let (to, type_name, handler) = match kind {
                WaitKind::Child(to, function) => (to, None, function),
                WaitKind::Ask(to, handler) => (to, Some((handler.object_name)().into()), handler),
                _ => return None,
            };
            Some(Ask { to: Peer::of(to), type_name, handler: handler.name.into() })
        });
        let asks: Vec<_> = asks.collect();
        let is_idle = asks.iter().filter_map(Ask::operation).any(|own| match own.idling {
            Idling::Never => false,
            Idling::InLoop => !awaited.asks_once,
            Idling::Always => true,
        });
        let (who, since) = (Peer::of(awaited.waiter), awaited.waits.last()?.0.get());
        (!asks.is_empty()).then_some(Self { who, since, asks, is_idle })
    }

    /// The same, unless it is idle.
    pub fn unless_idle(awaited: &Awaited) -> Option<Self> {
        Self::of(awaited).filter(|own| !own.is_idle)
    }

    /// The ready-made object that it waits for, if it waits for nothing else.
    pub fn only_queue(&self) -> Option<ObjectId> {
        let [ask] = &self.asks[..] else { return None };
        ask.operation().map(|_| ask.to.id)
    }

    /// The ask that deserves a warning if it is never answered. A wait for a child deserves none,
    /// since the child has a wait of its own.
    pub fn complaint(&self) -> Option<&Ask> {
        self.asks.iter().find(|ask| ask.type_name.is_some())
    }
}

/// A resource that a blocked waiter has asked, with its [`Servers`].
#[derive(Serialize, Deserialize)]
pub(super) struct Lender {
    pub id: ObjectId,
    pub holders: Vec<Option<Peer>>,
    pub waiters: Vec<ObjectId>,
    pub has_spare: bool,
    pub may_grow: bool,
}

impl Lender {
    pub fn new(id: ObjectId, Servers { holders, waiters, has_spare, may_grow }: Servers) -> Self {
        let holders = holders.into_iter().map(|holder| holder.map(Peer::of)).collect();
        let waiters = waiters.iter().map(|own| own.id).collect();
        Self { id, holders, waiters, has_spare, may_grow }
    }
}

impl Ask {
    /// What it asks of a ready-made object.
    pub fn operation(&self) -> Option<&'static Operation> {
        ReadyMade::operation(self.type_name.as_ref()?, &self.handler)
    }

    /// Whether it is one part of a request for several resources at once.
    pub fn is_joint(&self) -> bool {
        let object = self.type_name.as_deref().and_then(ReadyMade::of);
        object.is_some_and(|object| object.joint_handler == Some(&self.handler))
    }

    /// A text that is the same for all asks that one warning should cover: those for the same thing
    /// from one ready-made object or group of them, or those of one handler of the model's.
    pub fn cause(&self, names: &Names) -> String {
        match self.operation() {
            Some(own) => own.at(Names::split(&names.of(self.to.id)).0),
            None => format!("{}::{}", self.type_name.as_deref().unwrap_or_default(), self.handler),
        }
    }
}
