//! Shows states and arguments as text, as far as they have `Debug`.
//!
//! The texts have [mentions](crate::order::name_mentions) in place of the names of objects.

use std::any::Any;
use std::fmt::{self, Debug, Write};

use super::{Form, Means, Part, Sample, Sampler, Split};
use crate::order::{MENTION_START, mentioning};

/// Stands for a value without `Debug`, and for the rest of a long one.
pub(crate) const NOT_SHOWN: &str = "…";
/// The text of one value is cut after so many bytes.
const MOST_SHOWN_BYTES: usize = 4_000;
/// A sequence that is shown element by element is cut after so many.
pub(crate) const MOST_SHOWN_ITEMS: usize = 100;

/// A writer that fails once it is full, which ends the formatting of a large value early.
struct Bounded(String);

impl Write for Bounded {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let room = MOST_SHOWN_BYTES - self.0.len();
        if text.len() <= room {
            return self.0.write_str(text);
        }
        if !text.contains(MENTION_START) {
            self.0 += &text[..text.floor_char_boundary(room)];
        }
        Err(fmt::Error)
    }
}

impl Means {
    pub(super) fn show(&self, value: &dyn Any, sampler: &Sampler) -> Sample {
        let split = |split: Option<Split>| split?(value, sampler);
        let sample = self.text.map(|text| Sample::shown(text(value)));
        let sample = sample.or_else(|| split(self.fields)).or_else(|| split(self.nested_items));
        let sample = sample.or_else(|| split(self.items)).or_else(|| sampler.known(value, None));
        sample.unwrap_or(Sample(Form::Blind(None)))
    }
}

impl Sample {
    pub(crate) fn shown(value: &dyn Debug) -> Self {
        let mut text = Bounded(String::new());
        if mentioning(|| write!(text, "{value:?}")).is_err() {
            text.0 += NOT_SHOWN;
        }
        Self(Form::Shown(text.0))
    }

    /// The name and the text of each field or argument.
    pub(crate) fn fields(&self) -> Vec<(&'static str, String)> {
        let Form::Parts(parts) = &self.0 else { return Vec::new() };
        let named = |(part, sample): &(Part, Self)| match part {
            Part::Field(_, name) | Part::Argument(_, name) => vec![(*name, sample.text())],
            Part::State(_) | Part::Call(_) => sample.fields(),
            _ => Vec::new(),
        };
        parts.iter().flat_map(named).collect()
    }

    /// The fields or arguments as `name: text, name: text`, or else the value itself. Semicolons
    /// divide the calls of a simultaneous set.
    pub(crate) fn listing(&self) -> String {
        match &self.0 {
            Form::Empty => String::new(),
            Form::Parts(members) if self.is_sequence() => each(members, Self::listing).join("; "),
            Form::Parts(_) => {
                let fields = self.fields().into_iter();
                fields.map(|(name, text)| format!("{name}: {text}")).collect::<Vec<_>>().join(", ")
            }
            _ => self.text(),
        }
    }

    fn is_sequence(&self) -> bool {
        matches!(&self.0, Form::Parts(parts) if parts.iter().all(|(part, _)| *part == Part::Item))
    }

    fn text(&self) -> String {
        match &self.0 {
            Form::Empty => "()".into(),
            Form::Shown(text) => text.clone(),
            Form::Parts(items) if self.is_sequence() => {
                format!("[{}]", each(items, Self::text).join(", "))
            }
            Form::Parts(_) => format!("{{ {} }}", self.listing()),
            _ => NOT_SHOWN.into(),
        }
    }
}

fn each(items: &[(Part, Sample)], text: fn(&Sample) -> String) -> Vec<String> {
    let shown = |(index, (_, item)): (usize, &(Part, Sample))| {
        if index < MOST_SHOWN_ITEMS { text(item) } else { NOT_SHOWN.into() }
    };
    items.iter().enumerate().map(shown).collect()
}
