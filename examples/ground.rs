//! Runs the land battle in `src/ground`: `cargo run --release --example ground -- --help`.

use std::error::Error;
use std::io::{Write, stdout};
use std::process::ExitCode;

use clap::Parser;
use twactor::prelude::*;
use twactor_examples::ground::{END, Ground};
use twactor_examples::{command, exit_status};

#[derive(Parser)]
#[command(name = "ground", about = "A fictional land battle; it runs for 600 minutes unless --end is given", long_about = None)]
struct Arguments {
    #[command(flatten)]
    ground: Ground,
    #[command(flatten)]
    flags: twactor::Flags,
}

async fn run(Arguments { ground, flags }: Arguments) -> Result<(), Box<dyn Error>> {
    let mut sim = Simulation::new(flags.config().time_unit(twactor::TimeUnit::Minutes));
    let battle = ground.build(&mut sim);
    let Some(report) = command::run(&mut sim, &flags, END).await? else { return Ok(()) };
    let (results, dropped, digest) = (battle.results(&sim), report.dropped_calls, report.digest);
    writeln!(stdout(), "{results}dropped calls {dropped}\ndigest {digest:016x}")?;
    Ok(())
}

fn main() -> ExitCode {
    exit_status(command::block_on(run(Arguments::parse())))
}
