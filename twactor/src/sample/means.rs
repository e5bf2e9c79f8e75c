//! The means by which a type can be copied and compared, and the choice of the best for a sample.

use std::any::{Any, type_name};
use std::fmt::Debug;

use super::imprint::Imprint;
use super::sampler::Sampler;
use super::{Cloned, Form, Sample, text};

// The functions in a `Means`. Each takes its values as `dyn Any`.
pub type Keep = fn(&dyn Any) -> Box<dyn Any + Send>;
pub type Equal = fn(&dyn Any, &dyn Any) -> bool;
pub type Text = fn(&dyn Any) -> &dyn Debug;
pub type Write = fn(&dyn Any) -> Result<Imprint, String>;
pub type Split = fn(&dyn Any, &Sampler) -> Option<Sample>;
pub type Locate = fn(&dyn Any) -> usize;

/// The operations that one type offers, as the macro's probes found them. Each function takes
/// values of that type only.
#[derive(Clone, Copy)]
pub struct Means {
    pub type_name: fn() -> &'static str,
    /// Clones a value.
    pub keep: Option<Keep>,
    pub equal: Option<Equal>,
    /// Gives a value's `Debug`.
    pub text: Option<Text>,
    pub imprint: Option<Write>,
    /// Samples the fields of a `#[sim_object]` struct, or the parts of a call.
    pub fields: Option<Split>,
    /// Samples a sequence whose elements have `fields`.
    pub nested_items: Option<Split>,
    /// Samples the elements of any other sequence, as far as the [`Sampler`] knows their type.
    pub items: Option<Split>,
    /// Shows a ready-made object, in place of its fields.
    pub overview: Option<Split>,
    /// Where the data of an `Arc` is.
    pub address: Option<Locate>,
    /// Set for an `Arc` of data that can change. That data is outside the simulation, so the value
    /// is not kept.
    pub shared_mutable: Option<()>,
}

impl Means {
    pub const fn none<T>() -> Self {
        Self {
            type_name: type_name::<T>,
            keep: None,
            equal: None,
            text: None,
            imprint: None,
            fields: None,
            nested_items: None,
            items: None,
            overview: None,
            address: None,
            shared_mutable: None,
        }
    }

    /// Drops the means that better ones make needless, so that no code is generated for them.
    pub const fn best(mut self) -> Self {
        let (has_equal, has_text) = (self.equal.is_some(), self.text.is_some());
        if has_equal || has_text || self.imprint.is_some() {
            self.items = None;
        } else {
            self.keep = None;
        }
        if has_equal && has_text {
            self.nested_items = None;
            self.imprint = None;
        }
        if self.shared_mutable.is_some() {
            self.keep = None;
        }
        self
    }

    /// Samples `value` by its parts if it can, and otherwise as a whole. The last resort is a blind
    /// sample.
    pub fn sample(&'static self, value: &dyn Any, sampler: &Sampler) -> Sample {
        if sampler.shows() {
            return self.show(value, sampler);
        }
        if size_of_val(value) == 0 {
            return Sample::EMPTY;
        }
        let split = |split: Option<Split>| split?(value, sampler);
        let nested_items = self.nested_items.filter(|_| self.equal.is_none());
        if let Some(parts) = split(self.fields).or_else(|| split(nested_items)) {
            return self.around(value, parts, sampler);
        }
        let name = Some((self.type_name)());
        let sample = self.whole(value).or_else(|| sampler.known(value, name));
        sample.or_else(|| split(self.items)).unwrap_or(Sample(Form::Blind(name)))
    }

    /// Completes the sample of a value whose `parts` have been sampled. If some are blind, it adds
    /// a sample of the whole.
    pub fn around(&'static self, value: &dyn Any, parts: Sample, sampler: &Sampler) -> Sample {
        if sampler.shows() {
            return self.overview.and_then(|overview| overview(value, sampler)).unwrap_or(parts);
        }
        let name = (self.type_name)();
        parts.backed(name, || sampler.known(value, Some(name)).or_else(|| self.whole(value)))
    }

    /// Samples a field that is marked `unchecked`. It is left out unless it can be compared as a
    /// whole. Its `text` serves only to show it.
    pub fn unchecked(
        &'static self,
        value: &dyn Any,
        text: Option<Text>,
        sampler: &Sampler,
    ) -> Sample {
        let sample = match sampler.shows() {
            true => text.map(|text| Sample::shown(text(value))),
            false => self.whole(value),
        };
        sample.unwrap_or(Sample(Form::Unchecked))
    }

    /// A sample that holds a clone of `value`. `None` if it cannot be cloned, or is seen to hold a
    /// channel's sender.
    pub(crate) fn whole(&'static self, value: &dyn Any) -> Option<Sample> {
        let keep = self.keep?;
        // Shared data may be too large to write out for each event.
        let text = self.text.filter(|_| self.equal.is_none() && self.address.is_none());
        if text.is_some_and(|text| text::shows_channel(&format!("{:?}", text(value)))) {
            return None;
        }
        let address = self.address.map(|address| address(value));
        Some(Sample(Form::Value(Cloned { value: keep(value), means: self, address })))
    }
}

/// The value behind a `dyn Any` whose type is known.
pub fn typed<T: 'static>(value: &dyn Any) -> &T {
    value.downcast_ref().expect("means are used only for their own type")
}

/// A sample of a value that can be cloned, compared and shown.
pub(crate) fn plain<T: Clone + Debug + PartialEq + Send + 'static>(value: &T) -> Sample {
    let means = const {
        &Means {
            keep: Some(|value| Box::new(typed::<T>(value).clone())),
            equal: Some(|a, b| typed::<T>(a) == typed::<T>(b)),
            text: Some(|value| typed::<T>(value)),
            ..Means::none::<T>()
        }
    };
    means.whole(value).expect("it can be cloned")
}
