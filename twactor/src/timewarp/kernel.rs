//! One worker's Time Warp kernel: all that an engine sees of this folder.

use std::mem;
use std::ops::Range;
use std::sync::Arc;

use super::admission::Step;
use super::anchors::Anchors;
use super::chase::ChaseDetector;
use super::halts::PendingHalts;
use super::history::record::{Act, CausalLink};
use super::idle::IdleKernel;
use super::mail::batch::Batch;
use super::mail::outboxes::MailCounts;
use super::mail::routed::{RoutedId, RoutedMessage};
use super::memory::budget::MemoryBudget;
use super::memory::quota::MemoryQuota;
use super::policy::Policy;
use super::retractions::PendingRetractions;
use super::sends::Sends;
use super::timeline::Timeline;
use super::{admission, forward, fossil, rollback};
use crate::order::{Position, Time};
use crate::partition::{Committed, Directory, Halt, Handle, Partition, QueueEntry, Router, Rules};
use crate::runtime::{Frame, Names};
use crate::store::{MessageHeader, ObjectKey, Slot};

/// Runs one partition optimistically, for one segment of a run.
///
/// # Order of calls
///
/// **Start.** [`new`](Self::new), and [`limit_memory`](Self::limit_memory) if there is a limit.
///
/// **Run.** The engine repeats these, in any order and as often as it likes:
///
/// | Call | What it does | What the engine owes |
/// |---|---|---|
/// | [`step`](Self::step) | Runs one event | To act on the [`Step`] |
/// | [`flush`](Self::flush) | Hands out the mail for other workers | To deliver all of it, in any order |
/// | [`receive`](Self::receive) | Takes in mail | |
/// | [`local_minimum`](Self::local_minimum) | Gives this worker's part of GVT | |
/// | [`commit`](Self::commit) | Commits the events before GVT | A GVT that never falls, and never passes a local minimum or a minimum in transit |
/// | [`take_committed`](Self::take_committed) | Gives the effects of committed events | To merge those of all workers in order |
///
/// GVT is the least of two kinds of position: the *local minimum* of each kernel, and the *minimum
/// in transit* that `flush` returned for any mail that has not been received yet.
///
/// The engine must keep computing it. A kernel that has stalled gets on only when mail comes or GVT
/// advances, and the event at GVT may always run.
///
/// `step`, `receive` and `commit` may each roll back, and so leave new mail to flush:
///
/// | In | What rolls back |
/// |---|---|
/// | `step` | A straggler that is about to run, or a send that joins a simultaneous set here. Under a memory limit, Cancelback too. |
/// | `receive` | An antimessage, a new member of a simultaneous set, a returned message, or a cancelback request |
/// | `commit` | Sends that lazy cancellation held for a retracted event, or a history so full that it holds GVT up |
///
/// **Quiesce.** The engine stops stepping, and then:
///
/// 1. turns lazy cancellation off, and carries mail until none is left;
/// 2. calls [`stop_at`](Self::stop_at) on every kernel, with the least local minimum;
/// 3. carries mail until none is left again, which is the antimessages of what that has undone;
/// 4. calls [`forget_history`](Self::forget_history), and [`into_parts`](Self::into_parts).
pub(crate) struct Kernel<'run> {
    timeline: Timeline<'run>,
    policy: Policy,
    /// Events at this time or later do not run yet. It follows from GVT and the policy.
    horizon: Time,
    fast_path: FastPath,
    /// Only a kernel under a memory limit has one.
    quota: Option<MemoryQuota<'run>>,
    /// Scratch space for the slots of the messages that are being taken in.
    arrivals: Vec<Slot>,
    peak_items: usize,
}

/// Which form of the [fast path](forward) a kernel's events may take.
#[derive(Clone, Copy, PartialEq, Eq)]
enum FastPath {
    /// The shortest, for the default policy without ordered links or a memory limit. It admits
    /// many events at a time.
    Default,
    General,
    /// That of the default policy, with a note of each event for the critical path.
    Observed,
    /// None, because of a profile, or an observer under another policy.
    Closed,
}

