//! Finds objects that wait on each other in a cycle.

use serde::{Deserialize, Serialize};

use super::Runner;
use crate::engine::World;
use crate::error::Result;
use crate::order::ObjectId;
use crate::runtime::{Awaited, ObjectLabel};

/// A busy object that waits only for answers.
#[derive(Serialize, Deserialize)]
struct Waiter {
    id: ObjectId,
    name: String,
    handler: String,
    /// The objects whose answers it waits for.
    asked: Vec<ObjectId>,
}

impl Runner {
    /// Describes a cycle of asks, if there is one.
    pub(super) fn find_deadlock(&mut self) -> Result<Option<String>> {
        // A new cycle must include an object that has changed since the last search, so a short run
        // need not look at all objects. A cluster has no such shortcut, since one rank cannot
        // follow a chain of asks by itself.
        let changed = self.cluster.is_none().then(|| self.world.changed_busy_objects()).flatten();
        if changed.is_none_or(|busy| describe_cycle(Waiter::among(busy, &self.world)).is_some()) {
            let own = Waiter::among(self.world.busy_objects(), &self.world);
            let cycle = describe_cycle(self.share("waiters", own)?.into_iter().flatten().collect());
            if cycle.is_some() {
                return Ok(cycle);
            }
        }
        self.world.note_changes();
        Ok(None)
    }
}

impl Waiter {
    fn among(busy: Vec<(ObjectLabel, Awaited)>, world: &World) -> Vec<Self> {
        let waiters = busy.into_iter().map(|(who, awaited)| Self {
            id: who.id,
            name: world.names.of_label(&who),
            handler: awaited.handler.into(),
            asked: awaited.asked.iter().map(|target| target.id).collect(),
        });
        waiters.collect()
    }
}

/// Describes a cycle of asks among the `busy` objects, if there is one.
fn describe_cycle(mut busy: Vec<Waiter>) -> Option<String> {
    const SHOWN: usize = 12;
    busy.sort_unstable_by_key(|waiter| waiter.id);
    let cycle = find_cycle(&busy)?;
    let step = |&member: &usize| format!("{} in `{}`", busy[member].name, busy[member].handler);
    let mut steps: Vec<_> = cycle.iter().take(SHOWN).map(step).collect();
    if cycle.len() > SHOWN {
        steps.push(format!("{} others in turn", cycle.len() - SHOWN));
    }
    Some(format!(
        "objects wait on each other in a cycle: {} asks {}. A busy object takes no calls, so \
         replace one `ask` with `send`, or put it in `cx.timeout`",
        steps.join(" asks "),
        busy[cycle[0]].name
    ))
}

/// Gives the indices of a cycle's members, in order. `busy` must be sorted by id. The search is
/// depth-first, with a list in place of recursion since a chain can be of any length.
fn find_cycle(busy: &[Waiter]) -> Option<Vec<usize>> {
    #[derive(Clone, Copy)]
    enum Visit {
        NotYet,
        /// It is on the current path, at this index.
        OnPath(usize),
        Done,
    }
    let asked = |member: usize| {
        busy[member]
            .asked
            .iter()
            .filter_map(|id| busy.binary_search_by_key(id, |other| other.id).ok())
    };
    let mut visits = vec![Visit::NotYet; busy.len()];
    for root in 0..busy.len() {
        let (mut path, mut next) = (Vec::new(), Some(root));
        loop {
            match next.map(|member| (member, visits[member])) {
                Some((_, Visit::OnPath(start))) => {
                    return Some(path[start..].iter().map(|&(member, _)| member).collect());
                }
                Some((member, Visit::NotYet)) => {
                    visits[member] = Visit::OnPath(path.len());
                    path.push((member, asked(member)));
                }
                Some((_, Visit::Done)) => {}
                None => visits[path.pop()?.0] = Visit::Done,
            }
            let Some((_, rest)) = path.last_mut() else { break };
            next = rest.next();
        }
    }
    None
}
