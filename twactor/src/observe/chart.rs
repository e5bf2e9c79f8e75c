//! Line charts in SVG.

use std::fmt::Write;

use crate::report::figures::brief;

const WIDTH: f64 = 520.0;
const HEIGHT: f64 = 220.0;
/// Left, top, right and bottom.
const MARGINS: [f64; 4] = [52.0, 10.0, 16.0, 38.0];
const COLOURS: [&str; 8] =
    ["#2a78d6", "#e06c1f", "#1f9e6e", "#c2418f", "#8a63d2", "#b08800", "#1a9fb5", "#d13c3c"];

/// One series of a chart.
pub(super) struct Line {
    pub name: String,
    /// Seconds of wall time, each with a value. The line has a gap where there is no value.
    pub points: Vec<(f64, Option<f64>)>,
    /// Whether the other lines are compared with this one. It is then dashed, in the text's colour.
    pub is_reference: bool,
}

/// The marks on an axis: round values from zero to at least `most`.
fn ticks(most: f64) -> Vec<f64> {
    let rough = if most > 0.0 && most.is_finite() { most / 4.0 } else { 0.25 };
    let power = 10_f64.powf(rough.log10().floor());
    let step = [1.0, 2.0, 5.0].into_iter().map(|digit| digit * power).find(|&step| step >= rough);
    let step = step.unwrap_or(10.0 * power);
    (0..=(4.0 * rough / step).ceil() as u32).map(|index| f64::from(index) * step).collect()
}

/// An HTML figure of `lines` over wall time. Neither `title` nor their names are escaped.
pub(super) fn chart(title: &str, lines: &[Line]) -> String {
    let points = || lines.iter().flat_map(|line| &line.points);
    let last = points().map(|point| point.0).fold(1e-6, f64::max);
    let values = ticks(points().filter_map(|point| point.1).fold(0.0, f64::max));
    let [left, top, right, bottom] = MARGINS;
    let x = |seconds: f64| left + (WIDTH - left - right) * seconds / last;
    let y =
        |value: f64| HEIGHT - bottom - (HEIGHT - top - bottom) * value / values[values.len() - 1];

    let mut svg = format!(
        "<figure><figcaption>{title}</figcaption><svg viewBox='0 0 {WIDTH} {HEIGHT}' role='img' aria-label=\"{title}\">"
    );
    for &value in &values {
        let (y, label) = (y(value), brief(value));
        _ = write!(svg, "<path class='grid' d='M{left} {y:.1}H{}'/>", WIDTH - right);
        _ = write!(
            svg,
            "<text x='{}' y='{:.1}' text-anchor='end'>{label}</text>",
            left - 6.0,
            y + 4.0
        );
    }
    for seconds in ticks(last).into_iter().filter(|&seconds| seconds <= last) {
        _ = write!(
            svg,
            "<text x='{:.1}' y='{}' text-anchor='middle'>{}</text>",
            x(seconds),
            HEIGHT - 22.0,
            brief(seconds)
        );
    }
    _ = write!(
        svg,
        "<text x='{}' y='{}' text-anchor='middle'>seconds of wall time</text>",
        x(last / 2.0),
        HEIGHT - 4.0
    );

    let mut legend = String::new();
    for (index, line) in lines.iter().enumerate() {
        let (colour, dashes) = if line.is_reference {
            ("currentColor", "4 3")
        } else {
            (COLOURS[index % COLOURS.len()], "none")
        };
        let mut path = String::new();
        for stretch in
            line.points.split(|point| point.1.is_none()).filter(|stretch| !stretch.is_empty())
        {
            path.push('M');
            stretch.iter().for_each(|&(at, value)| {
                _ = write!(path, "{:.1} {:.1} ", x(at), y(value.unwrap_or(0.0)))
            });
        }
        _ = write!(
            svg,
            "<path class='line' stroke='{colour}' stroke-dasharray='{dashes}' d='{path}'><title>{}</title></path>",
            line.name
        );
        if lines.len() > 1 && (lines.len() <= COLOURS.len() + 1 || line.is_reference) {
            _ = write!(legend, "<span><i style='background:{colour}'></i>{}</span>", line.name);
        }
    }
    format!("{svg}</svg><div class='legend'>{legend}</div></figure>")
}
