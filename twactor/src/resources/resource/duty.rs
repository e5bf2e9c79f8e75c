//! How many servers a resource has, and has had, on duty.

use serde::{Deserialize, Serialize};

use crate::Schedule;

/// The time that servers have been on duty, and the schedule that their number follows.
///
/// A schedule takes no events while nobody depends on it, so that a run can drain. Whoever needs
/// the capacity first calls [`Self::catch_up`].
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Duty {
    rota: Option<Rota>,
    /// The servers' time from the end of the warm-up until `until`.
    worked: f64,
    until: f64,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Rota {
    schedule: Schedule,
    next_change: Option<f64>,
    least: usize,
    most: usize,
}

impl Duty {
    /// # Panics
    ///
    /// Unless all values of `schedule` are counts.
    #[track_caller]
    pub fn following(schedule: Schedule) -> Self {
        let is_count = |value: f64| value.fract() == 0.0 && (0.0..=1e15).contains(&value);
        if let Some((time, value)) = schedule.steps().find(|&(_, value)| !is_count(value)) {
            panic!(
                "a resource cannot have {value} servers from time {time}; give its schedule whole \
                 numbers from 0 to 1e15"
            );
        }
        let counts = || schedule.steps().map(|(_, value)| value as usize);
        let (least, most) = (counts().min().unwrap_or(0), counts().max().unwrap_or(0));
        let rota = Rota { next_change: schedule.next_change(0.0), schedule, least, most };
        Self { rota: Some(rota), ..Self::default() }
    }

    pub fn worked(&self) -> f64 {
        self.worked
    }

    /// The next change of the schedule after the latest [`Self::catch_up`], if the capacity may yet
    /// rise to `wanted` or fall below `kept`.
    pub fn next_change(&self, wanted: Option<usize>, kept: usize) -> Option<f64> {
        let rota = self.rota.as_ref()?;
        rota.next_change
            .filter(|_| wanted.is_some_and(|wanted| wanted <= rota.most) || rota.least < kept)
    }

    /// Brings `capacity` and the time on duty up to `now`. `busy` servers have been held since the
    /// last call. One that finishes its work after its shift is still on duty.
    pub fn catch_up(&mut self, now: f64, capacity: &mut usize, busy: usize, warm_up: f64) {
        let Self { rota, worked, until } = self;
        let counted = |from: f64, to: f64| (from.max(warm_up), to.max(warm_up));
        while let Some(rota) = rota
            && let Some(change) = rota.next_change.filter(|&change| change <= now)
        {
            let (from, to) = counted(*until, change);
            *worked += busy.max(*capacity) as f64 * (to - from);
            *until = change;
            if busy <= rota.least {
                // No shift has overtime, so any number of them can be passed at once.
                let (from, to) = counted(change, now);
                *worked += rota.schedule.integral(from, to);
                *until = now;
            }
            *capacity = rota.schedule.value_at(*until) as usize;
            rota.next_change = rota.schedule.next_change(*until);
        }
        let (from, to) = counted(*until, now.max(*until));
        *worked += busy.max(*capacity) as f64 * (to - from);
        *until = now.max(*until);
    }
}
