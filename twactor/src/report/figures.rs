//! Formats numbers, times and counts for people to read.

use crate::config::TimeUnit;

/// A number to about three digits, with `k`, `M` or `G` if it is large.
pub(crate) fn brief(number: f64) -> String {
    let scales = [(1e9, "G"), (1e6, "M"), (1e3, "k")];
    let scale = scales.into_iter().find(|(scale, _)| number.abs() >= f64::max(*scale, 1e4));
    let (scaled, suffix) = scale.map_or((number, ""), |(scale, suffix)| (number / scale, suffix));
    if scaled != 0.0 && !(1e-3..1e4).contains(&scaled.abs()) {
        return format!("{number:.2e}");
    }
    let decimals = (2.0 - scaled.abs().log10().floor()).clamp(0.0, 5.0) as usize;
    let digits = format!("{scaled:.decimals$}");
    let digits =
        if decimals > 0 { digits.trim_end_matches('0').trim_end_matches('.') } else { &digits };
    format!("{digits}{suffix}")
}

/// A simulated time, with a unit if the model declares one.
pub(crate) fn simulated_time(time: f64, unit: Option<TimeUnit>) -> String {
    unit.map_or_else(|| brief(time), |unit| unit.format(time))
}

/// A wall-clock time in the unit that suits it, from milliseconds to hours.
pub(crate) fn duration(seconds: f64) -> String {
    match seconds {
        ..1.0 => format!("{} ms", brief(seconds * 1e3)),
        ..120.0 => format!("{} s", brief(seconds)),
        ..7200.0 => format!("{:.0} min", seconds / 60.0),
        _ => format!("{} h", brief(seconds / 3600.0)),
    }
}

/// A count with commas.
pub(crate) fn count(number: u64) -> String {
    if number < 1000 {
        number.to_string()
    } else {
        format!("{},{:03}", count(number / 1000), number % 1000)
    }
}
