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
    writeln!(
        stdout(),
        "right {}\nwrong {}\ndigest {:016x}",
        bench.right,
        bench.wrong,
        report.digest
    )?;
    Ok(())
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    exit_status(run(Arguments::parse()).await)
}
