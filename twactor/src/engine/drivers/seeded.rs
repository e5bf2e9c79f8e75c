//! All workers on one thread, under a schedule that a seed repeats exactly.
//!
//! The schedule has phases. Each draws how long batches may be and how soon packets arrive, so that
//! one run meets both workers that keep in step and workers that are far apart.

use std::ops::ControlFlow;

use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;

use super::{Endpoint, InTransit, Leftovers, release};
use crate::engine::job::Job;
use crate::engine::processor::run_batch;
use crate::engine::sink::EffectSink;
use crate::timewarp::Step;

const TURNS_PER_PHASE: usize = 64;

pub(in crate::engine) type ScheduleRng = Xoshiro256PlusPlus;

/// What an engine adds to the schedule. It sees all endpoints and all packets at once. The defaults
/// add nothing.
pub(in crate::engine) trait Adversary<'run, E: Endpoint<'run>> {
    /// Whether a packet may overtake another between the same two endpoints.
    const REORDERS: bool = false;

    /// Whether an endpoint may ever have anything to run or to send.
    fn takes_turns(_endpoint: &mut E) -> bool {
        true
    }

    /// Breaks to end the segment, which it must if no endpoint takes turns.
    fn begin_phase(
        &mut self,
        _: &mut [E],
        _: &[InTransit<E::Packet>],
        _: &mut ScheduleRng,
    ) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    fn after_turn(&mut self, _: &mut [E], _: &[InTransit<E::Packet>], _: &mut ScheduleRng) {}
}

impl<'run, E: Endpoint<'run>> Adversary<'run, E> for () {}

pub(in crate::engine) fn drive<'run, E: Endpoint<'run>, A: Adversary<'run, E>>(
    endpoints: &mut [E],
    (adversary, rng): (&mut A, &mut ScheduleRng),
    job: &Job,
    sink: &mut dyn EffectSink,
) -> Leftovers<E::Packet> {
    let active: Vec<_> =
        (0..endpoints.len()).filter(|&me| A::takes_turns(&mut endpoints[me])).collect();
    let (mut packets, mut effects) = (Vec::new(), Vec::new());
    'segment: while adversary.begin_phase(endpoints, &packets, rng).is_continue() {
        let (longest_batch, promptness) = (1 << rng.random_range(1..7), rng.random_range(0.1..1.0));
        for _ in 0..TURNS_PER_PHASE {
            let (me, most) =
                (active[rng.random_range(0..active.len())], rng.random_range(1..=longest_batch));
            let step = run_batch(&mut endpoints[me], most, None, &job.statuses[me]).last_step;
            if step != Step::Ran || rng.random_bool(promptness) {
                endpoints[me].send(|to, packet| packets.push(InTransit { from: me, to, packet }));
            }
            // A kernel asks for Cancelback only a few times, so the others should get to hear it.
            let chance = if step == Step::AwaitsCancelback { 0.9 } else { promptness / 2.0 };
            deliver_some(endpoints, &mut packets, (chance, A::REORDERS), rng);
            adversary.after_turn(endpoints, &packets, rng);

            endpoints.iter_mut().for_each(|own| effects.append(&mut own.kernel().take_committed()));
            release(&mut effects, endpoints, sink);
            let is_over = job.rules.is_over(&endpoints[me].kernel().gvt());
            if is_over || job.is_interrupted() || step == Step::OutOfMemory {
                break 'segment;
            }
        }
    }
    Leftovers { effects, packets }
}

/// Delivers each packet by `chance`. Unless the schedule `reorders`, a packet that stays holds back
/// the later ones between the same two endpoints.
fn deliver_some<'run, E: Endpoint<'run>>(
    endpoints: &mut [E],
    packets: &mut Vec<InTransit<E::Packet>>,
    (chance, reorders): (f64, bool),
    rng: &mut ScheduleRng,
) {
    let mut held = Vec::new();
    let arrives = |&mut InTransit { from, to, .. }: &mut InTransit<_>| {
        if held.contains(&(from, to)) {
            return false;
        }
        let arrives = rng.random_bool(chance);
        held.extend((!arrives && !reorders).then_some((from, to)));
        arrives
    };
    let mut arriving: Vec<_> = packets.extract_if(.., arrives).collect();
    if reorders {
        arriving.shuffle(rng);
    }
    arriving
        .into_iter()
        .for_each(|InTransit { from, to, packet }| endpoints[to].receive(from, packet));
}
