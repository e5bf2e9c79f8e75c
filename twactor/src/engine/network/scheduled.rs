//! The processors on one thread, under a seeded schedule. Links are as slow as they like.

use std::collections::{BTreeMap, VecDeque};

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{InTransit, Leftovers, Processor, release};
use crate::engine::job::{EffectSink, Job};

/// The turns for which a mood lasts.
const PHASE_TURNS: usize = 64;

pub(super) fn drive<'run, P: Processor<'run>>(
    processors: &mut [P],
    job: &Job,
    sink: &mut dyn EffectSink,
) -> Leftovers<P::Packet> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(job.schedule_seed);
    // By receiver and sender.
    let mut links = BTreeMap::<(usize, usize), VecDeque<P::Packet>>::new();
    let mut effects = Vec::new();
    loop {
        let (longest_burst, promptness) = (1 << rng.random_range(1..7), rng.random_range(0.2..1.0));
        for _ in 0..PHASE_TURNS {
            let me = rng.random_range(0..processors.len());
            let processor = &mut processors[me];
            for (&(_, from), packets) in links.range_mut((me, 0)..(me + 1, 0)) {
                while let Some(packet) = packets.pop_front_if(|_| rng.random_bool(promptness)) {
                    processor.receive(from, packet);
                }
            }
            processor.work(rng.random_range(0..=longest_burst), &job.statuses[me]);
            processor.send(|to, packet| links.entry((to, me)).or_default().push_back(packet));
            effects.append(&mut processor.kernel().take_committed());
            if job.rules.is_over(&processor.kernel().gvt())
                || job.is_interrupted()
                || processor.is_out_of_memory()
            {
                let packets = links.into_iter().flat_map(|((to, from), packets)| {
                    packets.into_iter().map(move |packet| InTransit { from, to, packet })
                });
                return Leftovers { effects, packets: packets.collect() };
            }
        }
        release(&mut effects, processors, sink);
    }
}