impl<'run> Kernel<'run> {
    /// The kernel of the worker that `router` belongs to.
    pub fn new(
        (partition, IdleKernel { history, outboxes }): (Partition, IdleKernel),
        router: Router<'run>,
        names: &Arc<Names>,
        rules: Rules,
        policy: Policy,
    ) -> Self {
        let timeline = Timeline {
            partition,
            history,
            anchors: Anchors::default(),
            sends: Sends::new(outboxes),
            chase: ChaseDetector::default(),
            halts: PendingHalts::default(),
            retractions: PendingRetractions::default(),
            frame: Frame::speculative(names),
            router,
            rules,
            gvt: Position::START,
            fast_events: 0,
        };
        let (horizon, arrivals) = (Time::ZERO, Vec::new());
        let mut kernel = Self {
            timeline,
            policy,
            horizon,
            fast_path: FastPath::Closed,
            quota: None,
            arrivals,
            peak_items: 0,
        };
        kernel.set_policy(policy);
        kernel
    }

    /// Puts the kernel under the `budget` of the workers in `sharers`. The budget must already
    /// count what the kernel holds as used.
    pub fn limit_memory(&mut self, budget: &'run MemoryBudget, sharers: Range<usize>) {
        self.timeline.sends.outboxes.share_budget_with(sharers);
        self.timeline.sends.outboxes.keeps_track = true;
        self.timeline.history.snapshots.counts_bytes = budget.counts_bytes();
        self.quota = Some(MemoryQuota::new(budget, self.timeline.load()));
        self.set_policy(self.policy);
    }

    pub fn policy(&self) -> Policy {
        self.policy
    }

    pub fn set_policy(&mut self, policy: Policy) {
        self.policy = policy;
        self.horizon = policy.horizon(self.timeline.gvt.time, &self.timeline.rules);
        self.timeline.sends.follow(&policy);
        self.timeline.fast_events = 0;
        let is_default = !policy.is_lazy
            && policy.save_interval.is_none_or(|interval| interval.get() == 1)
            && policy.checkpoint_interval.is_none()
            && self.timeline.frame.clock_changes.is_none()
            && self.quota.is_none();
        self.fast_path = match &self.timeline.partition.observer {
            Some(observer) if is_default && observer.profile.is_none() => FastPath::Observed,
            Some(_) => FastPath::Closed,
            None if is_default => FastPath::Default,
            None => FastPath::General,
        };
    }

    /// Sets the speculation budget, unless the policy has fixed it.
    pub fn throttle(&mut self, speculation_budget: usize) {
        if self.policy.is_throttled {
            self.policy.speculation_budget = speculation_budget;
            self.timeline.fast_events = 0;
        }
    }

    /// Runs the earliest pending event, if it may run. `watch` sees it just before.
    #[inline(always)]
    pub fn step(&mut self, mut watch: impl FnMut(&MessageHeader)) -> Step {
        let Self { timeline, policy, fast_path, .. } = self;
        let Some(next) = timeline.partition.peek_before(self.horizon) else {
            return self.stall_at_horizon();
        };
        if (timeline.fast_events > 0
            || *fast_path == FastPath::Default && admission::admit_fast_events(timeline, policy))
            && forward::try_fast_path::<true>(timeline, policy, &mut None, next, &mut watch)
        {
            return Step::Ran;
        }
        self.step_carefully(next.time, next.slot, next.object, watch)
    }

