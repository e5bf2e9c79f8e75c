//! Runs one event of a partition.

use super::Partition;
use super::events::Events;
use super::halt::Halt;
use super::queue::rung::QueueEntry;
use super::rules::Rules;
use crate::runtime::{Fault, Frame, Mode, ObjectLabel, ObjectMut, ObjectRef, Received};
use crate::store::{Arguments, Lifecycle, Logged, Message, MessageHeader, ObjectKey, Slot};

/// An event's message and object are prefetched so many events before it runs.
const PREFETCH_DISTANCE: usize = 8;
/// What its state points to is prefetched so many events before.
const POINTER_DISTANCE: usize = 4;

/// Whether a message is an event by itself, and need not be traced.
#[inline(always)]
pub(crate) fn is_single(header: &MessageHeader, rules: &Rules) -> bool {
    header.flags.is_ordinary() && header.at.depth() < rules.traced_depth
}

/// Whether it is also for a living plain object.
#[inline(always)]
fn is_ordinary(header: &MessageHeader, receiver: ObjectRef<'_>, rules: &Rules) -> bool {
    is_single(header, rules) && receiver.lifecycle() == Lifecycle::Plain
}

/// Does what an ordinary event [may need](crate::store::EventFlags::needs_preparing) before its
/// handler runs. [`Frame::end_event`] must follow the handler.
#[inline]
pub(crate) fn prepare(events: &mut Events, slot: Slot, frame: &mut Frame) {
    events.delist(slot);
    frame.apply_send_mode(&mut events.pool, slot);
}

#[inline(always)]
fn run_ordinary(
    events: &mut Events,
    slot: Slot,
    mut object: ObjectMut<'_>,
    mode: Mode<'_>,
    frame: &mut Frame,
) -> Logged {
    let needs_preparing = events[slot].flags.needs_preparing();
    frame.begin_event(&events[slot]);
    if needs_preparing {
        prepare(events, slot, frame);
    }
    let logged = frame.deliver(&mut events.pool, slot, &mut object, mode);
    if needs_preparing {
        frame.end_event();
    }
    logged
}

/// Runs a [single](is_single) message for an object that is not plain, or not alive. What it gives
/// must be [counted](super::objects::Objects::count_event).
#[inline(always)]
pub(crate) fn run_wrapped(
    events: &mut Events,
    slot: Slot,
    mut object: ObjectMut<'_>,
    mode: Mode<'_>,
    frame: &mut Frame,
) -> Received {
    let header = &events[slot];
    frame.begin_event(header);
    if header.flags.needs_preparing() {
        prepare(events, slot, frame);
    }
    let received = frame.deliver_indirectly(&mut events.pool, slot, &mut object, mode);
    frame.end_event();
    received
}

impl Partition {
    /// Whether an event needs nothing but [`Self::run_fast_path`].
    #[inline(always)]
    pub fn is_fast_path(&self, event: QueueEntry, rules: &Rules) -> bool {
        is_ordinary(self.header(event.slot), self.objects.arena.get(event.object), rules)
    }

    /// Takes the event that was just peeked at from the queue, and prefetches for later ones.
    #[inline(always)]
    pub fn take(&mut self, first: QueueEntry) {
        self.prefetch_ahead();
        self.events.pop(first);
    }

    /// Prefetches for the events that follow the one which is about to be taken.
    #[inline(always)]
    pub fn prefetch_ahead(&mut self) {
        if self.events.is_in_lane() {
            return;
        }
        if self.events.is_bucket_new() {
            self.prefetch_new_bucket();
        }
        self.prefetch_event(PREFETCH_DISTANCE);
        if self.objects.has_pointers() {
            self.prefetch_pointers(POINTER_DISTANCE);
        }
        if self.objects.has_wrapped() {
            self.prefetch_wrapped(POINTER_DISTANCE, false);
            self.prefetch_wrapped(1, true);
        }
    }

    /// Prefetches for the events that are nearer than the usual distances from the start.
    #[inline(never)]
    fn prefetch_new_bucket(&mut self) {
        (1..PREFETCH_DISTANCE).for_each(|distance| self.prefetch_event(distance));
        if self.objects.has_pointers() {
            (1..POINTER_DISTANCE).for_each(|distance| self.prefetch_pointers(distance));
        }
        if self.objects.has_wrapped() {
            (1..POINTER_DISTANCE).for_each(|distance| self.prefetch_wrapped(distance, false));
        }
    }

    #[inline(always)]
    fn prefetch_event(&self, distance: usize) {
        if let Some(soon) = self.events.ahead(distance) {
            self.events.pool.prefetch(soon.slot);
            self.objects.arena.prefetch(soon.object);
        }
    }

    #[inline(always)]
    fn prefetch_pointers(&mut self, distance: usize) {
        if let Some(soon) = self.events.ahead(distance)
            && let Some(mut state) = self.objects.arena.get_mut(soon.object).plain_state()
        {
            state.prefetch();
        }
    }

    #[inline(always)]
    fn prefetch_wrapped(&mut self, distance: usize, is_fetched: bool) {
        if let Some(soon) = self.events.ahead(distance) {
            self.objects.arena.get_mut(soon.object).prefetch_wrapped(is_fetched);
        }
    }

    /// Takes an event on the slow path out of the indexes. Gives the other members of its
    /// simultaneous set that are `wanted`, if it has one.
    #[inline]
    pub fn take_set(&mut self, slot: Slot, wanted: impl Fn(&MessageHeader) -> bool) -> Vec<Slot> {
        let others = self.events.take_set(slot, wanted);
        self.events.delist(slot);
        others
    }

