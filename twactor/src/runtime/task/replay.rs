//! What a task does outside any event: it drops its future, rebuilds it, or is copied.

use std::mem;
use std::sync::Arc;

use smallvec::SmallVec;

use super::waits::WaitKey;
use super::{Polled, Progress, Task, Woken};
use crate::order::{Position, Stream, Target, Time};
use crate::runtime::activity::{Moment, Notes, Replay};
use crate::runtime::effect::Fault;
use crate::runtime::erased::Awaited;
use crate::runtime::frame::{Frame, OwnName};
use crate::runtime::names::Names;
use crate::runtime::reseeding::NewStream;
use crate::runtime::scope::Scope;
use crate::runtime::signal::{Answer, Asker};
use crate::runtime::value::Value;
use crate::store::{Cause, Core, Payload, Pool, Recycled, WaitKind};

/// Where and when a task began.
pub(in crate::runtime) struct Origin<'a> {
    pub me: Target,
    pub started: Moment,
    pub core: Core,
    pub askers: &'a [Asker],
}

/// What a replay needs in order to know the object's name. The object must outlive it.
pub(in crate::runtime) struct Naming(pub Option<Arc<Names>>, pub OwnName);

impl Naming {
    /// That of the running event.
    pub fn current() -> Self {
        Scope::with(|scope| Self(scope.frame.names.clone(), scope.frame.own_name))
    }
}

/// Runs the model's `code` in a scope whose sends and effects are discarded. Tells whether it
/// succeeded.
fn to_no_effect(
    mut frame: Frame,
    mut core: Core,
    code: impl FnOnce() -> Result<(), Cause>,
) -> bool {
    let pool = &mut Pool::default();
    Scope { frame: &mut frame, core: &mut core, pool, waits: None, logging: None }
        .enter(|| Scope::catching(code));
    frame.results.as_ref().is_none_or(|results| results.fault.is_none())
}

impl Task {
    /// The fault of a replay that does not repeat what the task did at first.
    pub(in crate::runtime) fn astray() -> Fault {
        Fault::Unrepeatable("did not come to the same wait".into())
    }

