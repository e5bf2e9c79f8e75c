//! Decides when to search for waits that can never end, and collects the waiters from all ranks.
//!
//! A drained run is always searched, but only among the waiters that were stuck before or have
//! changed since. Any other search visits every object, so those are rationed by the number of
//! events. The result is the same on every engine in both cases.

use foldhash::{HashMap, HashSet};

use super::Runner;
use super::blocked::{Blocked, Lender, Peer};
use super::scene::{Root, Scene};
use crate::engine::World;
use crate::error::Result;
use crate::report::{Outcome, Warning};
use crate::runtime::Awaited;
use crate::store::{ReadyMade, WaitKind};

/// After runs that have not drained, the searches may visit one object for each event, so many for
/// each search, and [`FIRST_VISITS`] more in all.
const VISITS_PER_SEARCH: u64 = 32;
const FIRST_VISITS: u64 = 100_000;
/// A blocked waiter counts as so many more visits, for its place in the graph.
const VISITS_PER_BLOCKED: u64 = 4;

impl Runner {
    /// The warnings about waits that can never end, as the run has left the model. All ranks must
    /// call it, and all get the same.
    pub(in crate::simulation::runner) fn endless_waits(
        &mut self,
        outcome: Outcome,
    ) -> Result<Vec<Warning>> {
        // An injector may yet send the call that ends a wait.
        let is_drained =
            outcome == Outcome::Drained && !self.output.listener.control.has_injectors();
        let searches = &mut self.world.wait_searches;
        let is_due = searches.cost <= self.totals.counters.events + FIRST_VISITS;
        // Where an interrupted run ends depends on the engine, and so would the ration.
        if !is_drained && (!is_due || outcome == Outcome::Interrupted) {
            let deadlocks = searches.deadlocks.iter();
            return Ok(deadlocks.map(|(time, key, text)| Warning::new(*time, key, text)).collect());
        }
        searches.deadlocks.clear();
        if !self.share("busy", self.world.any_is_busy())?.contains(&true) {
            return Ok(Vec::new());
        }
        let own = if is_drained { self.blocked_when_drained() } else { self.blocked_for_now()? };
        let waiters = self.share("blocked", own)?.into_iter().flatten().collect::<Vec<_>>();
        let resources = self.share("servers", self.lenders(&waiters, is_drained))?;
        let scene = Scene::new(waiters, resources.into_iter().flatten().collect());
        let findings = scene.findings(is_drained, &self.world.names);

        let (now, mut warnings) = (self.now.get(), Vec::new());
        let texts = self.word_findings(&scene, findings.values())?;
        for ((causes, finding), text) in findings.iter().zip(texts) {
            let is_cycle = matches!(finding.root, Root::Cycle(_));
            let key = format!("{}: {causes:?}", if is_cycle { "deadlock" } else { "unanswered" });
            warnings.push(Warning::new(now, &key, &text));
            self.world.wait_searches.deadlocks.extend(is_cycle.then_some((now, key, text)));
        }
        Ok(warnings)
    }

    /// Keeps the candidates up to date with the waiters that have `changed`, if those are known.
    pub(super) fn note_candidates(&mut self, changed: Option<&[Awaited]>) {
        // Some may have ended since, and only the search of a drained run removes them.
        let most = self.world.items();
        let candidates = &mut self.world.wait_searches.candidates;
        match (candidates.as_mut().filter(|known| known.len() <= most), changed) {
            (Some(known), Some(changed)) => known.extend(changed.iter().map(|own| own.waiter)),
            _ => *candidates = None,
        }
    }

    /// This rank's blocked waiters in a drained run, after `find_deadlock`.
    fn blocked_when_drained(&mut self) -> Vec<Blocked> {
        let mut blocked = Vec::new();
        let mut add = |awaited| blocked.extend(Blocked::unless_idle(&awaited));
        match self.world.wait_searches.candidates.take() {
            Some(known) => known.iter().filter_map(|&own| self.world.awaited_by(own)).for_each(add),
            None => _ = self.world.visit_waiters(|_, awaited| add(awaited)),
        }
        let candidates = blocked.iter().map(|own| own.who.target(&self.world.names));
        self.world.wait_searches.candidates = Some(candidates.collect());
        blocked
    }

