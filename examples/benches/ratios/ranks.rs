//! Runs `standard` on two MPI ranks, which are copies of this program.

use std::process::Command;

use twactor::prelude::*;

use crate::workloads::{STANDARD, rate};

const CHILD: &str = "--as-rank";

/// Millions of events a second. Starting MPI, which takes a third of a second, is left out.
pub fn standard_on_two() -> f64 {
    let mut command = Command::new("mpirun");
    command.args(["--allow-run-as-root", "-np", "2"]).arg(std::env::current_exe().expect("a path"));
    let output = command.arg(CHILD).output().expect("mpirun is installed");
    let rate = String::from_utf8_lossy(&output.stdout).trim().parse();
    rate.unwrap_or_else(|_| panic!("{}", String::from_utf8_lossy(&output.stderr)))
}

pub fn serve_as_child() -> bool {
    if !std::env::args().any(|word| word == CHILD) {
        return false;
    }
    let config = Config::new().engine(Engine::Mpi);
    let rank = Simulation::new(config.clone()).rank();
    let rate = rate(&|| {
        let mut sim = Simulation::new(config.clone());
        let nodes = STANDARD.phold.build(&mut sim);
        sim.run().until(STANDARD.end).wait().expect("PHOLD cannot fail");
        sim.gather().expect("PHOLD is persistent");
        nodes.iter().filter_map(|node| sim.try_get(node)).map(|node| node.count).sum()
    });
    if rank == 0 {
        println!("{rate}");
    }
    true
}
