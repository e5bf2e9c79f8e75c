//! What flows through the firm.

use serde::{Deserialize, Serialize};

use super::stored::widened::{self, Widened};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Document {
    #[serde(rename = "born", with = "widened")]
    pub slip: Slip,
    /// Kilobytes.
    pub size: f64,
    pub path: u16,
    pub step: u16,
    /// The node of the site or department that has it now.
    pub home: u32,
}

/// A document's routing slip: where its draws come from, and the times noted on it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Slip {
    pub born: f64,
    /// Chooses its random streams, if documents have their own.
    pub key: u64,
    /// Its wait for the present step. Until that starts, it is the time at which the wait began,
    /// since a second number would not fit in a message.
    wait: f64,
}

impl Slip {
    pub fn new(born: f64, key: u64) -> Self {
        Self { born, key, wait: 0.0 }
    }

    pub fn begin_wait(&mut self, now: f64) {
        self.wait = now;
    }

    pub fn end_wait(&mut self, now: f64) {
        self.wait = now - self.wait;
    }

    /// The length of the wait that has ended.
    pub fn waited(self) -> f64 {
        self.wait
    }
}

impl Widened for Slip {
    type Rest = ();

    fn to_old(&self) -> Option<impl Serialize> {
        (*self == Self::new(self.born, 0)).then_some(self.born)
    }

    fn from_old(born: f64, (): ()) -> Self {
        Self::new(born, 0)
    }
}