    /// Admits one event by itself, and runs it by the general fast path or else the slow one.
    ///
    /// The event is passed as its fields. Otherwise every step would put it together in memory.
    #[inline(never)]
    fn step_carefully(
        &mut self,
        time: Time,
        slot: Slot,
        object: ObjectKey,
        mut watch: impl FnMut(&MessageHeader),
    ) -> Step {
        let next = QueueEntry { time, slot, object };
        if self.fast_path == FastPath::Observed && self.try_observed(next, &mut watch) {
            return Step::Ran;
        }
        let has_been_tried = mem::take(&mut self.timeline.fast_events) > 0;
        if let Some(refusal) = self.admit(next) {
            return self.stall(refusal);
        }
        let Self { timeline, policy, fast_path, quota, .. } = self;
        timeline.history.make_room(&mut timeline.partition.objects.arena);
        if has_been_tried
            || matches!(fast_path, FastPath::Observed | FastPath::Closed)
            || !forward::try_fast_path::<false>(timeline, policy, quota, next, &mut watch)
        {
            watch(timeline.partition.header(next.slot));
            forward::run_slow_path(timeline, policy, quota, next);
        }
        Step::Ran
    }

    /// Runs `next` by the default fast path, if it may, so that the predictor times what threads
    /// would run.
    #[inline(never)]
    fn try_observed(&mut self, next: QueueEntry, watch: &mut dyn FnMut(&MessageHeader)) -> bool {
        let Self { timeline, policy, .. } = self;
        timeline.history.make_room(&mut timeline.partition.objects.arena);
        timeline.partition.observe(next);
        let has_run = admission::admit_fast_events(timeline, policy)
            && forward::try_fast_path::<true>(timeline, policy, &mut None, next, watch);
        if !has_run {
            timeline.partition.observer.iter_mut().for_each(|observer| observer.take_back_note());
        }
        timeline.fast_events = 0;
        has_run
    }

    /// Why `next` may not run now, if it may not.
    #[inline(always)]
    fn admit(&mut self, next: QueueEntry) -> Option<Step> {
        let Self { timeline, policy, quota, .. } = self;
        let is_in_doubt = admission::is_in_doubt(timeline, policy)
            || !timeline.partition.header(next.slot).flags.is_ordinary();
        let refusal = is_in_doubt.then(|| admission::refusal(timeline, policy, next)).flatten();
        refusal.or_else(|| quota.as_mut()?.find_room(timeline, policy, next))
    }

    #[inline(never)]
    fn stall_at_horizon(&mut self) -> Step {
        let has_more = self.timeline.partition.peek_before(self.timeline.rules.end).is_some();
        self.stall(if has_more { Step::Throttled } else { Step::Idle })
    }

    /// A kernel that waits must not sit on room that the event at GVT may need.
    #[inline]
    fn stall(&mut self, why: Step) -> Step {
        self.quota.iter_mut().for_each(|quota| quota.give_back_room(&self.timeline));
        why
    }

    /// Hands each worker's mail to `carry`, which must empty the batch. Gives the minimum in
    /// transit: GVT must not pass it until that mail has been received.
    pub fn flush(&mut self, carry: impl FnMut(usize, &mut Batch)) -> Position {
        self.timeline.sends.outboxes.flush(carry)
    }

    /// Whether [`Self::flush`] has anything to hand out.
    pub fn has_outgoing(&self) -> bool {
        self.timeline.sends.outboxes.has_outgoing()
    }

    /// Takes in mail, and empties the batch. An ordinary straggler is only queued here. Its
    /// rollback comes when it is about to run, so that one rollback can serve several.
    pub fn receive(&mut self, batch: &mut Batch) {
        let Self { timeline, quota, arrivals, .. } = self;
        // Antimessages go first, since each event that runs before them may be wasted.
        batch.antimessages.drain(..).for_each(|id| timeline.sends.accept_antimessage(id));
        let rollbacks = timeline.partition.counters.rollbacks;
        rollback::annihilate(timeline);
        if timeline.partition.counters.rollbacks > rollbacks {
            timeline.chase.note_rollback(timeline.partition.counters.latest);
            timeline.fast_events = 0;
        }

        let Timeline { partition, sends, router, gvt, .. } = timeline;
        batch.messages.unpack(partition.pool_mut(), arrivals);
        for (id, slot) in batch.message_ids.drain(..).zip(arrivals.drain(..)) {
            let event = partition.events.handle(slot);
            if !sends.outboxes.accept(id, (event, partition.header(slot).sent_at()), gvt.time) {
                partition.pool_mut().discard(slot);
                continue;
            }
            if let Some(quota) = quota {
                quota.note_received(partition.header(slot).at.stamp.time, event, id);
            }
            if partition.admit(slot, router.directory) {
                sends.note_new_member(slot);
            }
        }
        rollback::reopen_sets(timeline);

        if let Some(quota) = quota {
            batch.returns.drain(..).for_each(|id| quota.take_return(timeline, id));
            batch.cancelback_requests.drain(..).for_each(|at| quota.grant_request(timeline, &at));
        }
        debug_assert!(batch.is_empty(), "all kernels are under a limit, or none is");
    }

