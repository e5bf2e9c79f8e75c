//! Runs the ripple-carry adder: `cargo run --release --example adder -- --help`.

use std::error::Error;
use std::io::{Write, stdout};
use std::process::ExitCode;

use clap::Parser;
use twactor::prelude::*;
use twactor_examples::adder::Adder;
use twactor_examples::{command, exit_status};

#[derive(Parser)]
#[command(name = "adder", about = "A ripple-carry adder; it runs until time 20,000 unless --end is given", long_about = None)]
struct Arguments {
    #[command(flatten)]
    adder: Adder,
    #[command(flatten)]
    flags: twactor::Flags,
}

async fn run(Arguments { adder, flags }: Arguments) -> Result<(), Box<dyn Error>> {
    let mut sim = Simulation::new(flags.config());
    let bench = adder.build(&mut sim);
    let Some(report) = command::run(&mut sim, &flags, 20_000.0).await? else { return Ok(()) };
    let bench = sim.get(bench);
    let right = bench.right.tally();
    writeln!(stdout(), "right {}\nwrong {}", right.count(), bench.wrong)?;
    if right.count() > 0 {
        let (median, most) = (bench.right.quantile(0.5), right.max());
        writeln!(stdout(), "settling time: median {median:.0}, at most {most:.0}")?;
    }
    writeln!(stdout(), "digest {:016x}", report.digest)?;
    Ok(())
}

fn main() -> ExitCode {
    exit_status(command::block_on(run(Arguments::parse())))
}
