//! Redraws the figures of Fujimoto's paper from predictions for a BBN Butterfly:
//! `cargo run --release --example butterfly`.

use std::error::Error;
use std::fs;
use std::io::{Write, stdout};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use plotters::coord::Shift;
use plotters::prelude::*;
use twactor_examples::exit_status;
use twactor_examples::hypercube::experiments::Predictions;
use twactor_examples::hypercube::figures::{self, Figure, Measure, Panel};
use twactor_examples::hypercube::summary;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Result<T> = std::result::Result<T, Box<dyn Error>>;

const WIDTH: u32 = 900;
const HEADING_HEIGHT: u32 = 88;
const PANEL_HEIGHT: u32 = 340;
const FONT: &str = "sans-serif";
/// From Okabe and Ito's palette, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 5] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
];

#[derive(Parser)]
#[command(name = "butterfly", about = "Predicts the hypercube's speedups on a BBN Butterfly, and plots them", long_about = None)]
struct Arguments {
    /// The folder for the plots [default: the repository's docs/figures]
    #[arg(long, value_name = "FOLDER", hide_default_value = true, default_value = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/figures"))]
    out: PathBuf,
}

fn run(Arguments { out }: Arguments) -> Result<()> {
    fs::create_dir_all(&out).map_err(|error| format!("cannot make {}: {error}", out.display()))?;
    let figures = figures::all();
    let trials = figures.iter().flat_map(Figure::points).map(|(_, trial)| trial);
    let predictions = Predictions::run(trials).map_err(|error| error as Box<dyn Error>)?;
    for figure in &figures {
        let path = out.join(format!("hypercube-{}-{}.svg", figure.number, figure.name));
        fs::write(&path, draw(figure, &predictions)?)
            .map_err(|error| format!("cannot write {}: {error}", path.display()))?;
        eprintln!("wrote {}", path.display());
    }
    let lines = summary::lines(&predictions).join("\n");
    Ok(writeln!(stdout(), "Predictions for a BBN Butterfly, not measurements:\n{lines}")?)
}

fn draw(figure: &Figure, predictions: &Predictions) -> Result<String> {
    let columns = figure.panels.len().min(2);
    let rows = figure.panels.len().div_ceil(columns);
    let mut svg = String::new();
    {
        let size = (WIDTH, HEADING_HEIGHT + PANEL_HEIGHT * rows as u32);
        let page = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        page.fill(&WHITE)?;
        let (heading, body) = page.split_vertically(HEADING_HEIGHT);
        draw_heading(&heading, figure)?;
        for (area, panel) in body.split_evenly((rows, columns)).iter().zip(&figure.panels) {
            draw_panel(area, figure, panel, predictions)?;
        }
        page.present()?;
    }
    Ok(svg)
}

/// The legend goes here, where it can hide no curve.
fn draw_heading(area: &Area, figure: &Figure) -> Result<()> {
    let source = format!(
        "Predicted from a cost model of the BBN Butterfly, not measured. After figure {} of Fujimoto (1989).",
        figure.number
    );
    area.draw(&Text::new(figure.title, (20, 12), (FONT, 23)))?;
    area.draw(&Text::new(source, (20, 38), (FONT, 16).into_font().color(&RGBColor(90, 90, 90))))?;
    let mut left = 20;
    for (curve, colour) in figure.panels[0].curves.iter().zip(COLOURS) {
        area.draw(&PathElement::new([(left, 74), (left + 20, 74)], colour.stroke_width(2)))?;
        area.draw(&Circle::new((left + 10, 74), 3, colour.filled()))?;
        area.draw(&Text::new(curve.name.as_str(), (left + 26, 69), (FONT, 16)))?;
        left += 45 + 7 * curve.name.len() as i32;
    }
    Ok(())
}

fn draw_panel(
    area: &Area,
    figure: &Figure,
    panel: &Panel,
    predictions: &Predictions,
) -> Result<()> {
    let value = |trial| figure.measure.of(predictions.of(trial));
    let top = match figure.measure {
        Measure::Efficiency => 100.0,
        _ => figure.points().map(|(_, trial)| value(trial)).fold(0.0, f64::max),
    };
    let place = |x: u32| if figure.is_x_logarithmic { f64::from(x).log2() } else { f64::from(x) };
    let label = |&x: &f64| format!("{:.0}", if figure.is_x_logarithmic { x.exp2() } else { x });
    let xs: Vec<_> = panel.curves[0].points.iter().map(|&(x, _)| place(x)).collect();
    let left = if figure.is_x_logarithmic { xs[0] } else { 0.0 };
    let mut chart = ChartBuilder::on(area)
        .caption(&panel.title, (FONT, 18))
        .margin(10)
        .margin_right(24)
        .x_label_area_size(44)
        .y_label_area_size(56)
        .build_cartesian_2d(left..xs[xs.len() - 1], 0.0..top.ceil())?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(RGBColor(225, 225, 225))
        .label_style((FONT, 15))
        .axis_desc_style((FONT, 16))
        .x_labels(8)
        .x_label_formatter(&label)
        .y_label_formatter(&|y| format!("{y}"))
        .x_desc(figure.x_label)
        .y_desc(figure.measure.label())
        .draw()?;
    for (curve, colour) in panel.curves.iter().zip(COLOURS) {
        let points = curve.points.iter().map(|&(x, trial)| (place(x), value(trial)));
        chart
            .draw_series(LineSeries::new(points, colour.filled().stroke_width(2)).point_size(3))?;
    }
    Ok(())
}

fn main() -> ExitCode {
    exit_status(run(Arguments::parse()))
}
