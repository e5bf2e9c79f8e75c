//! Reads an entry's `hours`, `days` and `breaks`, and lays them out over a week.

use super::shift::{SHORTEST_SHIFT, Shift};
use super::week::Week;
use crate::scenario_file::{Result, Table, Value};

const DAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
const MAX_BREAKS: usize = 24;

/// The week is laid out in whole seconds, so that a break which ends with its shift leaves no
/// sliver of work.
type Second = i32;
const HOUR: Second = 3600;
const DAY: Second = 24 * HOUR;
const WEEK: Second = 7 * DAY;

pub struct Rota {
    /// The shift that starts on each day, from Monday on.
    shifts: [Option<Shift>; 7],
    breaks: Vec<Shift>,
}

impl Rota {
    /// Takes each key from the first of `tables` that has it.
    pub fn read(tables: &[Table<'_>]) -> Result<Self> {
        let find = |key| tables.iter().find_map(|table| table.optional(key));
        let mut rota =
            Self { shifts: read_shifts(find("hours"), find("days"))?, breaks: Vec::new() };
        let Some(breaks) = find("breaks") else { return Ok(rota) };
        let items = breaks.list(0..=MAX_BREAKS)?;
        // One break needs no list around it.
        let is_one = items.first().is_some_and(|first| !first.is_list());
        for item in if is_one { vec![breaks] } else { items } {
            let span = Shift::read_span(item)?;
            if !rota.shifts.iter().flatten().any(|&shift| holds(shift, span)) {
                return Err(item.refuse("use a break that starts and then ends within the `hours`"));
            }
            rota.breaks.push(span);
        }
        if rota.week(&[(0.0, 1.0)]).total() < SHORTEST_SHIFT {
            return Err(breaks.refuse("leave some time for work between the breaks"));
        }
        Ok(rota)
    }

    /// The shift of every working day, unless they differ.
    pub fn only_shift(&self) -> Option<Shift> {
        let mut shifts = self.shifts.into_iter().flatten();
        shifts.next().filter(|&first| shifts.all(|shift| shift == first))
    }

    /// The same, unless there is a break or a day off.
    pub fn as_daily(&self) -> Option<Shift> {
        self.only_shift().filter(|_| self.breaks.is_empty() && !self.shifts.contains(&None))
    }

    /// A clock that stands still outside the rota. Within it, it runs at `speeds`: each is a
    /// `(time of day, speed)` that holds until the next, and the speed is 0 before the first.
    pub fn week(&self, speeds: &[(f64, f64)]) -> Week {
        let mut changes = Vec::new();
        for (midnight, shift) in (0..).step_by(DAY as usize).zip(self.shifts) {
            let edges = shift.iter().chain(&self.breaks).flat_map(|&span| edges(span));
            let times = edges.chain(speeds.iter().map(|&(time, _)| seconds(time))).chain([0]);
            changes.extend(times.map(|time| (midnight + time) % WEEK));
        }
        changes.sort_unstable();
        changes.dedup();
        Week::new(changes.into_iter().map(|time| {
            let latest = speeds.iter().rfind(|&&(from, _)| seconds(from) <= time % DAY);
            let speed = latest.filter(|_| self.is_on(time)).map_or(0.0, |&(_, speed)| speed);
            (f64::from(time) / f64::from(HOUR), speed)
        }))
    }

    fn is_on(&self, time: Second) -> bool {
        let mut days = (0..).zip(self.shifts);
        days.any(|(day, shift)| shift.is_some_and(|shift| covers(shift, time - day * DAY, WEEK)))
            && !self.breaks.iter().any(|&span| covers(span, time, DAY))
    }
}

fn seconds(hours: f64) -> Second {
    (hours * f64::from(HOUR)).round() as Second
}

fn edges(span: Shift) -> [Second; 2] {
    [span.opens, span.opens + span.length].map(seconds)
}

/// Whether `time` is within a `span` that comes again in each `period`.
fn covers(span: Shift, time: Second, period: Second) -> bool {
    let [start, finish] = edges(span);
    (time - start).rem_euclid(period) < finish - start
}

/// Whether `span` takes some time, all of it within `shift`.
fn holds(shift: Shift, span: Shift) -> bool {
    let [[opens, closes], [start, finish]] = [shift, span].map(edges);
    let is_within = (start - opens).rem_euclid(DAY) + (finish - start) <= closes - opens;
    finish > start && (is_within || closes - opens == DAY)
}

fn read_shifts(hours: Option<Value<'_>>, days: Option<Value<'_>>) -> Result<[Option<Shift>; 7]> {
    let mut given = Vec::new();
    if let Some((hours, by_day)) = hours.and_then(|hours| Some((hours, hours.keyed()?))) {
        if let Some(days) = days {
            return Err(days.refuse("remove it, since `hours` names its own days"));
        } else if by_day.is_empty() {
            return Err(hours.refuse("name a day, as in { mon-fri = [9, 17] }"));
        }
        for (days, value) in by_day {
            given.push((days, value, Shift::read(value)?));
        }
    } else {
        let shift = hours.map_or(Ok(Shift::ALL_DAY), Shift::read)?;
        let Some(days) = days else { return Ok([Some(shift); 7]) };
        for value in if days.is_list() { days.list(1..=DAYS.len())? } else { vec![days] } {
            let text = value.text().map_err(|_| value.refuse(NAME_THE_DAYS))?;
            given.push((text, value, shift));
        }
    }
    let mut shifts = [None; 7];
    for (text, value, shift) in given {
        for day in read_days(text, value)? {
            if shifts[day].replace(shift).is_some() {
                let problem = format!("`{}` is given twice", &DAYS[day][..3]);
                return Err(value.error(&problem, "name each day once"));
            }
        }
    }
    Ok(shifts)
}

const NAME_THE_DAYS: &str = "name days in English, as in \"mon-fri\" or \"sat, sun\"";

/// The days of a text such as `mon-wed, sat`. A range may run past Sunday.
fn read_days(text: &str, place: Value<'_>) -> Result<Vec<usize>> {
    let day = |name: &str| {
        let name = name.trim().to_lowercase();
        let found = DAYS.iter().position(|day| name.len() >= 2 && day.starts_with(&name));
        found.ok_or_else(|| place.refuse(NAME_THE_DAYS))
    };
    let mut days = Vec::new();
    for range in text.split(',') {
        let (first, last) = range.split_once(['-', '–']).unwrap_or((range, range));
        let (first, last) = (day(first)?, day(last)?);
        days.extend((0..=(last + 7 - first) % 7).map(|later| (first + later) % 7));
    }
    Ok(days)
}
