//! An emergency department, under two rotas of 72 doctor-hours a day. Times are in minutes.
//!
//! Try `cargo run --example emergency -- --patients log.csv --report plots.html --compare 20`.

use clap::Parser;
use serde::{Deserialize, Serialize};
use twactor::TimeUnit::{Hours, Minutes};
use twactor::prelude::*;
use twactor::resources::{Resource, acquire_all};
use twactor::{Dist, Experiment, Figures, Flags, RandomStream, Schedule, sinks::Csv};

const DAY: f64 = 1440.0;
pub const END: f64 = 9.0 * DAY;

#[derive(Clone, Serialize, Deserialize)]
pub struct Step {
    time: f64,
    patient: u64,
    step: String,
}

/// The nurses, the seats of the waiting room, the doctors and the beds.
type Floor = [Addr<Resource>; 4];

#[twactor::process(persist)]
async fn patient(cx: &Context<Process>, floor: Floor, id: u64, mut draw: RandomStream) {
    let ([nurses, seats, doctors, beds], arrived) = (floor, cx.now());
    let note = |step: &str| cx.emit(Step { time: cx.now(), patient: id, step: step.into() });
    let acuity = draw.sample(Dist::discrete([(1, 0.1), (2, 0.35), (3, 0.55)])) as i32;
    note("arrives");
    let nurse = nurses.acquire_with_priority(cx, -acuity).await;
    cx.sleep(draw.triangular(3.0, 5.0, 10.0)).await;
    let seat = if acuity > 1 { Some(seats.acquire(cx).await) } else { None };
    drop(nurse);
    note("queues");
    let patience = if acuity == 3 { draw.weibull(2.0, 180.0) } else { f64::INFINITY };
    let both = acquire_all(cx, [doctors, beds].map(|each| each.claim().priority(-acuity)));
    let granted = cx.timeout(patience, both).await;
    drop(seat);
    cx.observe("left %", if granted.is_some() { 0.0 } else { 100.0 });
    let Some([doctor, _bed]) = granted else { return note("leaves") };
    cx.observe(format!("wait {acuity}"), cx.now() - arrived);
    note("seen");
    cx.sleep(draw.log_normal([45.0, 25.0, 15.0][acuity as usize - 1], 10.0)).await;
    drop(doctor);
    cx.sleep(draw.exponential(40.0)).await;
    note("home");
}

#[twactor::process(persist)]
async fn door(cx: &Context<Process>, floor: Floor, rates: Schedule, mut draw: RandomStream) {
    for id in 1.. {
        cx.sleep(rates.time_to_arrival(cx.now(), &mut draw)).await;
        // Each has a stream of their own, so both rotas meet the same patients.
        cx.start(patient(floor, id, draw.split(id)));
    }
}

pub fn build(sim: &mut Simulation, rota: &str) -> twactor::Result<()> {
    let daily = Schedule::reader(Minutes).times_in(Hours).repeat(DAY);
    let doctors = daily.parse(include_str!("data/emergency/rota.csv"), rota)?;
    let arrivals = include_str!("data/emergency/arrivals.csv");
    let rates = daily.rates_per(Hours).parse(arrivals, "per_hour")?;
    let floor = [
        sim.add("nurses", Resource::new(2)),
        sim.add("seats", Resource::new(12)),
        sim.add("doctors", Resource::scheduled(doctors).monitored()),
        sim.add("beds", Resource::new(12)),
    ];
    sim.start(door(floor, rates, sim.random_stream("patients")));
    sim.set_warm_up(2.0 * DAY)
}

pub fn results(sim: &mut Simulation) -> twactor::Result<Figures> {
    let figures = sim.figures();
    sim.set_figure(
        "wait 3, p90",
        figures.get("wait 3").map_or(f64::NAN, |wait| wait.quantile(0.9)),
    )?;
    sim.set_figure("busy", figures.get("doctors in use").map_or(0.0, |busy| busy.mean() / 3.0))?;
    Ok(sim.figures())
}

#[derive(Parser)]
struct Arguments {
    /// The rota: flat or shaped
    #[arg(long, default_value = "flat")]
    rota: String,
    /// Write each step of each patient to this CSV file
    #[arg(long, value_name = "FILE")]
    patients: Option<std::path::PathBuf>,
    /// Then compare the two rotas over this many seeds
    #[arg(long, value_name = "N")]
    compare: Option<usize>,
    #[command(flatten)]
    flags: Flags,
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let Arguments { rota, patients, compare, flags } = Arguments::parse();
    let config = flags.apply(Config::new().time_unit(Minutes));
    let mut sim = Simulation::new(config.clone());
    if let Some(path) = patients {
        sim.add_sink::<Step>(Csv::create(path)?);
    }
    build(&mut sim, &rota)?;
    flags.run(&mut sim, END).wait()?;
    if sim.gather()? {
        println!("{}", results(&mut sim)?);
    }
    if let Some(seeds) = compare {
        let estimates = Experiment::new(config, seeds).sweep(["flat", "shaped"], |sim, rota| {
            build(sim, rota)?;
            sim.run().until(flags.end_in(Minutes).unwrap_or(END)).wait()?;
            Ok(results(sim)?)
        })?;
        println!("\n{}", estimates.compare("flat")?);
    }
    Ok(())
}
