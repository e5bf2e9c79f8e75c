//! Samples: copies of a model's values, taken so that they can be compared later.
//!
//! Tests use them to find where two runs of a model, or two runs of one event, first differ. (They
//! have nothing to do with random sampling.) A model's types need implement nothing for this:
//!
//! - The macro [probes](crate::derive_support::probe) the type of each field, argument and answer
//!   for what it offers, such as `PartialEq`, `Debug` or `Serialize`. The result is that type's
//!   [`Means`].
//! - A [`Sampler`] handles values whose types the macro could not see, by their `TypeId`s.
//! - A value that neither can handle gives a *blind* sample.
//!
//! A [`Sample`] is a tree, whose branches are labelled with [`Part`]s. A [`Comparison`] walks two
//! trees and gives the first difference. It notes blind samples in [`Gaps`], so that a test can say
//! what it could not check.
//!
//! The same probes let a reader see states and arguments as text, which is the job of [`showing`].
//!
//! This layer imports only `order`, and knows nothing of objects or messages. It
//! reaches the type registry of `persist` only through the [`Serialiser`] trait.

mod comparison;
mod imprint;
mod means;
mod sampler;
mod showing;
pub(crate) mod text;

pub(crate) use self::comparison::{Comparison, Gaps};
pub use self::imprint::Imprint;
pub(crate) use self::imprint::Serialiser;
pub(crate) use self::means::plain;
pub use self::means::{Equal, Keep, Locate, Means, Split, Text, Write, typed};
pub(crate) use self::sampler::SampleAny;
pub use self::sampler::Sampler;
pub(crate) use self::showing::{MOST_SHOWN_ITEMS, NOT_SHOWN};
pub use self::text::{Comparer, Likeness};
use std::any::Any;
use std::fmt;

/// A value as it was at one moment, as far as it can be compared.
pub struct Sample(pub(crate) Form);

/// What a [`Sample`] holds.
pub(crate) enum Form {
    /// There is nothing to compare.
    Empty,
    /// The field is marked `#[sim_object(unchecked)]`, and is left out.
    Unchecked,
    /// The value cannot be compared. This holds the name of its type, if that is known.
    Blind(Option<&'static str>),
    Value(Cloned),
    /// The value as text for a reader, from a sampler that [shows](Sampler::showing).
    Shown(String),
    /// The value as serde writes it, with the name of its type if that is known.
    Imprint(Box<Imprint>, Option<&'static str>),
    /// A sample of each field, argument or element.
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

/// A sample of a value's parts, of which some are blind, with one of the whole value to fall back
/// on.
pub(crate) struct Backed {
    parts: Sample,
    whole: Sample,
    /// Whether `whole` makes up for the blind parts. It does for a generic type, whose parts are
    /// blind only because the macro could not see their types. In any other type, a part that
    /// cannot be compared is left out of the whole too.
    is_covered: bool,
}

/// Where in the model a value is found, for the message that reports a difference.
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
    /// The receiver and priority of a call, or the event that a retraction cancels.
    Receiver,
    /// A call of this handler.
    Call(&'static str),
    Answer,
    /// By the name of the handler that emits it.
    Record(&'static str),
    /// The name of a spawned object.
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

/// Shows the value as far as it has `Debug`. Arguments are listed with their names.
impl fmt::Display for Sample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Form::Empty => Ok(()),
            Form::Value(Cloned { value, means: Means { text: Some(text), .. }, .. }) => {
                write!(f, "{:?}", text(&**value))
            }
            Form::Shown(text) => f.write_str(text),
            Form::Backed(backed) => backed.parts.fmt(f),
            Form::Parts(parts) => {
                parts.iter().enumerate().try_for_each(|(index, (part, sample))| {
                    f.write_str(if index == 0 { "" } else { ", " })?;
                    if let Part::Argument(_, name) | Part::Field(_, name) = part {
                        write!(f, "{name}: ")?;
                    }
                    match sample.0 {
                        Form::Parts(_) | Form::Backed(_) | Form::Empty => write!(f, "({sample})"),
                        _ => sample.fmt(f),
                    }
                })
            }
            _ => f.write_str("…"),
        }
    }
}

impl Sample {
    pub(crate) const EMPTY: Self = Self(Form::Empty);

    pub fn of_parts(parts: Vec<(Part, Self)>) -> Self {
        Self(if parts.is_empty() { Form::Empty } else { Form::Parts(parts) })
    }

    /// The arguments of a simultaneous set. A call that is not yet part of its set has one member.
    pub fn of_set<T>(members: &[T], sampler: &Sampler, sample: impl Fn(&T) -> Self) -> Self {
        if let [only] = members {
            return sample(only);
        }
        let members = members.iter().take(sampler.most_items());
        Self::of_parts(members.map(|member| (Part::Item, sample(member))).collect())
    }

    /// Whether `test` holds for any leaf of this sample. Parts that their whole covers do not
    /// count.
    fn any(&self, test: fn(&Form) -> bool) -> bool {
        match &self.0 {
            Form::Parts(parts) => parts.iter().any(|(_, part)| part.any(test)),
            Form::Backed(backed) => !backed.is_covered && backed.parts.any(test),
            form => test(form),
        }
    }

    /// Adds a sample of the whole value to this sample of its parts, if some of those are blind.
    pub(crate) fn backed(self, type_name: &str, whole: impl FnOnce() -> Option<Self>) -> Self {
        // With an `unchecked` field there is no whole, since that would include the field.
        let is_wanted = self.any(|form| matches!(form, Form::Blind(_)))
            && !self.any(|form| matches!(form, Form::Unchecked));
        let Some(whole) = is_wanted.then(whole).flatten() else { return self };
        let is_covered = type_name.ends_with('>');
        Self(Form::Backed(Box::new(Backed { parts: self, whole, is_covered })))
    }
}
