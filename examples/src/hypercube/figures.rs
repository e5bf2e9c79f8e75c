//! What each of the paper's figures 2 to 9 plots, as far as its text tells.

use twactor::Engine;

use super::experiments::{
    DENSITIES, DIMENSIONS, ENGINES, FCFS, PREEMPT, PRIORITY, PROCESSORS, Prediction, SCALED,
    STATE_SIZES, Trial, WORKLOADS, Workload,
};

const DENSITY: &str = "jobs per node";

/// What a figure's vertical axis shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    Speedup,
    Efficiency,
    RollbackLength,
}

impl Measure {
    pub fn label(self) -> &'static str {
        match self {
            Self::Speedup => "predicted speedup",
            Self::Efficiency => "predicted efficiency (%)",
            Self::RollbackLength => "predicted events undone per rollback",
        }
    }

    pub fn of(self, prediction: Prediction) -> f64 {
        match self {
            Self::Speedup => prediction.speedup,
            Self::Efficiency => prediction.efficiency,
            Self::RollbackLength => prediction.rollback_length,
        }
    }
}

/// One picture, whose panels share their axes and the names of their curves.
pub struct Figure {
    /// Its number in the paper.
    pub number: u32,
    /// The last part of its file's name.
    pub name: &'static str,
    pub title: &'static str,
    pub x_label: &'static str,
    pub is_x_logarithmic: bool,
    pub measure: Measure,
    pub panels: Vec<Panel>,
}

pub struct Panel {
    pub title: String,
    pub curves: Vec<Curve>,
}

pub struct Curve {
    pub name: String,
    /// Each trial, with its place on the horizontal axis.
    pub points: Vec<(u32, Trial)>,
}

impl Figure {
    pub fn points(&self) -> impl Iterator<Item = (u32, Trial)> {
        let curves = self.panels.iter().flat_map(|panel| &panel.curves);
        curves.flat_map(|curve| curve.points.iter().copied())
    }
}

/// Figures 2 to 9, in order.
pub fn all() -> Vec<Figure> {
    use Measure::{Efficiency, RollbackLength, Speedup};
    vec![
        by_engine(2, "fcfs", "First come, first served, on 8 processors", &[FCFS]),
        by_workload(3, "efficiency", "Efficiency of Time Warp on 8 processors", Efficiency),
        by_engine(4, "priority", "Priorities without pre-emption, on 8 processors", &PRIORITY),
        by_engine(5, "preemption", "Priorities with pre-emption, on 8 processors", &PREEMPT),
        by_state_size(),
        by_workload(7, "rollbacks", "Length of rollbacks on 8 processors", RollbackLength),
        by_processors(8, "scaling", "Speedup of Time Warp on up to 64 processors", Speedup),
        by_processors(9, "scaling-efficiency", "Efficiency on up to 64 processors", Efficiency),
    ]
}

fn curve(name: impl ToString, xs: &[u32], trial: impl Fn(u32) -> Trial) -> Curve {
    Curve { name: name.to_string(), points: xs.iter().map(|&x| (x, trial(x))).collect() }
}

fn by_engine(number: u32, name: &'static str, title: &'static str, loads: &[Workload]) -> Figure {
    let panel = |workload: Workload, dimension: u32| {
        let of_engine =
            |engine| curve(engine, &DENSITIES, |x| Trial::on_eight(engine, workload, dimension, x));
        Panel {
            title: format!("{} nodes, {workload}", 1 << dimension),
            curves: ENGINES.map(of_engine).into(),
        }
    };
    let panels = loads.iter().flat_map(|&load| DIMENSIONS.map(|size| panel(load, size))).collect();
    let measure = Measure::Speedup;
    Figure { number, name, title, x_label: DENSITY, is_x_logarithmic: true, measure, panels }
}

fn by_workload(number: u32, name: &'static str, title: &'static str, measure: Measure) -> Figure {
    let panel = |dimension: u32| {
        let of_workload = |load| {
            curve(load, &DENSITIES, |x| Trial::on_eight(Engine::TimeWarp, load, dimension, x))
        };
        Panel {
            title: format!("{} nodes", 1 << dimension),
            curves: WORKLOADS.map(of_workload).into(),
        }
    };
    let panels = DIMENSIONS.map(panel).into();
    Figure { number, name, title, x_label: DENSITY, is_x_logarithmic: true, measure, panels }
}

fn by_state_size() -> Figure {
    let of_workload = |load| curve(load, &STATE_SIZES, |bytes| Trial::with_state(load, bytes));
    Figure {
        number: 6,
        name: "state",
        title: "The cost of saving state, on 8 processors",
        x_label: "bytes of state per node",
        is_x_logarithmic: true,
        measure: Measure::Speedup,
        panels: vec![Panel {
            title: "64 nodes, 16 jobs per node".into(),
            curves: WORKLOADS.map(of_workload).into(),
        }],
    }
}

fn by_processors(number: u32, name: &'static str, title: &'static str, measure: Measure) -> Figure {
    let of_case = |(workload, density): (Workload, u32)| {
        let name = format!("{workload}, {} jobs", 256 * density);
        curve(name, &PROCESSORS, |processors| Trial::at_scale(workload, density, processors))
    };
    let panels = vec![Panel { title: "256 nodes".into(), curves: SCALED.map(of_case).into() }];
    Figure { number, name, title, x_label: "processors", is_x_logarithmic: false, measure, panels }
}