    /// Drops the future, if there is one, to no effect on the simulation.
    #[inline]
    pub(in crate::runtime) fn evict<'a>(&mut self, origin: impl FnOnce() -> Origin<'a>) {
        if self.progress == Progress::Running {
            self.evict_running(&origin());
        }
    }

    #[inline(never)]
    fn evict_running(&mut self, origin: &Origin<'_>) {
        self.progress = Progress::Shown;
        let latest = self.log.latest();
        let top = self.top.as_ref().map(|top| (top.core.time, top.depth));
        let (time, depth) = latest.max(top).map_or(origin.started, |own| own.max(origin.started));
        let at = Position::first_at(time, depth);
        let frame = Frame { at, handler: self.handler, ..Frame::nameless(origin.me) };
        to_no_effect(frame, origin.core.clone(), || {
            // SAFETY: the task had a future.
            unsafe { self.body.drop_future() };
            Ok(())
        });
    }

    /// Rebuilds the future, which is gone.
    ///
    /// # Safety
    ///
    /// As for [`Self::launch`].
    pub(in crate::runtime) unsafe fn replay(
        &mut self,
        origin: &Origin<'_>,
        Naming(names, own_name): Naming,
    ) -> Result<(), Fault> {
        let (handler, askers) = (self.handler, origin.askers.to_vec());
        let frame = Frame { handler, askers, names, own_name, ..Frame::nameless(origin.me) };
        // SAFETY: the caller's promise.
        if to_no_effect(frame, origin.core.clone(), || unsafe { self.run_log(origin.started) }) {
            return Ok(());
        }
        self.evict(|| Origin { core: origin.core.clone(), ..*origin });
        self.progress = Progress::Stale;
        Err(Self::astray())
    }

    /// Runs the task from its start through every logged answer. It must end up waiting.
    unsafe fn run_log(&mut self, started: Moment) -> Result<(), Cause> {
        let go_to = |moment, events: Option<u32>| {
            Scope::with(|scope| {
                scope.go_to(moment);
                scope.core.events = events.unwrap_or(scope.core.events);
            });
        };
        let top = self.top.as_deref().cloned();
        Scope::with(|scope| (scope.frame.top, scope.frame.is_replay) = (top, true));
        go_to(started, None);
        // SAFETY: the promise made to `replay`.
        let mut polled = unsafe { self.launch() }?;
        let log: Vec<_> =
            self.log.iter_from(0).map(|(woken, value)| (woken, value.cloned())).collect();
        for (index, (Woken { time, depth, events, wait }, value)) in log.into_iter().enumerate() {
            if let Some(NewStream(stream)) =
                value.as_ref().and_then(|own| own.as_any().downcast_ref())
            {
                Scope::with(|scope| scope.core.stream = stream.clone());
                continue;
            }
            go_to((time, depth), Some(events));
            if polled != Polled::Waiting || !self.waits.answer(wait, value.as_ref(), time, || {})? {
                return Err("the replay went astray".into());
            }
            polled = self.poll()?;
            polled = self.look_at_loop(polled, index + 1);
        }
        let has_jumped = Scope::with(|scope| scope.frame.top.is_none());
        if polled == Polled::Waiting && has_jumped { Ok(()) } else { Err("it went too far".into()) }
    }

    /// Logs that the task draws from `stream` from here on. As an entry of the log, that is cut,
    /// copied and stored along with the answers around it.
    pub(in crate::runtime) fn note_new_stream(&mut self, stream: &Stream) {
        let is_new_stream = |value: &Value| value.as_any().is::<NewStream>();
        if let Some(last) = self.log.len().checked_sub(1)
            && self.log.iter_from(last).any(|(_, value)| value.is_some_and(is_new_stream))
        {
            self.log.truncate(last);
        }
        let (time, depth) = self.log.latest().unwrap_or((Time::ZERO, 0));
        let woken = Woken { time, depth, events: 0, wait: WaitKey { time, count: 0 } };
        self.log.push(woken, &mut Some(Value::new(NewStream(stream.clone()))));
    }

    /// Notes that the future could not be rebuilt for a reader. The task fails when it is woken.
    pub(in crate::runtime) fn give_up(&mut self) {
        assert!(mem::replace(&mut self.progress, Progress::Lost) != Progress::Running);
    }

    /// What the task waits for. Its waits must be as of the log's end.
    pub(in crate::runtime) fn awaited(&self, me: Target) -> Awaited {
        let mut open: SmallVec<[_; 2]> = self.waits.open().collect();
        open.sort_unstable_by_key(|&(key, _)| key);
        let waits = open.iter().map(|(key, own)| (key.time, own.kind(me))).collect();
        let is_first_answer = |&(key, _): &(WaitKey, _)| {
            let output = self.waits.output_of(key);
            let mut answers = self.log.iter_from(0);
            answers.all(|(_, value)| output != value.map(|value| &value.type_name().id))
        };
        let ask = open.iter().find(|(_, own)| matches!(own.kind(me), WaitKind::Ask(..)));
        let asks_once =
            self.handler.launches() && !self.handler.loops && ask.is_some_and(is_first_answer);
        Awaited { waiter: me, handler: self.handler, waits, asks_once }
    }

    /// The task as plain data.
    pub(in crate::runtime) fn copy(&self, call: Payload, origin: Origin<'_>) -> Replay {
        let Origin { me, started, core, askers } = origin;
        let entry = |(woken, value): (Woken, Option<&Value>)| {
            let value = value.cloned().unwrap_or(Value::new(()));
            let answer = Answer { wait: woken.wait.stamp(me.id), value };
            ((woken.time, woken.depth), answer)
        };
        let mut log: Vec<_> = self.log.iter_from(0).map(entry).collect();
        if self.waits.has_started || self.top.is_some() {
            let events = self.log.iter_from(0).map(|(woken, _)| woken.events).collect();
            let value = Value::new(Notes { events, top: self.top.as_deref().cloned() });
            log.push((started, Answer { wait: Position::START.stamp, value }));
        }
        Replay { call, askers: askers.to_vec(), me, started, core, log }
    }

    /// Gives a new task the log that [`Self::copy`] gave.
    pub(in crate::runtime) fn restore(&mut self, mut log: Vec<(Moment, Answer)>) {
        let notes = log.pop_if(|(_, last)| last.value.as_any().is::<Notes>());
        let notes = notes.and_then(|(_, answer)| answer.value.take::<Notes>().ok());
        self.waits.has_started = notes.is_some();
        let Notes { events, top } = notes.unwrap_or_default();
        self.top = top.map(Recycled::new);
        let events = events.into_iter().chain(std::iter::repeat(0));
        for (((time, depth), Answer { wait, value }), events) in log.into_iter().zip(events) {
            let woken = Woken { time, depth, events, wait: WaitKey::of(wait) };
            self.log.push(woken, &mut value.unless_unit());
        }
    }
}
