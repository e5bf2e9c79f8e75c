//! Line charts over wall time.

use std::fmt::Write;

use super::axes::Axes;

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

/// An HTML figure of `lines` over wall time. Their names are not escaped.
pub(super) fn chart(title: &str, lines: &[Line]) -> String {
    let points = || lines.iter().flat_map(|line| &line.points);
    let last = points().map(|point| point.0).fold(1e-6, f64::max);
    let axes = Axes::new(last, points().filter_map(|point| point.1));
    let (mut svg, mut legend) = (String::new(), String::new());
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
                _ = write!(path, "{:.1} {:.1} ", axes.x(at), axes.y(value.unwrap_or(0.0)))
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
    axes.figure(title, "seconds of wall time", &svg, &legend)
}
