//! The layout of an experiment's tables.

use std::fmt;

use console::{Alignment, measure_text_width, pad_str};

use crate::stats::Tally;

/// The heading of a column of margins.
pub(super) fn margin_heading(confidence: f64) -> String {
    format!("± ({}%)", (confidence * 1e4).round() / 100.0)
}

/// A mean and its margin as text. The margin gets two digits, and the mean as many places.
pub(super) fn interval(tally: &Tally, confidence: f64) -> [String; 2] {
    let (mean, margin) = (tally.mean(), tally.margin(confidence));
    let scale = if margin > 0.0 { margin } else { mean.abs() / 100.0 };
    let places =
        if scale > 0.0 { (1.0 - scale.log10().floor()).clamp(0.0, 12.0) as usize } else { 0 };
    [mean, margin]
        .map(|value| if value.is_nan() { "-".into() } else { format!("{value:.places$}") })
}

/// The cells of a tally in a CSV file: its count, and then its mean, the bounds of its interval and
/// its deviation, each empty where it is NaN.
pub(super) fn cells(tally: &Tally, confidence: f64) -> (u64, [Option<f64>; 4]) {
    let (mean, margin) = (tally.mean(), tally.margin(confidence));
    let figures = [mean, mean - margin, mean + margin, tally.std_dev()];
    (tally.count(), figures.map(|figure| Some(figure).filter(|figure| !figure.is_nan())))
}

/// Writes rows in aligned columns, without a last line break. The first `labels` columns are text,
/// and the others numbers. A row may be shorter than the first.
pub(super) fn write(
    f: &mut fmt::Formatter<'_>,
    rows: &[Vec<String>],
    labels: usize,
) -> fmt::Result {
    let width = |column: usize| {
        let cells = rows.iter().filter_map(|row| row.get(column));
        cells.map(|cell| measure_text_width(cell)).fold(0, usize::max)
    };
    let widths: Vec<_> = (0..rows[0].len()).map(width).collect();
    for (index, row) in rows.iter().enumerate() {
        let cells = row.iter().enumerate().map(|(column, cell)| {
            let side = if column < labels { Alignment::Left } else { Alignment::Right };
            pad_str(cell, widths[column], side, None)
        });
        write!(f, "{}{}", if index == 0 { "" } else { "\n" }, Vec::from_iter(cells).join("  "))?;
    }
    Ok(())
}

/// The first few `names` in backticks, for a message.
pub(super) fn list<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    const SHOWN: usize = 12;
    let names: indexmap::IndexSet<_> = names.into_iter().collect();
    let shown: Vec<_> = names.iter().take(SHOWN).map(|name| format!("`{name}`")).collect();
    match names.len() {
        0 => "none".into(),
        1..=SHOWN => shown.join(", "),
        count => format!("{} and {} others", shown.join(", "), count - SHOWN),
    }
}
