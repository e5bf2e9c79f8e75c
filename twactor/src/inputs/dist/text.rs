//! A distribution as text, such as `lognormal(45, 10)`, and as serde sees it.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::Dist;
use super::law::Law;
use crate::error::Error;
use crate::inputs::excerpt;

/// How each kind is written.
const FORMS: [&str; 12] = [
    "constant(value)",
    "uniform(min, max)",
    "exponential(mean)",
    "normal(mean, std_dev)",
    "lognormal(mean, std_dev)",
    "gamma(shape, scale)",
    "erlang(phases, phase_mean)",
    "triangular(min, mode, max)",
    "weibull(shape, scale)",
    "poisson(mean)",
    "empirical(value, …)",
    "discrete(value: weight, …)",
];

pub(super) fn refusal(text: &str, remedy: &str) -> String {
    format!("`{}` is not a distribution; {remedy}", excerpt(text))
}

/// Gives the remedy if it fails.
fn parse(text: &str) -> Result<Law, String> {
    if let Ok(value) = text.parse() {
        return Ok(Law::Constant(value));
    }
    let (name, rest) = text.split_once('(').unwrap_or((text, ""));
    let name = name.to_lowercase().replace(['_', '-', ' '], "");
    let form = FORMS
        .iter()
        .find(|form| form.split('(').next() == Some(&name))
        .ok_or_else(|| format!("give a number, or one of {}", FORMS.join(", ")))?;
    let misfit = || format!("write it as `{form}`, with a point as the decimal mark");
    let inside = rest.strip_suffix(')').ok_or_else(misfit)?.trim_end();
    let items = inside.split_terminator(',');
    let number = |item: &str| {
        let remedy = || format!("`{}` is not a number: {}", excerpt(item.trim()), misfit());
        item.trim().parse::<f64>().map_err(|_| remedy())
    };
    if name == "discrete" {
        let choice = |item: &str| {
            let (value, weight) = item.split_once(':').ok_or_else(misfit)?;
            Ok((number(value)?, number(weight)?))
        };
        return items.map(choice).collect::<Result<Vec<_>, String>>().map(Law::discrete);
    }
    let numbers = items.map(number).collect::<Result<Vec<_>, _>>()?;
    Ok(match (&*name, &numbers[..]) {
        ("constant", &[value]) => Law::Constant(value),
        ("uniform", &[min, max]) => Law::Uniform { min, max },
        ("exponential", &[mean]) => Law::Exponential { mean },
        ("normal", &[mean, std_dev]) => Law::Normal { mean, std_dev },
        ("lognormal", &[mean, std_dev]) => Law::LogNormal { mean, std_dev },
        ("erlang", &[phases, _]) if phases.fract() != 0.0 => {
            return Err("give a whole number of phases, and then the mean of one".into());
        }
        ("gamma" | "erlang", &[shape, scale]) => Law::Gamma { shape, scale },
        ("triangular", &[min, mode, max]) => Law::Triangular { min, mode, max },
        ("weibull", &[shape, scale]) => Law::Weibull { shape, scale },
        ("poisson", &[mean]) => Law::Poisson { mean },
        ("empirical", _) => Law::empirical(numbers),
        _ => return Err(misfit()),
    })
}

impl FromStr for Dist {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let text = text.trim();
        let law = parse(text).and_then(|law| law.broken_rule().map_or(Ok(law), |r| Err(r.into())));
        law.map(Self).map_err(|remedy| Error::setup(refusal(text, &remedy)))
    }
}

impl fmt::Display for Law {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Constant(value) => write!(f, "{value}"),
            Self::Uniform { min, max } => write!(f, "uniform({min}, {max})"),
            Self::Exponential { mean } => write!(f, "exponential({mean})"),
            Self::Normal { mean, std_dev } => write!(f, "normal({mean}, {std_dev})"),
            Self::LogNormal { mean, std_dev } => write!(f, "lognormal({mean}, {std_dev})"),
            Self::Gamma { shape, scale } => write!(f, "gamma({shape}, {scale})"),
            Self::Triangular { min, mode, max } => write!(f, "triangular({min}, {mode}, {max})"),
            Self::Weibull { shape, scale } => write!(f, "weibull({shape}, {scale})"),
            Self::Poisson { mean } => write!(f, "poisson({mean})"),
            Self::Empirical(values) => {
                let items: Vec<_> = values.iter().map(f64::to_string).collect();
                write!(f, "empirical({})", items.join(", "))
            }
            Self::Discrete(choices) => {
                let items = choices.iter().map(|one| format!("{}: {}", one.value, one.weight));
                write!(f, "discrete({})", items.collect::<Vec<_>>().join(", "))
            }
        }
    }
}

impl fmt::Display for Dist {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

// A checkpoint's format cannot tell a text from a number, so it gets the enum.
impl Serialize for Dist {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            _ if !serializer.is_human_readable() => self.0.serialize(serializer),
            Law::Constant(value) => serializer.serialize_f64(value),
            _ => serializer.collect_str(self),
        }
    }
}

impl<'de> Deserialize<'de> for Dist {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if deserializer.is_human_readable() {
            return deserializer.deserialize_any(TextOrNumber);
        }
        Self::checked(Law::deserialize(deserializer)?).map_err(de::Error::custom)
    }
}

struct TextOrNumber;

impl de::Visitor<'_> for TextOrNumber {
    type Value = Dist;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a number, or a distribution as a text such as \"lognormal(45, 10)\"")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Dist, E> {
        text.parse().map_err(E::custom)
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Dist, E> {
        Dist::checked(Law::Constant(value)).map_err(E::custom)
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Dist, E> {
        self.visit_f64(value as f64)
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<Dist, E> {
        self.visit_f64(value as f64)
    }
}
