//! The part of the web page that is about the model: its warnings, and its figures with their plots.

use std::fmt::Write;

use super::axes::{Axes, BOTTOM, TOP};
use super::html::{items, table};
use crate::config::TimeUnit;
use crate::report::figures::{count, simulated_time};
use crate::report::{Figure, Figures, Warning};
use crate::stats::Interval;

/// The most figures that get a plot. Each takes up to 25 kB.
const MOST_PLOTS: usize = 60;

/// What a model has to say when a run has ended or failed.
#[derive(Default)]
pub(crate) struct ModelResults {
    pub warnings: Vec<Warning>,
    pub figures: Figures,
}

impl ModelResults {
    /// It is empty if there are no warnings and no figures.
    pub(super) fn render(&self, unit: Option<TimeUnit>) -> String {
        let mut html = String::new();
        if !self.warnings.is_empty() {
            _ = write!(
                html,
                "<h2>Warnings</h2><ul class='warnings'>{}</ul>",
                items(&self.warnings)
            );
        }
        let (figures, Figures { warm_up, now, .. }) = (self.figures.all(), &self.figures);
        if figures.is_empty() {
            return html;
        }
        html += &table("Results", (Figure::HEADINGS, 2), figures.iter().map(Figure::cells));
        if *warm_up > 0.0 {
            let (warm_up, now) = (simulated_time(*warm_up, unit), simulated_time(*now, unit));
            _ = write!(
                html,
                "<p class='note'>The table leaves out the warm-up, the first {warm_up} of {now}.</p>"
            );
        }
        let mut plotted = figures.iter().filter_map(|figure| Some((figure, figure.series()?)));
        html += "<div class='panels'>";
        for (figure, series) in plotted.by_ref().take(MOST_PLOTS) {
            html += &plot(figure, &series.intervals(*now), (*warm_up, *now), unit);
        }
        html += "</div>";
        if let rest @ 1.. = plotted.count() {
            _ = write!(
                html,
                "<p class='note'>{} more figures have no plot here. \
                 <code>Figures::write_series_csv</code> gives the series of all.</p>",
                count(rest as u64)
            );
        }
        html
    }
}

/// The factor from the model's times to those on an axis that ends at `end`, and the axis's name.
fn time_axis(end: f64, unit: Option<TimeUnit>) -> (f64, String) {
    use TimeUnit::*;

    let Some(unit) = unit else { return (1.0, "simulated time".into()) };
    let longer = [Days, Hours, Minutes, Seconds, Milliseconds, Microseconds, Nanoseconds];
    let suits =
        |&other: &TimeUnit| unit.convert(1.0, other) < 1.0 && unit.convert(end, other) >= 3.0;
    let shown = longer.into_iter().find(suits).unwrap_or(unit);
    (unit.convert(1.0, shown), format!("simulated time ({shown})"))
}

/// The mean of each interval, over a band from its least to its greatest value.
fn plot(
    figure: &Figure,
    intervals: &[Interval],
    (warm_up, now): (f64, f64),
    unit: Option<TimeUnit>,
) -> String {
    let (scale, across) = time_axis(now, unit);
    let axes = Axes::new(now * scale, intervals.iter().flat_map(|own| [own.min, own.max]));
    let x = |time: f64| axes.x(time * scale);
    let (mut band, mut means) = (String::new(), String::new());
    for (index, &Interval { start, end, mean, min, max }) in intervals.iter().enumerate() {
        let (left, right, y) = (x(start), x(end), axes.y(mean));
        if min < max {
            let (top, bottom) = (axes.y(max), axes.y(min));
            let right = right.max(left + 1.0);
            _ = write!(band, "M{left:.1} {top:.1}H{right:.1}V{bottom:.1}H{left:.1}Z");
        }
        // Nothing lies between observations, so they are dots.
        _ = match (figure.is_level(), index) {
            (false, _) => write!(means, "M{:.1} {y:.1}h0", left.midpoint(right)),
            (true, 0) => write!(means, "M{left:.1} {y:.1}H{right:.1}"),
            (true, _) => write!(means, "V{y:.1}H{right:.1}"),
        };
    }
    let (mut drawing, mut legend) =
        (String::new(), String::from("<span><i class='mean'></i>mean</span>"));
    if !band.is_empty() {
        legend += "<span><i class='band'></i>least to greatest</span>";
    }
    if warm_up > 0.0 {
        let (left, right) = (x(0.0), x(warm_up));
        _ = write!(
            drawing,
            "<path class='warm-up' d='M{left} {TOP}H{right:.1}V{BOTTOM}H{left}Z'/>"
        );
        legend += "<span><i class='warm-up'></i>warm-up</span>";
    }
    let class = if figure.is_level() { "steps" } else { "dots" };
    _ = write!(drawing, "<path class='band' d='{band}'/><path class='{class}' d='{means}'/>");
    axes.figure(figure.name(), &across, &drawing, &legend)
}
