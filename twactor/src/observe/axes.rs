//! The axes and the grid of a chart in SVG.

use std::fmt::Write;

use super::html::escape;
use crate::report::figures::brief;

const WIDTH: f64 = 520.0;
const HEIGHT: f64 = 220.0;
const LEFT: f64 = 52.0;
const RIGHT: f64 = WIDTH - 16.0;
pub(super) const TOP: f64 = 10.0;
pub(super) const BOTTOM: f64 = HEIGHT - 38.0;

/// The marks on an axis: at least two round values, which reach from `least` to `most` in about so
/// many `steps`. Zero must lie between those two, or be one of them.
fn ticks(least: f64, most: f64, steps: f64) -> Vec<f64> {
    let rough = most / steps - least / steps;
    let (least, most, rough) =
        if (1e-300..1e300).contains(&rough) { (least, most, rough) } else { (0.0, 1.0, 0.25) };
    let power = 10_f64.powf(rough.log10().floor());
    let step = [1.0, 2.0, 5.0].into_iter().map(|digit| digit * power).find(|&step| step >= rough);
    let step = step.unwrap_or(10.0 * power);
    let indices = (least / step).floor() as i32..=(most / step).ceil() as i32;
    indices.map(|index| f64::from(index) * step).collect()
}

/// Time from zero across, and values upward.
pub(super) struct Axes {
    end: f64,
    values: Vec<f64>,
}

impl Axes {
    /// Axes that show the time until `end`, zero, and all `values`.
    pub fn new(end: f64, values: impl Iterator<Item = f64>) -> Self {
        let (least, most) =
            values.fold((0.0, 0.0), |(least, most), value| (value.min(least), value.max(most)));
        Self { end: if end > 0.0 { end } else { 1.0 }, values: ticks(least, most, 4.0) }
    }

    pub fn x(&self, time: f64) -> f64 {
        LEFT + (RIGHT - LEFT) * (time / self.end).min(1.0)
    }

    pub fn y(&self, value: f64) -> f64 {
        let (least, most) = (self.values[0], self.values[self.values.len() - 1]);
        BOTTOM - (BOTTOM - TOP) * ((value - least) / (most - least)).clamp(0.0, 1.0)
    }

    /// An HTML figure of the SVG `drawing` on these axes, with the HTML `legend` below it. `across`
    /// names the axis of time.
    pub fn figure(&self, title: &str, across: &str, drawing: &str, legend: &str) -> String {
        let mut grid = String::new();
        let mut label = |x: f64, y: f64, anchor: &str, text: &str| {
            _ = write!(grid, "<text x='{x:.1}' y='{y:.1}' text-anchor='{anchor}'>{text}</text>");
        };
        for &value in &self.values {
            label(LEFT - 6.0, self.y(value) + 4.0, "end", &brief(value));
        }
        for time in ticks(0.0, self.end, 7.0).into_iter().filter(|&time| time <= self.end) {
            label(self.x(time), HEIGHT - 22.0, "middle", &brief(time));
        }
        label(self.x(self.end / 2.0), HEIGHT - 4.0, "middle", &escape(across));
        for &value in &self.values {
            _ = write!(grid, "<path class='grid' d='M{LEFT} {:.1}H{RIGHT}'/>", self.y(value));
        }
        let title = escape(title);
        format!(
            "<figure><figcaption>{title}</figcaption>\
             <svg viewBox='0 0 {WIDTH} {HEIGHT}' role='img' aria-label=\"{title}\">{grid}{drawing}</svg>\
             <div class='legend'>{legend}</div></figure>"
        )
    }
}
