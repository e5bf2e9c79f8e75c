//! Runs the model in `src/teaching/bank.rs`: `cargo run --example bank`.

use twactor_examples::teaching::{self, bank};

fn main() -> std::process::ExitCode {
    teaching::main(bank::build, bank::END)
}
