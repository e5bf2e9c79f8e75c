//! Runs the model in `src/teaching/machine_shop.rs`: `cargo run --example machine_shop`.

use twactor_examples::teaching::{self, machine_shop};

fn main() -> std::process::ExitCode {
    teaching::main(machine_shop::build, machine_shop::END)
}
