//! Decides whether the earliest pending event may run now.

use super::history::USUAL_WEIGHT;
use super::policy::Policy;
use super::timeline::Timeline;
use crate::partition::QueueEntry;
use crate::store::EventFlags;

/// After an event with more sends than this, the speculation budget is looked at again.
pub(super) const FEW_SENDS: usize = 6;
/// A simultaneous set of more members than this is costly to run again.
const LARGE_SET: usize = 64;

/// What [`Kernel::step`](super::Kernel::step) did, and so what its engine should do next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    /// The kernel got on, so step again. Nearly always an event has run. But it may have been taken
    /// back at once, or the kernel may only have made room.
    Ran,
    /// The kernel is too far ahead. Any advance of GVT may let it go on.
    Throttled,
    /// The next event may not run speculatively, and must wait until GVT gets to it.
    AwaitsGvt,
    /// There is nothing to do until mail comes, or until GVT gets to a halt and the segment ends.
    Idle,
    /// The event at GVT has no room, and the kernel has asked the others to make some. Step again
    /// once they have received its mail, and it has received theirs.
    AwaitsCancelback,
    /// Under a memory limit, the next event can run only without a history, so end the segment.
    /// Either it is at GVT and has found no room, or it may run only once, and so could not be
    /// taken back if it did not fit.
    OutOfMemory,
}

/// Whether [`refusal`] must be asked even about an ordinary message.
#[inline(always)]
pub(super) fn is_in_doubt(timeline: &Timeline, policy: &Policy) -> bool {
    may_hold_any_event(timeline) || timeline.history.weight >= policy.speculation_budget
}

#[inline(always)]
fn may_hold_any_event(timeline: &Timeline) -> bool {
    !timeline.halts.is_empty() || timeline.chase.holds_next_event()
}

/// Lets as many events take the fast path as are sure to fit, if none has more than [`FEW_SENDS`]
/// or any results. Tells whether there are any.
#[inline]
pub(super) fn admit_fast_events(timeline: &mut Timeline, policy: &Policy) -> bool {
    let history = &timeline.history;
    let budget = policy.speculation_budget.saturating_sub(history.weight);
    let events = budget.div_ceil(USUAL_WEIGHT as usize + FEW_SENDS).min(history.records.room());
    timeline.fast_events = if may_hold_any_event(timeline) { 0 } else { events };
    timeline.fast_events > 0
}

/// Why `next` may not run now, if it may not.
#[inline(never)]
pub(super) fn refusal(timeline: &mut Timeline, policy: &Policy, next: QueueEntry) -> Option<Step> {
    let Timeline { partition, history, gvt, .. } = timeline;
    let header = partition.header(next.slot);
    if timeline.halts.barrier() < header.at {
        return Some(Step::Idle);
    }
    // The event at GVT always runs, so a run always gets on.
    if header.at <= *gvt {
        timeline.chase.release();
        return None;
    }
    if header.flags.contains(EventFlags::AWAITS_GVT) || timeline.chase.holds_next_event() {
        return Some(Step::AwaitsGvt);
    }
    // An event before the latest that has run here is catching up, not running ahead.
    let is_behind = next.time < history.frontier;
    // Only a retraction can still be a straggler for an event at the time and depth of GVT. In a
    // model that moves in steps, all such events of one worker may precede all of another's, which
    // would then sit idle.
    let is_level = (next.time, header.at.depth()) == (gvt.time, gvt.depth());
    // Until then a set may gain members, and each batch of them would run all the others again.
    if !is_level
        && partition.objects.arena.get(next.object).meta().recent_rollbacks() > 0
        && partition.events.members_with(next.slot).nth(LARGE_SET).is_some()
    {
        return Some(Step::Throttled);
    }
    let budgets = if is_level { 16 } else { 1 + usize::from(is_behind) };
    (history.weight >= policy.speculation_budget.saturating_mul(budgets)).then_some(Step::Throttled)
}
