//! How a [`Tally`] is serialised, and shown by `Debug`.
//!
//! Both use six of its seven fields. The seventh, `excess`, only keeps later results accurate, and
//! can often be worked out from the others. Where it cannot, a binary format such as a checkpoint's
//! stores it too, so that a resumed run ends exactly as an unbroken one does. To announce the extra
//! field, `scatter` is then stored with a minus sign, which it never has otherwise.

use std::fmt;

use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{Error, MapAccess, SeqAccess, Visitor};
use serde::ser::SerializeStruct;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Tally;

const FIELDS: &[&str] = &["warm_up", "count", "sum", "scatter", "min", "max", "excess"];

/// The six fields that are always stored.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Tally")]
struct Figures {
    warm_up: f64,
    count: u64,
    sum: f64,
    scatter: f64,
    min: f64,
    max: f64,
}

impl Figures {
    fn of(&Tally { warm_up, count, sum, scatter, min, max, .. }: &Tally) -> Self {
        Self { warm_up, count, sum, scatter, min, max }
    }

    /// Whether the sign of `scatter` says that `excess` follows.
    fn announces_excess(&self) -> bool {
        self.scatter.is_sign_negative() && !self.scatter.is_nan()
    }

    fn into_tally(self, excess: Option<f64>) -> Tally {
        let scatter = if self.announces_excess() { -self.scatter } else { self.scatter };
        let Self { warm_up, count, sum, min, max, .. } = self;
        let tally = Tally { warm_up, count, sum, scatter, min, max, excess: 0.0 };
        Tally { excess: excess.unwrap_or_else(|| tally.rough_excess()), ..tally }
    }
}

// The signatures are spelt as the derives spell them, which is how `public-api.txt` lists them.
impl Serialize for Tally {
    fn serialize<__S>(&self, serializer: __S) -> Result<__S::Ok, __S::Error>
    where
        __S: Serializer,
    {
        if serializer.is_human_readable()
            || self.excess == self.rough_excess()
            || self.scatter.is_nan()
        {
            return Figures::of(self).serialize(serializer);
        }
        let mut fields = serializer.serialize_struct("Tally", FIELDS.len())?;
        fields.serialize_field("warm_up", &self.warm_up)?;
        fields.serialize_field("count", &self.count)?;
        let rest = [self.sum, -self.scatter, self.min, self.max, self.excess];
        for (name, value) in FIELDS[2..].iter().zip(rest) {
            fields.serialize_field(name, &value)?;
        }
        fields.end()
    }
}

impl<'de> Deserialize<'de> for Tally {
    fn deserialize<__D>(deserializer: __D) -> Result<Self, __D::Error>
    where
        __D: Deserializer<'de>,
    {
        if deserializer.is_human_readable() {
            return Ok(Figures::deserialize(deserializer)?.into_tally(None));
        }
        deserializer.deserialize_struct("Tally", FIELDS, Binary)
    }
}

/// Reads a tally from a binary format, with or without `excess`.
struct Binary;

impl<'de> Visitor<'de> for Binary {
    type Value = Tally;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("struct Tally")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut fields: A) -> Result<Tally, A::Error> {
        let figures = Figures::deserialize(SeqAccessDeserializer::new(&mut fields))?;
        if !figures.announces_excess() {
            return Ok(figures.into_tally(None));
        }
        let excess = fields.next_element()?.ok_or_else(|| A::Error::missing_field("excess"))?;
        Ok(figures.into_tally(Some(excess)))
    }

    fn visit_map<A: MapAccess<'de>>(self, fields: A) -> Result<Tally, A::Error> {
        Ok(Figures::deserialize(MapAccessDeserializer::new(fields))?.into_tally(None))
    }
}

impl fmt::Debug for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tally")
            .field("warm_up", &self.warm_up)
            .field("count", &self.count)
            .field("sum", &self.sum)
            .field("scatter", &self.scatter)
            .field("min", &self.min)
            .field("max", &self.max)
            .finish()
    }
}
