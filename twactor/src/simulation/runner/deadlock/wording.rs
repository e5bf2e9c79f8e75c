//! The warnings about waits that can never end.

use super::blocked::Ask;
use super::scene::{Finding, Root, Scene};
use super::{Runner, SHOWN};
use crate::error::Result;
use crate::report::figures::count;

/// One search gives at most so many warnings.
const MAX_WARNINGS: usize = 10;

impl Runner {
    /// The texts for the first few `findings`.
    pub(super) fn word_findings<'a>(
        &mut self,
        scene: &Scene,
        findings: impl ExactSizeIterator<Item = &'a Finding>,
    ) -> Result<Vec<String>> {
        let all = findings.len();
        let texts = findings.take(MAX_WARNINGS).map(|finding| match finding.root {
            Root::Cycle(ref cycle) => self.word_cycle(scene, cycle, finding.waiters),
            Root::Unanswered { first, count } => {
                self.word_unanswered(scene, first, count, finding.waiters)
            }
        });
        let mut texts = texts.collect::<Result<Vec<_>>>()?;
        if let Some(last) = texts.last_mut().filter(|_| all > MAX_WARNINGS) {
            *last += &format!(
                " This is warning {MAX_WARNINGS} of {} about waits that never end, and the rest are \
                 left out. `sim.waiting()` lists all who wait.",
                count(all as u64)
            );
        }
        Ok(texts)
    }

    /// The warning about a cycle that holds up so many waiters in `all`.
    fn word_cycle(&self, scene: &Scene, cycle: &[usize], all: usize) -> Result<String> {
        let following = cycle.iter().cycle().skip(1);
        let members = cycle.iter().zip(following);
        let members: Vec<_> =
            members.filter_map(|(&node, &next)| Some((scene.waiters.get(node)?, next))).collect();
        let mut steps = Vec::new();
        for (index, &(waiter, next)) in members.iter().enumerate().take(SHOWN) {
            let ask = waiter.asks.iter().find(|ask| scene.node(ask.to.id) == Some(next));
            let mut step = format!(
                "{} waits for {}",
                self.name_on_any_rank(waiter.who)?,
                self.word_ask(ask.expect("each edge is an ask"))?
            );
            if next >= scene.waiters.len() {
                let holder = members[(index + 1) % members.len()].0;
                step += &format!(", which {} holds", self.name_on_any_rank(holder.who)?);
            }
            steps.push(step);
        }
        if members.len() > SHOWN {
            steps.push(format!("and so do {} others in turn", members.len() - SHOWN));
        }
        let remedy = if members.len() < cycle.len() {
            "Acquire resources in the same order everywhere, or all at once with `acquire_all`, or \
             put a request in `cx.timeout`"
        } else {
            "A busy object takes no calls, so replace one `ask` with `send`"
        };
        let closed = members.iter().map(|(waiter, _)| waiter.since).fold(0.0, f64::max);
        let (steps, behind) = (steps.join("; "), held_up(all - members.len()));
        Ok(format!(
            "there is a deadlock, a cycle of waits since time {closed}: {steps}.{behind} {remedy}."
        ))
    }

    /// The warning about the `first` of so many waiters `alike`. With those behind them, they are so
    /// many in `all`.
    fn word_unanswered(
        &mut self,
        scene: &Scene,
        first: usize,
        alike: usize,
        all: usize,
    ) -> Result<String> {
        let waiter = &scene.waiters[first];
        let ask = waiter.complaint().expect("it has a cause");
        let (name, what) = (self.name_on_any_rank(waiter.who)?, self.word_ask(ask)?);
        let mut text = format!(
            "no event is left, so {name} can never be answered. It has waited since time {} for {what}.",
            waiter.since
        );
        if alike > 1 {
            text += &format!(" In all, {} wait in this way.", count(alike as u64));
        }
        text += &held_up(all - alike);

        // Whoever is in the way deserves no warning, or it would be the root itself.
        let resource = scene.resources.iter().find(|own| own.id == ask.to.id);
        let holder = resource.and_then(|own| own.holders.iter().flatten().next().copied());
        let obstacle = holder.unwrap_or(ask.to);
        let name = self.name_on_any_rank(obstacle)?;
        let role = if holder.is_some() { "holds a server" } else { "is busy" };
        if let Some(idle) = self.blocked_on_any_rank(obstacle)? {
            let what = self.word_ask(&idle.asks[0])?;
            text += &format!(" Meanwhile {name} {role}, and waits for {what}.");
        } else if holder.is_some() {
            text += &format!(" Meanwhile {name} {role}.");
        }
        let remedy = ask.operation().map_or(
            "A deferred handler must `cx.reply` to each token, and an async one must return without \
             being interrupted. If no answer need come, use `cx.try_ask`, or put the `ask` in `cx.timeout`",
            |operation| operation.remedy,
        );
        Ok(format!("{text} {remedy}."))
    }

    fn word_ask(&self, ask: &Ask) -> Result<String> {
        let name = self.name_on_any_rank(ask.to)?;
        Ok(match ask.operation() {
            Some(operation) => operation.at(&name),
            None if ask.type_name.is_none() => format!("the end of `{name}`"),
            None => format!("`{name}` to answer `{}`", ask.handler),
        })
    }
}

/// A sentence about the `others` that wait for the same reason, if there are any.
fn held_up(others: usize) -> String {
    match others {
        0 => String::new(),
        1 => " One more is held up too.".into(),
        _ => format!(" {} more are held up too.", count(others as u64)),
    }
}
