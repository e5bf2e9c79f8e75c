//! Each object's own stream of random numbers.

use rand::rngs::{ChaCha8Rng, Xoshiro256PlusPlus};
use rand::{Rng, SeedableRng};
use serde::{Deserialize, Serialize};

use super::chacha;
use super::hash::mix;
use super::ids::Stamp;

/// The step of SplitMix64.
const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// An object's random number generator. It is saved with every event, so it is a small one: 32
/// bytes, where a ChaCha generator would take ten times as many.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Stream(Xoshiro256PlusPlus);

impl Stream {
    /// A stream to stand in until the real one is known.
    #[inline(always)]
    pub fn placeholder() -> Self {
        Self::of_key(0)
    }

    #[inline(always)]
    pub fn next_u64(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// The stream of a process, by SplitMix64 from its key.
    #[inline(always)]
    pub fn of_key(key: u64) -> Self {
        let mut seed = [0; 32];
        for (index, word) in (1..).zip(seed.as_chunks_mut().0) {
            *word = mix(key.wrapping_add(GOLDEN.wrapping_mul(index))).to_le_bytes();
        }
        Self(Xoshiro256PlusPlus::from_seed(seed))
    }

    /// The key of a process that is started by the send with this `stamp`. It takes no draw. The
    /// sender's id is left out, because adding another object would change it.
    #[inline(always)]
    pub fn key_for(&self, stamp: Stamp) -> u64 {
        mix(self.0.clone().next_u64() ^ mix(stamp.time.0)).wrapping_add(mix(stamp.serial))
    }

    /// The key of the process that the program starts after so many `earlier` ones of this name.
    pub fn key_of_added(seed: u64, name: &str, earlier: u32) -> u64 {
        Streams::new(seed, &format!("{name}\0"), Some(earlier)).next().next_u64()
    }

    /// The key of the stream that `text` names, under a seed or under another stream's key. The
    /// last byte keeps it apart from the object and the processes of that name.
    pub fn key_of_text(parent: u64, text: &str) -> u64 {
        Streams::new(parent, &format!("{text}\x01"), None).next().next_u64()
    }

    /// The key of the stream that `number` names under another stream's key. No two numbers give
    /// the same.
    #[inline]
    pub fn key_of_number(parent: u64, number: u64) -> u64 {
        mix(mix(parent) ^ mix(number.wrapping_add(GOLDEN)))
    }

    /// A stream for a spawned object, keyed by two draws from this one.
    #[inline]
    pub fn split(&mut self) -> Self {
        Self(Xoshiro256PlusPlus::from_seed(chacha::first_bytes([self.next_u64(), self.next_u64()])))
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
