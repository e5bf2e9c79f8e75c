//! Runs the model in `src/teaching/fuel_station.rs`: `cargo run --example fuel_station`.

use twactor_examples::teaching::{self, fuel_station};

fn main() -> std::process::ExitCode {
    teaching::main(fuel_station::build, fuel_station::END)
}
