//! Runs the office model: `cargo run --release --example office -- --help`.
//! Its command line is in `src/office/cli.rs`.

use std::io::stdout;
use std::process::ExitCode;

use twactor_examples::command::{block_on, exit_status};
use twactor_examples::office::cli;

fn main() -> ExitCode {
    exit_status(block_on(cli::run(&cli::command().get_matches(), &mut stdout())))
}
