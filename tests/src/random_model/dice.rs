//! Choices that depend on an object's whole past, so that a wrong order changes all that follows.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Dice(pub u64);

impl Dice {
    pub fn absorb<T>(&mut self, cx: &Context<T>, value: u64) {
        let mixed = self.0.rotate_left(23) ^ value ^ cx.now().to_bits() ^ cx.rng().next_u64();
        self.0 = mixed.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 1;
    }

    pub fn pick<T>(&mut self, cx: &Context<T>, count: usize) -> usize {
        self.absorb(cx, 0);
        (self.0 >> 20) as usize % count
    }

    /// From 0 to 2.5.
    pub fn delay<T>(&mut self, cx: &Context<T>, is_whole: bool) -> f64 {
        let delay = self.pick(cx, 2000) as f64 / 800.0;
        if is_whole { delay.floor() } else { delay }
    }
}
