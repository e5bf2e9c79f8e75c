//! When a path's documents arise, and how large they are.

use serde::{Deserialize, Serialize};
use twactor::Dist;
use twactor::rand::{Rng, RngExt};

use super::amount::GREATEST_DRAW;
use super::hours::Hours;
use super::rota::Rota;
use super::stored::widened::{self, Widened};
use super::variation::Variation;
use crate::scenario_file::{Result, Table, Value, parse_time_of_day};

const LEAST_RATE: f64 = 0.0001;
const GREATEST_RATE: f64 = 100_000.0;
const MAX_RATES: usize = 96;
const GREATEST_SIZE: f64 = 10_000_000.0;

/// How one site or department produces a path's documents.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Arrivals {
    /// The documents for each hour on the clock `hours`. If the rate changes over the day, then
    /// that clock runs at the rate, and this is 1.
    pub rate: f64,
    pub variation: Variation,
    #[serde(with = "widened")]
    pub hours: Hours,
    #[serde(with = "widened")]
    pub size: Size,
}

impl Arrivals {
    pub fn read(entry: Table<'_>) -> Result<Self> {
        let value = entry.get("rate")?;
        let (rate, hours) = if value.is_list() || value.keyed().is_some() {
            let rota = Rota::read(&[entry])?;
            let week = rota.week(&read_rates(value, &rota)?);
            if week.total() < LEAST_RATE {
                return Err(value.refuse("give a rate above 0 for some time within the `hours`"));
            }
            (1.0, Hours::Weekly(week))
        } else {
            (value.number(LEAST_RATE..=GREATEST_RATE)?, Hours::read(&[entry])?)
        };
        let size = entry.optional("size").map_or(Ok(Size::Between([0.0; 2])), Size::read)?;
        Ok(Self { rate, variation: Variation::read(entry, 1.0)?, hours, size })
    }
}

/// Each time of day with the rate from then on, in order.
fn read_rates(value: Value<'_>, rota: &Rota) -> Result<Vec<(f64, f64)>> {
    let given = match value.keyed() {
        Some(rates) => by_time(value, rates)?,
        None => by_hour(value, rota)?,
    };
    let read = |(time, rate): (f64, Value<'_>)| Ok((time, rate.number(0.0..=GREATEST_RATE)?));
    given.into_iter().map(read).collect()
}

/// From a table such as `{ 9 = 10, "12:30" = 25 }`.
fn by_time<'a>(table: Value<'a>, rates: Vec<(&str, Value<'a>)>) -> Result<Vec<(f64, Value<'a>)>> {
    if rates.len() > MAX_RATES {
        return Err(table.refuse(format!("keep at most {MAX_RATES} rates")));
    }
    let mut timed = Vec::new();
    for (key, rate) in rates {
        // TOML reads `8.5 = 3` as a table named 8.
        let time = parse_time_of_day(key).filter(|_| rate.keyed().is_none()).ok_or_else(|| {
            table.refuse("put a time of day before each rate, as in { 9 = 10, \"12:30\" = 25 }")
        })?;
        if timed.iter().any(|&(known, _)| known == time) {
            return Err(rate.refuse("that time has another rate; keep one of them"));
        }
        timed.push((time, rate));
    }
    timed.sort_by(|a, b| a.0.total_cmp(&b.0));
    Ok(timed)
}

/// From a list with a rate for each hour of the shift, or else of the day.
fn by_hour<'a>(list: Value<'a>, rota: &Rota) -> Result<Vec<(f64, Value<'a>)>> {
    let rates = list.list(1..=24)?;
    // The margin keeps rounding from adding an hour.
    let shift = rota.only_shift().map(|shift| (shift.opens, (shift.length - 1e-9).ceil() as usize));
    let opens = match shift {
        Some((opens, hours)) if hours == rates.len() => opens,
        _ if rates.len() == 24 => 0.0,
        _ => {
            let own = shift.filter(|&(_, hours)| hours < 24);
            let own = own.map(|(_, hours)| format!("{hours}, one for each hour of `hours`, or "));
            let remedy =
                format!("give {}24, one for each hour of the day", own.unwrap_or_default());
            return Err(list.error(&format!("`rate` has {} numbers", rates.len()), &remedy));
        }
    };
    let mut timed: Vec<_> =
        (0..).zip(rates).map(|(n, rate)| (opens + f64::from(n), rate)).collect();
    // The hours after midnight are the first of a day, and so is the end of one that spans it.
    let evening = timed.partition_point(|&(time, _)| time < 24.0);
    let mut morning: Vec<_> = timed.drain(evening..).map(|(at, rate)| (at - 24.0, rate)).collect();
    morning.splice(..0, timed.last().map(|&(_, rate)| (0.0, rate)));
    Ok([morning, timed].concat())
}

/// Kilobytes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Size {
    Between([f64; 2]),
    Drawn(Dist),
}

impl Size {
    fn read(size: Value<'_>) -> Result<Self> {
        if let Ok(text) = size.text() {
            let law = size.distribution(text)?;
            if law.mean() > GREATEST_SIZE {
                return Err(size.refuse(format!("use a mean from 0 to {GREATEST_SIZE} kB")));
            }
            return Ok(Self::Drawn(law));
        }
        let bounds = if size.is_list() { size.pair("[least, most]")? } else { [size; 2] };
        let [least, most] = bounds.map(|bound| bound.number(0.0..=GREATEST_SIZE));
        match [least?, most?] {
            [least, most] if least > most => Err(size.refuse("put the smaller size first")),
            bounds => Ok(Self::Between(bounds)),
        }
    }

    pub fn draw(&self, rng: &mut impl Rng) -> f64 {
        match self {
            &Self::Between([least, most]) => rng.random_range(least..=most),
            Self::Drawn(law) => rng.sample(law).min(GREATEST_DRAW),
        }
    }

    pub fn is_drawn(&self) -> bool {
        matches!(self, Self::Drawn(_))
    }
}

impl Widened for Size {
    type Rest = f64;

    fn to_old(&self) -> Option<impl Serialize> {
        if let Self::Between(bounds) = self { Some(bounds) } else { None }
    }

    fn from_old(least: f64, most: f64) -> Self {
        Self::Between([least, most])
    }
}
