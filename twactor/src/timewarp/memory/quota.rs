//! One kernel's share of the memory budget.

use std::mem;

use super::budget::MemoryBudget;
use super::cancelback;
use super::cancelback::Cancelback;
use crate::order::{Position, Time};
use crate::partition::{Handle, Load, QueueEntry};
use crate::store::{EventFlags, Slot};
use crate::timewarp::admission::Step;
use crate::timewarp::mail::id::MessageId;
use crate::timewarp::policy::Policy;
use crate::timewarp::timeline::Timeline;
use crate::timewarp::{fossil, rollback};

/// What most events need: a snapshot and two sends.
const TYPICAL_NEED: i64 = 3;
/// Each cancelback request frees half of what the others have speculated.
const MAX_REQUESTS: u32 = 4;
/// For this many commits after a shortage, every event saves its state, so none is kept to coast.
const PRESSURE_LASTS: u32 = 16;

/// The room that a kernel has borrowed.
struct Loan<'run> {
    budget: &'run MemoryBudget,
    /// What the kernel's load may reach without asking.
    granted: Load,
}

impl Loan<'_> {
    /// Makes sure of room for `need` beyond the present load, if the budget allows.
    #[inline(always)]
    fn cover(&mut self, timeline: &Timeline, need: Load) -> bool {
        let wanted = timeline.load() + need;
        wanted.fits_in(self.granted) || self.raise_to(wanted)
    }

    #[inline(never)]
    fn raise_to(&mut self, wanted: Load) -> bool {
        let more = self.budget.lend((wanted - self.granted).max(Load::default()));
        self.granted = self.granted + more.unwrap_or_default();
        more.is_some()
    }
}

/// Finds room for one kernel's events, and remembers its shortages.
pub(crate) struct MemoryQuota<'run> {
    loan: Loan<'run>,
    cancelback: Cancelback,
    /// An event that turned out to need more than most, and how much.
    large_need: Option<(Slot, Load)>,
    /// After a shortage, nothing runs speculatively until GVT has advanced.
    awaits_gvt: bool,
    /// How often the event at GVT has found no room.
    requests: u32,
    /// The commits that are left of [`PRESSURE_LASTS`].
    pressure: u32,
}

impl<'run> MemoryQuota<'run> {
    /// A quota for a kernel whose `load` the budget counts already.
    pub fn new(budget: &'run MemoryBudget, load: Load) -> Self {
        Self {
            loan: Loan { budget, granted: load },
            cancelback: Cancelback::default(),
            large_need: None,
            awaits_gvt: false,
            requests: 0,
            pressure: 0,
        }
    }

    /// The room that no kernel has borrowed.
    pub fn unlent(&self) -> Load {
        self.loan.budget.free()
    }

    /// Whether room has been short lately.
    pub fn is_pressed(&self) -> bool {
        self.pressure > 0
    }

    /// Finds room for `next` to run, or gives the step that the kernel takes instead.
    #[inline]
    pub fn find_room(
        &mut self,
        timeline: &mut Timeline,
        policy: &Policy,
        next: QueueEntry,
    ) -> Option<Step> {
        let is_typical = !self.awaits_gvt
            && self.large_need.is_none()
            && !timeline.partition.header(next.slot).flags.contains(EventFlags::AWAITS_GVT);
        if is_typical && (timeline.load() + Load::of(TYPICAL_NEED, 0)).fits_in(self.loan.granted) {
            return None;
        }
        self.make_room(timeline, policy.uses_cancelback, next)
    }

    #[inline(never)]
    fn make_room(
        &mut self,
        timeline: &mut Timeline,
        uses_cancelback: bool,
        next: QueueEntry,
    ) -> Option<Step> {
        let header = timeline.partition.header(next.slot);
        // An event that may run only once could not be undone if it turned out not to fit.
        if header.flags.contains(EventFlags::AWAITS_GVT) {
            return Some(Step::OutOfMemory);
        }
        let (at, is_at_gvt) = (header.at, header.at <= timeline.gvt);
        if self.awaits_gvt && !is_at_gvt {
            return Some(Step::Throttled);
        }
        let large_need = self.large_need.filter(|&(slot, _)| slot == next.slot);
        let need = large_need.map_or(Load::of(TYPICAL_NEED, 0), |(_, need)| need);
        let mut has_room = self.loan.cover(timeline, need);
        if !has_room {
            self.drop_spares(timeline);
            has_room = self.loan.cover(timeline, need);
        }
        if !has_room && uses_cancelback {
            // Taking back only what is needed would bring the next event here too.
            let is_enough =
                |timeline: &Timeline, share| share >= 0.25 && self.loan.cover(timeline, need);
            self.cancelback.take_back_after(timeline, &at, is_enough);
            has_room = self.loan.cover(timeline, need);
        }
        if has_room {
            (self.large_need, self.requests) = (None, 0);
            // Taking things back may have changed which event is next, but only to a later one.
            return (timeline.partition.events.peek() != Some(next)).then_some(Step::Ran);
        }
        self.awaits_gvt = true;
        self.requests += u32::from(is_at_gvt);
        Some(if !is_at_gvt {
            Step::Throttled
        } else if uses_cancelback && self.requests <= MAX_REQUESTS {
            timeline.sends.outboxes.request_cancelback(&at);
            Step::AwaitsCancelback
        } else {
            Step::OutOfMemory
        })
    }

    /// Tells whether what the event in `slot` has just made fits, with `more` items still to come.
    /// If not, its next attempt will ask for all that it added to the load from `before` it.
    #[inline(always)]
    pub fn can_keep(&mut self, timeline: &Timeline, slot: Slot, before: Load, more: usize) -> bool {
        let more = Load::of(more as i64, 0);
        self.loan.cover(timeline, more) || {
            self.large_need = Some((slot, timeline.load() + more - before));
            false
        }
    }

    /// Gives the budget the room that this kernel does not use.
    pub fn give_back_room(&mut self, timeline: &Timeline) {
        let load = timeline.load();
        if self.loan.granted != load {
            self.loan.budget.take_back(mem::replace(&mut self.loan.granted, load) - load);
        }
    }

    pub fn note_received(&mut self, sent_at: Time, event: Handle, id: MessageId) {
        self.cancelback.note_received(sent_at, event, id);
    }

    pub fn note_commit(&mut self, timeline: &Timeline, has_advanced: bool) {
        self.cancelback.forget_until(timeline.gvt.time);
        self.awaits_gvt &= !has_advanced;
        self.pressure = self.pressure.saturating_sub(1);
        self.give_back_room(timeline);
    }

    /// Makes room for another kernel's event, which is at GVT.
    pub fn grant_request(&mut self, timeline: &mut Timeline, at: &Position) {
        self.drop_spares(timeline);
        self.cancelback.take_back_after(timeline, at, |_, share| share >= 0.5);
        self.awaits_gvt = true;
        self.give_back_room(timeline);
    }

    /// Takes a message that its receiver had no room for. Sending it again at once would be no use.
    pub fn take_return(&mut self, timeline: &mut Timeline, id: MessageId) {
        self.awaits_gvt |= cancelback::undo_send(timeline, id);
    }

    /// Drops what no rollback needs: fossils, held sends, and idle coast logs.
    fn drop_spares(&mut self, timeline: &mut Timeline) {
        self.pressure = PRESSURE_LASTS;
        fossil::collect_all(timeline);
        rollback::cancel_all_held_sends(timeline);
        fossil::drop_idle_coast_logs(timeline);
    }
}