    /// Drops an event that has run.
    #[inline]
    pub fn release(&mut self, slot: Slot) {
        self.events.release(slot);
    }

    /// Counts an event that is about to run.
    #[inline(always)]
    pub fn count(&mut self, event: QueueEntry) {
        self.counters.count(&self.events[event.slot], self.objects.arena.get(event.object));
    }

    /// Shows the observer, if there is one, an event that is about to run.
    #[inline(always)]
    pub fn observe(&mut self, event: QueueEntry) {
        if let Some(observer) = &mut self.observer {
            observer.note(
                &self.events.pool,
                event.slot,
                self.objects.arena.get(event.object),
                false,
            );
        }
    }

    /// Takes back the count of an event that has been undone.
    pub(crate) fn uncount(&mut self, event: QueueEntry) {
        let (header, object) = (&self.events[event.slot], self.objects.arena.get(event.object));
        self.counters.uncount(header, object);
        if let Some(observer) = &mut self.observer {
            observer.note(&self.events.pool, event.slot, object, true);
        }
    }

    /// Runs an event that [qualifies](Self::is_fast_path), and leaves its results in `frame` for
    /// [`Self::conclude`].
    #[inline(always)]
    pub fn run_fast_path(
        &mut self,
        event: QueueEntry,
        mode: Mode<'_>,
        frame: &mut Frame,
    ) -> Logged {
        let object = self.objects.arena.get_mut(event.object);
        run_ordinary(&mut self.events, event.slot, object, mode, frame)
    }

    /// Counts and runs an event that will never be undone, if it is [single](is_single). Tells whether
    /// it did. That takes only one lookup of the object.
    #[inline(always)]
    pub fn try_fast_path(&mut self, event: QueueEntry, rules: &Rules, frame: &mut Frame) -> bool {
        let (header, object) = (&self.events[event.slot], self.objects.arena.get_mut(event.object));
        if !is_single(header, rules) {
            return false;
        }
        self.counters.count(header, object.shared());
        if object.shared().lifecycle() == Lifecycle::Plain {
            run_ordinary(&mut self.events, event.slot, object, Mode::COMMITTED, frame);
            return true;
        }
        let received = run_wrapped(&mut self.events, event.slot, object, Mode::COMMITTED, frame);
        self.objects.count_event(event.object, received);
        if received.items_after == 0 {
            self.sweep_if_due();
        }
        true
    }

    /// The slow path: runs any event, together with the `others` of its simultaneous set. It leaves
    /// the results in `frame` too.
    #[inline(never)]
    pub fn run(
        &mut self,
        event: QueueEntry,
        others: &[Slot],
        mode: Mode<'_>,
        rules: &Rules,
        frame: &mut Frame,
    ) -> Logged {
        let (pool, moves) = (&mut self.events.pool, mode.arguments == Arguments::Move);
        frame.begin_event(&pool[event.slot]);
        let mut logged = Logged::NEEDS_CARE;
        let is_used_up = self.objects.changing(event.object, |object| {
            if rules.chain_length(&frame.at) >= rules.traced_depth {
                frame.show_arguments(pool, event.slot, others);
                frame.trace(object, pool, event.slot);
                frame.show_calls(pool, event.slot, others);
                if rules.chain_length(&frame.at) > rules.depth_limit {
                    object.core_mut().advance_to(event.time);
                    frame.note_failed_call(pool.clone_set(event.slot, others));
                    frame.fail(Fault::TooDeep);
                    return false;
                }
            }
            frame.apply_send_mode(pool, event.slot);
            if others.is_empty() {
                logged = frame.deliver(pool, event.slot, object, mode);
                return moves;
            }
            others.iter().for_each(|&other| frame.apply_send_mode(pool, other));
            let set = pool.clone_set(event.slot, others);
            let slot = pool.put(Message::once(frame.at, frame.me, set));
            logged = frame.deliver(pool, slot, object, Mode { arguments: Arguments::Move, ..mode });
            false
        });
        frame.end_event();
        if moves && !is_used_up {
            others.iter().chain([&event.slot]).for_each(|&slot| self.release(slot));
        }
        logged
    }

    /// Retires the object if the event that just ran asks for that and has not failed. Gives its
    /// label if it was spawned, for an [`Effect::Retirement`](crate::runtime::Effect::Retirement).
    ///
    /// If the event `is_final`, a spawned object is dropped at once, while its memory is in the cache.
    pub fn conclude(
        &mut self,
        object: ObjectKey,
        frame: &mut Frame,
        is_final: bool,
    ) -> Option<ObjectLabel> {
        let (id, results) = (frame.me.id, frame.results());
        if !results.retire || results.fault.is_some() {
            return None;
        }
        let label = id.is_spawned().then(|| ObjectLabel::of(id, self.objects.arena.get(object)));
        self.objects.changing(object, |object| object.end_life(is_final && id.is_spawned()));
        label
    }

    /// Takes the halt out of an event's results, once its effects have been taken.
    pub fn take_halt(&mut self, object: ObjectKey, frame: &mut Frame) -> Option<Halt> {
        let (results, object) =
            (frame.results.take()?.into_inner(), self.objects.arena.get(object));
        Halt::of(results, object, frame, &mut self.events.pool)
    }
}
