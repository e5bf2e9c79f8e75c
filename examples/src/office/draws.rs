//! Where a document's random numbers come from.
//!
//! With streams of its own, a document gets the same size, work and branches whatever else happens
//! in the firm. So two scenarios that differ in their staff are compared on common random numbers.
//! Without them it takes the next draws of the object that has it, as in release 0.1.

use std::convert::Infallible;

use twactor::prelude::*;
use twactor::rand::TryRng;
use twactor::{ObjectRng, RandomStream};

use super::document::Document;

/// What a draw decides. Each has a stream at each step, so that one does not shift another.
#[derive(Clone, Copy)]
pub enum Purpose {
    Size,
    Component,
    Time,
    Site,
    Home,
    Branch,
    /// The document's next key.
    Rework,
}

pub enum Draws<'cx> {
    Object(ObjectRng<'cx>),
    Document(RandomStream),
}

impl<'cx> Draws<'cx> {
    /// The draws for one `purpose` at a document's step. `streams` is what the streams of all
    /// documents are split from, if they have any.
    #[inline]
    pub fn new<T>(
        cx: &'cx Context<T>,
        streams: Option<&RandomStream>,
        document: &Document,
        purpose: Purpose,
    ) -> Self {
        let Some(streams) = streams else { return Self::Object(cx.rng()) };
        Self::Document(streams.split(document.slip.key).split(document.step).split(purpose as u8))
    }

    pub fn gamma(&mut self, shape: f64, scale: f64) -> f64 {
        match self {
            Self::Object(rng) => rng.gamma(shape, scale),
            Self::Document(rng) => rng.gamma(shape, scale),
        }
    }
}

impl TryRng for Draws<'_> {
    type Error = Infallible;

    #[inline]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        match self {
            Self::Object(rng) => rng.try_next_u32(),
            Self::Document(rng) => rng.try_next_u32(),
        }
    }

    #[inline]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        match self {
            Self::Object(rng) => rng.try_next_u64(),
            Self::Document(rng) => rng.try_next_u64(),
        }
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        match self {
            Self::Object(rng) => rng.try_fill_bytes(bytes),
            Self::Document(rng) => rng.try_fill_bytes(bytes),
        }
    }
}
