//! The baseline: PHOLD with no framework, as one would write it instead of using a library.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use twactor::rand::SeedableRng;
use twactor::rand::rngs::Xoshiro256PlusPlus;
use twactor_examples::phold::{Phold, work};

/// Runs the model until `end`, and gives its count of events.
pub fn run(phold: Phold, end: f64) -> u64 {
    let mut objects: Vec<_> = (0..phold.objects)
        .map(|seed| (Xoshiro256PlusPlus::seed_from_u64(seed.into()), 0_u64))
        .collect();
    let mut pending = BinaryHeap::new();
    for (index, (rng, _)) in objects.iter_mut().enumerate() {
        pending
            .extend((0..phold.events).map(|_| Reverse((phold.delay(rng).to_bits(), index as u32))));
    }
    while let Some(Reverse((time, index))) = pending.pop()
        && f64::from_bits(time) < end
    {
        let (rng, count) = &mut objects[index as usize];
        *count += 1;
        work(phold.work);
        let next = phold.receiver(rng).map_or(index, |next| next as u32);
        pending.push(Reverse(((f64::from_bits(time) + phold.delay(rng)).to_bits(), next)));
    }
    objects.iter().map(|(_, count)| count).sum()
}
