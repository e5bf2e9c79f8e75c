//! What ranks do together while no worker runs.

use serde_bytes::ByteBuf;

use super::courier::Courier;
use super::ranks::{Ranks, sure};
use super::withheld::describe;
use crate::engine::crew::{Remains, Surroundings};
use crate::engine::job::{Ending, Job, Outlet};
use crate::engine::sequential;
use crate::engine::world::World;
use crate::kernel::{Batch, Committed};
use crate::model::persist::to_bytes;
use crate::model::{Message, Pool, Position};

/// So many events run in order where speculation has found no room.
const STRIDE: usize = 16;

pub(super) struct AtRest<'a> {
    pub ranks: &'a Ranks,
    pub courier: &'a Courier,
}

impl AtRest<'_> {
    /// Runs a few events one by one, each on its rank, if the ranks have stopped for want of room.
    pub fn run_in_order(
        &self,
        world: &mut World,
        job: &Job,
        outlet: &mut dyn Outlet,
        mut ending: Ending,
    ) -> Ending {
        for _ in 0..STRIDE {
            let next = world.next_position();
            let may_go_on = job.may_go_on(world, &ending) && self.ranks.failure().is_none();
            let all = sure(self.ranks.share("next", &(next, may_go_on)));
            if all.iter().any(|(_, may_go_on)| !may_go_on)
                || all.iter().all(|(next, _)| next.time >= job.rules.end)
            {
                break;
            }
            let (mut effects, mut exports) = (Vec::new(), Vec::new());
            if all.iter().all(|(other, _)| next <= *other) {
                ending = ending.then(sequential::run_across(
                    world,
                    job,
                    &mut effects,
                    |_| false,
                    &mut exports,
                ));
            }
            let mut outgoing: Vec<Vec<Message>> = vec![Vec::new(); self.ranks.count];
            for message in exports {
                let rank = world.rank_of_worker(world.worker_of(message.to.home));
                match to_bytes(&message) {
                    Ok(_) => outgoing[rank].push(message),
                    Err(trouble) => self.ranks.fail(describe(&message, &trouble)),
                }
            }
            let incoming = sure(self.ranks.swap("sends", &outgoing));
            incoming.into_iter().flatten().for_each(|message| world.deliver(message));
            outlet.deliver_all(self.swap_effects(effects));
        }
        ending
    }
}

impl Surroundings for AtRest<'_> {
    fn carry(&self, mail: Vec<(usize, Batch)>) -> Option<Vec<(usize, Batch)>> {
        let mut outgoing = vec![(!mail.is_empty(), Vec::new()); self.ranks.count];
        let mut arrived = Remains::default();
        for (worker, mut batch) in mail {
            if let Some(seat) = self.courier.seat(worker) {
                arrived.mail.push((seat, batch));
            } else {
                let (rank, envelope) =
                    self.courier.seal(worker, &mut batch, false, &mut Pool::default());
                outgoing[rank].1.push(ByteBuf::from(envelope));
            }
        }
        let incoming = sure(self.ranks.swap("mail", &outgoing));
        let envelopes = incoming.iter().flat_map(|(_, envelopes)| envelopes);
        envelopes.for_each(|envelope| self.courier.open_into(envelope, &mut arrived));
        incoming.iter().any(|(has_sent, _)| *has_sent).then_some(arrived.mail)
    }

    fn least(&self, bound: Position) -> Position {
        let bound = bound.min(self.courier.withheld.bound());
        sure(self.ranks.share("bound", &bound)).into_iter().fold(bound, Position::min)
    }

    fn swap_effects(&self, mut effects: Vec<Committed>) -> Vec<Committed> {
        let envelope = self.courier.seal_effects(&mut effects, false).map(ByteBuf::from);
        for envelope in sure(self.ranks.collect("effects", envelope)).into_iter().flatten() {
            effects.extend(self.courier.open_effects(&envelope));
        }
        effects
    }
}