    /// As [`Self::flush`], for a [routed](Policy::is_routed) protocol. Gives the new messages, and
    /// the ids of those whose causes were undone.
    pub fn take_routed(&mut self) -> (Vec<RoutedMessage>, Vec<RoutedId>) {
        let Timeline { partition, sends, router, frame, .. } = &mut self.timeline;
        sends.outboxes.take_routed(router.worker, partition.pool_mut(), frame.me.simulation)
    }

    /// Takes in a routed message. All that lies at its effect or later must have been undone.
    pub fn accept_routed(&mut self, routed: RoutedMessage) -> Handle {
        let Timeline { partition, sends, router, .. } = &mut self.timeline;
        let slot = partition.pool_mut().put_displaced(routed.message);
        partition.admit(slot, router.directory);
        sends.outboxes.adjust_balance(-1);
        partition.events.handle(slot)
    }

    /// Annihilates a routed message that was taken in, and whose cause has not committed.
    pub fn drop_routed(&mut self, event: Handle) {
        self.timeline.sends.outboxes.adjust_balance(1);
        self.timeline.sends.mark_to_annihilate(event);
        rollback::annihilate(&mut self.timeline);
    }

    /// The position that GVT must not pass for this kernel's sake: the least of its next event, the
    /// causes of the mail that it has not flushed, and a halt that has not committed.
    pub fn local_minimum(&mut self) -> Position {
        let Timeline { partition, sends, halts, .. } = &mut self.timeline;
        partition.next_position().min(sends.outboxes.earliest_cause()).min(halts.barrier())
    }

    /// Commits the events before `gvt`. It may also undo later ones.
    pub fn commit(&mut self, gvt: Position) {
        let Self { timeline, policy, .. } = self;
        debug_assert!(gvt >= timeline.gvt, "GVT went backward");
        let has_advanced = mem::replace(&mut timeline.gvt, gvt) < gvt;
        self.horizon = policy.horizon(gvt.time, &timeline.rules);
        self.peak_items = self.peak_items.max(timeline.items());
        fossil::collect(timeline, policy.speculation_budget);
        rollback::cancel_orphaned_sends(timeline);
        timeline.partition.sweep_if_due();
        self.quota.iter_mut().for_each(|quota| quota.note_commit(timeline, has_advanced));

        // All are waiting for this kernel, and it is full of a future that cannot commit yet. It
        // would crawl on at one event a round, so that future must go.
        if timeline.history.weight / 2 >= policy.speculation_budget
            && timeline.partition.next_position() <= gvt
        {
            rollback::undo_from(timeline, gvt.close());
        }
    }

    /// Whether an advance of GVT might release effects.
    pub fn holds_effects(&self) -> bool {
        self.timeline.history.with_effects > 0
    }

    /// Takes the effects of the events that have committed. They are in no order.
    pub fn take_committed(&mut self) -> Vec<Committed> {
        mem::take(&mut self.timeline.history.committed)
    }

    /// Undoes every event at `from` or later, and cancels all that they sent.
    pub fn undo_from(&mut self, from: Position) {
        rollback::undo_from(&mut self.timeline, from);
    }

