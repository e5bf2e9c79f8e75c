//! The processors on one thread, under a seeded schedule. Links keep their order, as the protocol
//! assumes, and are as slow as they like.

use std::collections::{BTreeMap, VecDeque};

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::link::Packet;
use super::processor::Processor;
use crate::engine::job::{Job, Outlet};
use crate::engine::watchdog::Beacon;
use crate::kernel::Committed;

/// The turns for which a mood lasts.
const SPELL: usize = 64;

/// Gives the effects that have committed and were not delivered.
pub(super) fn drive(
    processors: &mut [Processor],
    job: &Job,
    beacons: &[Beacon],
    outlet: &mut dyn Outlet,
) -> Vec<Committed> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(job.schedule_seed);
    // By receiver and sender.
    let mut links = BTreeMap::<(usize, usize), VecDeque<Packet>>::new();
    let mut effects = Vec::new();
    loop {
        let (longest_burst, promptness) = (1 << rng.random_range(1..7), rng.random_range(0.2..1.0));
        for _ in 0..SPELL {
            let me = rng.random_range(0..processors.len());
            for (&(_, from), packets) in links.range_mut((me, 0)..(me + 1, 0)) {
                while let Some(packet) = packets.pop_front_if(|_| rng.random_bool(promptness)) {
                    processors[me].receive(from, packet);
                }
            }
            processors[me].work(rng.random_range(0..=longest_burst), &beacons[me]);
            processors[me].send(|to, packet| links.entry((to, me)).or_default().push_back(packet));
            effects.append(&mut processors[me].take_committed());
            if job.rules.is_over(&processors[me].global_time()) || job.is_interrupted() {
                return effects;
            }
        }
        let released = processors.iter().map(Processor::global_time).min();
        outlet.deliver_all(effects.extract_if(.., |(at, _)| Some(*at) < released).collect());
    }
}
