//! Each object's own stream of random numbers.

use rand::rngs::{ChaCha8Rng, Xoshiro256PlusPlus};
use rand::{Rng, SeedableRng};
use serde::{Deserialize, Serialize};

/// An object's random number generator. It is saved with every event, so it is a small one: 32
/// bytes, where a ChaCha generator would take ten times as many.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Stream(Xoshiro256PlusPlus);

impl Stream {
    /// A stream to stand in until the real one is known.
    pub fn placeholder() -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(0))
    }

    #[inline(always)]
    pub fn next_u64(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// A stream for a spawned object, keyed by two draws from this one.
    pub fn split(&mut self) -> Self {
        let mut key = [0; 32];
        self.0.fill_bytes(&mut key[..16]);
        Streams(ChaCha8Rng::from_seed(key)).next()
    }
}

/// A source of streams that depend only on the seed and a name, so that adding an object does not
/// change what any other draws. It yields the stream of `name`, then those of `name[0]`, `name[1]`
/// and so on.
pub(crate) struct Streams(ChaCha8Rng);

impl Streams {
    /// Starts at the stream of `name[first_member]`, or without an index at that of `name`.
    pub fn new(seed: u64, name: &str, first_member: Option<u32>) -> Self {
        let mut key = [0; 32];
        key[..8].copy_from_slice(&seed.to_le_bytes());
        key[8..16].copy_from_slice(&(name.len() as u64).to_le_bytes());
        // Absorbs the name, with the cipher as the mixing function.
        for chunk in name.as_bytes().chunks(32) {
            ChaCha8Rng::from_seed(key).fill_bytes(&mut key);
            key.iter_mut().zip(chunk).for_each(|(key, byte)| *key ^= byte);
        }
        let mut cipher = ChaCha8Rng::from_seed(key);
        if let Some(member) = first_member {
            cipher.set_word_pos(8 * (u128::from(member) + 1));
        }
        Self(cipher)
    }

    pub fn next(&mut self) -> Stream {
        let mut seed = [0; 32];
        self.0.fill_bytes(&mut seed);
        Stream(Xoshiro256PlusPlus::from_seed(seed))
    }
}