    /// Commits all before `gvt` and undoes the rest. Gives the halt, if one has committed here.
    pub fn stop_at(&mut self, gvt: Position) -> Option<Halt> {
        self.commit(gvt);
        fossil::collect_all(&mut self.timeline);
        let halt = self.timeline.halts.take_committed(gvt);
        self.undo_from(gvt);
        let history = &mut self.timeline.history;
        history.committed.extend(history.retirements.take());
        halt
    }

    /// Drops the last of the history. Everything must have been committed or undone.
    pub fn forget_history(&mut self) {
        let timeline = &mut self.timeline;
        fossil::collect_front(timeline);
        debug_assert!(timeline.history.records.len() == 0 && timeline.retractions.is_empty());
        fossil::drop_idle_coast_logs(timeline);
        timeline.partition.apply_pending_retractions();
        debug_assert_eq!(timeline.partition.events.held(), timeline.partition.pending().count());
        mem::take(&mut timeline.anchors).release(&mut timeline.partition.objects.arena);
        timeline.sends.outboxes.forget_messages();
    }

    /// The second part may serve the next segment's kernel, if this one has forgotten its history.
    pub fn into_parts(self) -> (Partition, IdleKernel) {
        let Timeline { mut partition, anchors, history, sends, .. } = self.timeline;
        anchors.release(&mut partition.objects.arena);
        (partition, IdleKernel::of(history, sends.outboxes))
    }

    /// For the event that has just run: its object's home, the home of the receiver of one of its
    /// sends, and the number of those. `pick` chooses that send. Without any, both homes are one.
    pub fn latest_traffic(&self, pick: usize) -> (u32, u32, usize) {
        let Timeline { partition, history, sends, frame, .. } = &self.timeline;
        let (own, id) = (frame.me.home, history.records.back.wrapping_sub(1));
        if history.records.len() == 0 || history[id].act == Act::Gone {
            return (own, own, 0);
        }
        let count = history.links_of(id).count();
        let peer = history.links_of(id).nth(pick % count.max(1)).and_then(|link| match link {
            CausalLink::Local(slot) => Some(partition.header(slot).home),
            CausalLink::Remote(message) => sends.outboxes.home_of_unflushed(message),
            CausalLink::Retracted(_) => None,
        });
        (own, peer.unwrap_or(own), count)
    }

    pub fn gvt(&self) -> Position {
        self.timeline.gvt
    }

    /// The position of the earliest pending event.
    #[inline]
    pub fn next_position(&mut self) -> Position {
        self.timeline.partition.next_position()
    }

    /// The objects and the counters, as of all events that have run and have not been undone.
    pub fn partition(&self) -> &Partition {
        &self.timeline.partition
    }

    pub fn mail_counts(&self) -> MailCounts {
        self.timeline.sends.outboxes.counts
    }

    /// How much it holds that has not committed, in the units of the speculation budget.
    pub fn history_weight(&self) -> usize {
        self.timeline.history.weight
    }

    pub fn directory(&self) -> &'run Directory {
        self.timeline.router.directory
    }

    /// How many added objects live here.
    pub fn objects(&self) -> usize {
        self.partition().objects.len()
    }

    /// How many events have ever been undone here.
    pub fn rolled_back(&self) -> u64 {
        self.partition().counters.rolled_back
    }

    /// How many states have been saved, and how many events have been coasted through.
    pub fn snapshots_and_coasting(&self) -> (u64, u64) {
        (self.timeline.history.snapshots.taken, self.timeline.history.coasted)
    }

    /// Messages and states, current and saved.
    #[inline]
    pub fn items(&self) -> usize {
        self.timeline.items()
    }

    /// The most items held since this was last called.
    pub fn take_peak_items(&mut self) -> usize {
        mem::take(&mut self.peak_items).max(self.items())
    }

    /// The items that a memory limit still leaves for speculation, on all workers together.
    pub fn free_items(&self) -> usize {
        self.quota.as_ref().map_or(usize::MAX, |quota| quota.unlent().in_items() as usize)
    }
}
