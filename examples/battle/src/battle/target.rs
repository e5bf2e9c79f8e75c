//! What the raids are after.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;

use super::log::{Deed, Log};

#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct Target {
    /// The number of hits that destroy it.
    strength: u32,
    log: Log,
    pub hits: u32,
}

#[sim_object(persist = "twactor_examples::battle::target::Target")]
impl Target {
    pub fn new(strength: u32, log: Log) -> Self {
        Self { strength, log, hits: 0 }
    }

    #[handler]
    pub fn hit(&mut self, cx: &Context<Self>) {
        self.hits += 1;
        self.log.record(cx, || Deed::TakesHit { is_destroyed: self.is_destroyed() });
        if self.hits == self.strength {
            self.log.note(cx, "is destroyed");
        } else if self.hits == 1 {
            self.log.note(cx, "takes its first hit");
        }
    }

    pub fn is_destroyed(&self) -> bool {
        self.hits >= self.strength
    }
}
