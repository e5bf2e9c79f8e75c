//! Where an engine puts the effects of committed events.

use crate::order::Position;
use crate::partition::Committed;
use crate::runtime::Effect;

/// A consumer of effects, such as text and records. It gets them in the order of their events.
pub(crate) trait EffectSink {
    /// Takes one effect of the event at `at`. Tells whether it needs a [`flush`](Self::flush).
    fn deliver(&mut self, at: &Position, effect: Effect) -> bool;

    /// Passes on whatever has been buffered.
    fn flush(&mut self);

    /// Sorts `effects` and delivers them. They must precede all effects that are still to come.
    fn deliver_all(&mut self, mut effects: Vec<Committed>) {
        if !effects.is_empty() {
            // A stable sort, since one event's effects are in order already.
            effects.sort_by_key(|(at, _)| *at);
            if effects.into_iter().fold(false, |any, (at, effect)| self.deliver(&at, effect) | any)
            {
                self.flush();
            }
        }
    }
}

/// Keeps effects for later.
impl EffectSink for Vec<Committed> {
    fn deliver(&mut self, at: &Position, effect: Effect) -> bool {
        self.push((*at, effect));
        false
    }

    fn flush(&mut self) {}
}
