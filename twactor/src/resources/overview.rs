//! The parts from which the ready-made objects make what a reader sees of them.

use std::any::Any;
use std::fmt;

use crate::Reply;
use crate::sample::{Form, MOST_SHOWN_ITEMS, Part, Sample, Sampler};

/// The names of those who made some requests.
pub(super) fn askers<A>(tokens: impl Iterator<Item = Option<Reply<A>>>) -> Sample {
    list(tokens.map(|token| match token.and_then(Reply::asker) {
        Some(asker) => Sample::shown(&asker.id),
        None => Sample::shown(&fmt::from_fn(|f| f.write_str("someone"))),
    }))
}

/// Some values of a type parameter. Its `Debug` is out of reach, so only primitives show.
pub(super) fn values<'a, T: Any>(all: impl Iterator<Item = &'a T>, sampler: &Sampler) -> Sample {
    list(all.map(|value| sampler.any(value, None)))
}

fn list(items: impl Iterator<Item = Sample>) -> Sample {
    let items = items.take(MOST_SHOWN_ITEMS + 1).map(|item| (Part::Item, item));
    Sample(Form::Parts(items.collect()))
}