    /// This rank's blocked waiters in any other run. It leaves out those for which a message may
    /// still come: one that expects interrupts, and one that has had an event at this very time, as
    /// when the run was stopped. It also leaves out a queue that is sure to move, which may be long.
    fn blocked_for_now(&mut self) -> Result<Vec<Blocked>> {
        let now = self.now;
        let blocked_now = |world: &World, awaited: Awaited| {
            Blocked::unless_idle(&awaited).filter(|_| {
                !awaited.kinds().any(|kind| matches!(kind, WaitKind::Interrupt))
                    && !world.was_active_at(awaited.waiter, now)
            })
        };
        // One waiter of each queue is enough to find its resource.
        let (mut blocked, mut queues, mut count) = (Vec::new(), HashMap::default(), 0);
        let visits = self.world.visit_waiters(|world, awaited| {
            let Some(own) = blocked_now(world, awaited) else { return };
            count += 1;
            match own.only_queue() {
                Some(queue) => _ = queues.insert(queue, own),
                None => blocked.push(own),
            }
        });
        let visits: u64 =
            self.share("visits", visits + VISITS_PER_BLOCKED * count)?.into_iter().sum();
        self.world.wait_searches.cost += visits.saturating_sub(VISITS_PER_SEARCH);

        let mut stuck: HashSet<_> = queues.keys().copied().collect();
        for lender in self.lenders(&queues.into_values().collect::<Vec<_>>(), false) {
            if self.has_active_holder(&lender) {
                stuck.remove(&lender.id);
            }
        }
        if !stuck.is_empty() {
            let is_stuck =
                |own: &Blocked| own.only_queue().is_some_and(|queue| stuck.contains(&queue));
            self.world.visit_waiters(|world, own| {
                blocked.extend(blocked_now(world, own).filter(is_stuck))
            });
        }
        Ok(blocked)
    }

    /// Whether an object of this rank holds one of a resource's servers, and is not blocked.
    fn has_active_holder(&mut self, lender: &Lender) -> bool {
        lender.holders.iter().flatten().any(|holder| {
            let holder = holder.target(&self.world.names);
            self.world.holds(holder.home)
                && self.world.awaited_by(holder).as_ref().and_then(Blocked::of).is_none()
        })
    }

    /// This rank's resources that the `waiters` have asked. Unless the run has drained, one that has
    /// had an event at this very time is left out, since its grant may be on its way.
    fn lenders(&self, waiters: &[Blocked], is_drained: bool) -> Vec<Lender> {
        let asks = waiters.iter().flat_map(|waiter| &waiter.asks);
        let asked: HashMap<_, _> = asks.map(|ask| (ask.to.id, ask)).collect();
        let lenders = asked.into_iter().filter_map(|(id, ask)| {
            let servers = ReadyMade::of(ask.type_name.as_ref()?)?.servers?;
            let target = ask.to.target(&self.world.names);
            let is_settled = is_drained || !self.world.was_active_at(target, self.now);
            let state = self.world.state(target).filter(|_| is_settled)?;
            Some(Lender::new(id, servers(state, self.now.get())?))
        });
        lenders.collect()
    }

    /// An object's name, from the rank that holds it.
    pub(super) fn name_on_any_rank(&self, who: Peer) -> Result<String> {
        let target = who.target(&self.world.names);
        let own = self.world.holds(target.home).then(|| self.world.name(target));
        Ok(self.share("name", own)?.into_iter().flatten().collect())
    }

    /// What an object waits for if it is blocked, from the rank that holds it.
    pub(super) fn blocked_on_any_rank(&mut self, who: Peer) -> Result<Option<Blocked>> {
        let own = self.world.awaited_by(who.target(&self.world.names));
        Ok(self.share("obstacle", own.as_ref().and_then(Blocked::of))?.into_iter().flatten().next())
    }
}
