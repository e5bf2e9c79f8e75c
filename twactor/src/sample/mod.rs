//! Samples of a model's values, which let tests compare one run with another.
//!
//! A model's types need implement nothing for this. The macro [probes](probe) each field, argument
//! and answer for what its type offers, and the [`Sampler`] knows more types by their ids. A value
//! that neither can take gives a blind sample, which a comparison reports.

mod comparison;
mod imprint;
mod means;
mod sampler;
pub(crate) mod text;

pub(crate) use self::comparison::{Comparison, Gaps};
pub use self::imprint::Imprint;
pub(crate) use self::imprint::Serialiser;
pub(crate) use self::means::plain;
pub use self::means::{Equal, Keep, Locate, Means, Split, Text, Write, typed};
pub(crate) use self::sampler::SampleAny;
pub use self::sampler::Sampler;
pub use self::text::{Comparer, Likeness};
use std::any::Any;
use std::fmt;

/// A value as it was at one moment, as far as it can be compared.
pub struct Sample(pub(crate) Form);

pub(crate) enum Form {
    /// There is nothing to compare.
    Empty,
    /// The model has asked that it is left out.
    Unchecked,
    /// It cannot be compared. This is the name of its type, if that is known.
    Blind(Option<&'static str>),
    Value(Cloned),
    Imprint(Box<Imprint>, Option<&'static str>),
    Parts(Vec<(Part, Sample)>),
    /// Parts of which some are blind, and the value as a whole.
    Backed(Box<Backed>),
}

/// A clone, with the means to compare it.
pub(crate) struct Cloned {
    value: Box<dyn Any + Send>,
    means: &'static Means,
    /// Where the value is, if it is shared in an `Arc`.
    address: Option<usize>,
}

pub(crate) struct Backed {
    parts: Sample,
    whole: Sample,
    /// The type is generic, which is why the macro could not see into its parts. In any other type,
    /// what has no means of its own was left out of the whole too.
    is_covered: bool,
}

/// Where a value is found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    /// The whole of an object of this type.
    State(&'static str),
    /// By the names of the struct and of the field.
    Field(&'static str, &'static str),
    /// By the names of the handler and of the argument.
    Argument(&'static str, &'static str),
    /// An element of a collection.
    Item,
    /// The receiver and priority of a call, or what a cancellation withdraws.
    Receiver,
    /// A call of this handler.
    Call(&'static str),
    Answer,
    /// By the name of the handler that emits it.
    Record(&'static str),
    /// That of a spawned object.
    Name,
}

impl fmt::Display for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::State(owner) => write!(f, "the state of `{owner}`"),
            Self::Field(owner, name) => write!(f, "field `{name}` of `{owner}`"),
            Self::Argument(handler, name) => write!(f, "argument `{name}` of `{handler}`"),
            Self::Item => f.write_str("an element"),
            Self::Receiver => f.write_str("the receiver or priority of a call"),
            Self::Call(handler) => write!(f, "a call of `{handler}`"),
            Self::Answer => f.write_str("an answer"),
            Self::Record(handler) => write!(f, "a record from `{handler}`"),
            Self::Name => f.write_str("the name of a spawned object"),
        }
    }
}

impl Sample {
    pub(crate) const EMPTY: Self = Self(Form::Empty);

    pub fn of_parts(parts: Vec<(Part, Self)>) -> Self {
        Self(if parts.is_empty() { Form::Empty } else { Form::Parts(parts) })
    }

    /// Whether `test` holds for this sample, or for a part that nothing covers.
    fn any(&self, test: fn(&Form) -> bool) -> bool {
        match &self.0 {
            Form::Parts(parts) => parts.iter().any(|(_, part)| part.any(test)),
            Form::Backed(backed) => !backed.is_covered && backed.parts.any(test),
            form => test(form),
        }
    }

    /// Adds a sample of the whole value, if this one of its parts has gaps.
    pub(crate) fn backed(self, type_name: &str, whole: impl FnOnce() -> Option<Self>) -> Self {
        // The whole would take in the fields that are to be left out.
        let is_wanted = self.any(|form| matches!(form, Form::Blind(_)))
            && !self.any(|form| matches!(form, Form::Unchecked));
        let Some(whole) = is_wanted.then(whole).flatten() else { return self };
        let is_covered = type_name.ends_with('>');
        Self(Form::Backed(Box::new(Backed { parts: self, whole, is_covered })))
    }
}
