//! A queue in front of components, for those that share one or that take documents by priority.
//!
//! Any other component needs none: the calls that wait for it are its queue.

use std::cmp::Reverse;

use serde::{Deserialize, Serialize};
use twactor::EventId;
use twactor::collections::TrackedMap;
use twactor::prelude::*;

use super::component::{Component, Job};
use super::hours::Hours;

/// A component's place at a line.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Post {
    pub line: Addr<Line>,
    /// The index of its hours among the line's shifts.
    pub shift: usize,
}

#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct Line {
    /// The hours of its components. One that is off duty gets nothing, so an urgent document that
    /// comes in the night is still the first in the morning.
    shifts: Vec<Hours>,
    /// By priority, and then by turn.
    waiting: TrackedMap<(Reverse<u32>, u64), Job>,
    /// By shift, and then by turn.
    idle: TrackedMap<(usize, u64), Addr<Component>>,
    /// Numbers the documents and the idle components in the order in which they come.
    turns: u64,
    /// The call of `hand_out` that is on its way, and its time.
    due: Option<(f64, EventId)>,
}

#[sim_object(persist)]
impl Line {
    /// `members` are its components, each with the index of its shift.
    pub fn new(
        shifts: Vec<Hours>,
        members: impl Iterator<Item = (usize, Addr<Component>)>,
    ) -> Self {
        let idle: TrackedMap<_, _> =
            (0..).zip(members).map(|(turn, (shift, member))| ((shift, turn), member)).collect();
        Self { shifts, waiting: TrackedMap::new(), turns: idle.len() as u64, idle, due: None }
    }

    #[handler]
    pub fn join(&mut self, cx: &Context<Self>, job: Job, priority: u32) {
        self.waiting.insert((Reverse(priority), self.turns), job);
        self.turns += 1;
        self.plan(cx);
    }

    /// Takes back a component that has finished its job.
    #[handler]
    pub fn free(&mut self, cx: &Context<Self>, component: Addr<Component>, shift: usize) {
        self.idle.insert((shift, self.turns), component);
        self.turns += 1;
        self.plan(cx);
    }

    #[handler]
    fn hand_out(&mut self, cx: &Context<Self>) {
        self.due = None;
        while let Some((time, place)) = self.next_start(cx.now())
            && time == cx.now()
            && let Some(component) = self.idle.remove(&place)
            && let Some((_, job)) = self.waiting.pop_first()
        {
            cx.send(component.serve(job));
        }
        self.plan(cx);
    }

    /// The choice waits for the other calls of its moment. Among them may be the document that a
    /// component has just finished, which comes back for a more urgent step.
    fn plan(&mut self, cx: &Context<Self>) {
        let Some((time, _)) = self.next_start(cx.now()) else { return };
        if self.due.is_none_or(|(due, _)| time < due) {
            let call = cx.send_at(time, cx.me().hand_out().priority(-1));
            if let Some((_, later)) = self.due.replace((time, call)) {
                cx.cancel(later);
            }
        }
    }

    /// When an idle component can next start on a waiting document, and its key in `idle`. Of
    /// several it is the one that has been idle longest.
    fn next_start(&self, now: f64) -> Option<(f64, (usize, u64))> {
        self.waiting.first_key_value()?;
        let starts = self.shifts.iter().enumerate().filter_map(|(shift, hours)| {
            let (&place, _) = self.idle.range((shift, 0)..(shift + 1, 0)).next()?;
            Some((hours.next_open(now).max(now), place))
        });
        starts.min_by(|(a, (_, turn)), (b, (_, other))| a.total_cmp(b).then(turn.cmp(other)))
    }
}
