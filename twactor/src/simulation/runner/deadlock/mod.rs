//! Finds waits that can never end.
//!
//! | Module | Job |
//! |---|---|
//! | This one | Finds a cycle of asks among busy objects, which is an error in a drained run |
//! | [`endless`] | Finds cycles through resources, and askers that nothing can answer, which are warnings |
//! | [`blocked`] | Describes a waiter that only another object can wake |
//! | [`scene`] | Sorts the blocked waiters by what holds them up |
//! | [`graph`] | Searches the graph of who waits for whom |
//! | [`wording`] | Words the warnings |

mod blocked;
mod endless;
mod graph;
mod scene;
mod wording;

use serde::{Deserialize, Serialize};

use self::graph::Graph;
use super::Runner;
use crate::engine::World;
use crate::error::Result;
use crate::order::ObjectId;
use crate::runtime::Awaited;

/// How many members of a cycle a message names.
const SHOWN: usize = 12;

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
        let changed = self.cluster.is_none().then(|| self.world.changed_waiters()).flatten();
        self.note_candidates(changed.as_deref());
        let changed = changed.map(|changed| self.world.suspects_from(changed));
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
    fn among(busy: Vec<Awaited>, world: &World) -> Vec<Self> {
        let waiters = busy.into_iter().map(|awaited| Self {
            id: awaited.waiter.id,
            name: world.name(awaited.waiter),
            handler: awaited.handler.name.into(),
            asked: awaited.asked().map(|target| target.id).collect(),
        });
        waiters.collect()
    }
}

/// Describes a cycle of asks among the `busy` objects, if there is one.
fn describe_cycle(mut busy: Vec<Waiter>) -> Option<String> {
    busy.sort_unstable_by_key(|waiter| waiter.id);
    let index = |id| busy.binary_search_by_key(id, |other| other.id).ok();
    let edges = busy.iter().map(|waiter| waiter.asked.iter().filter_map(index).collect());
    let cycle = Graph::new(edges.collect()).knots().into_iter().next()?.cycle;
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
